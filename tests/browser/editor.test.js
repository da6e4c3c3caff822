// The form, the JSON editor and the command.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { setUp } from "./support/browser.js";
import { assertUsable, button, field, group, link, runDraft } from "./support/checks.js";
import { QUICK_TRAINING, berSpec, designSpec } from "./support/specs.js";

const json = (page) => field(page, "Spec as JSON");
const draft = async (page) => JSON.parse(await json(page).inputValue());

/** Runs the draft, and checks that `control` is marked, focused and given `message`. */
async function assertRefusedAt(page, control, message) {
  await button(page, "Run job").click();
  await control.locator("..").getByRole("alert").getByText(message).waitFor();
  assert.equal(await control.getAttribute("aria-invalid"), "true");
  assert.ok(await control.evaluate((element) => element === document.activeElement));
}

test("the server's errors appear at their fields, or the nearest around", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/new");
  await field(page, "Points (dB)").fill("0:2:4");
  await button(page, "Add a curve").click();
  const curve = group(page, "Curve 2");
  await field(curve, "Precoding").selectOption("grassmannian");
  await field(curve, "Feedback bits").fill("12");
  await assertRefusedAt(
    page,
    field(curve, "Feedback bits"),
    "curves[1].precoding.feedback_bits is 12",
  );
  await assertUsable(page);

  await field(curve, "Feedback bits").fill("1");
  const rho = field(curve, "Feedback error rate ρ");
  await rho.fill('{"matrix": [[1, 0], [0.5, 0.2]]}');
  await assertRefusedAt(page, rho, "curves[1].rho.matrix[1] sums to");
  await rho.fill("0.1");

  const spec = await draft(page);
  await json(page).fill(JSON.stringify({ ...spec, stop: { max_frames: 0 } }));
  await assertRefusedAt(page, field(page, "Most frames"), "stop.max_frames is 0");
  await json(page).fill(JSON.stringify({ ...spec, curves: [{ antennas: 2, anteas: 3 }] }));
  await button(page, "Run job").click();
  await group(page, "Curve 1").getByText("did you mean antennas").waitFor();

  await json(page).fill("{ not JSON");
  await button(page, "Run job").click();
  await page.getByRole("alert").getByText("JSON").waitFor();
  await json(page).fill(JSON.stringify(spec));
  assert.deepEqual((await runDraft(page, server)).spec.snr_db, [0, 2, 4]);
  assert.equal((await server.api("/jobs")).jobs.length, 1);
});

test("a clone posts the same spec, whatever is in it", async (t) => {
  const { server, page, open } = await setUp(t);
  const covq = { scheme: "covq", feedback_bits: 1, design_snr_db: 8, ...QUICK_TRAINING };
  const correlation = [
    [1, [0.3, 0.1]],
    [[0.3, -0.1], 1],
  ];
  const curves = [
    { antennas: 2, rho: 0.3 },
    {
      antennas: 2,
      rho: { min: 0, max: 0.1 },
      channel: { correlation },
      precoding: { ...covq, design_channel: {} },
    },
    { antennas: 3, rho: { per_bit: [0.1] }, precoding: { ...covq, dimension: 3, design_rho: 0 } },
    { antennas: 2, precoding: { scheme: "lte", mapping: [2, 0, 3, 1] } },
  ];
  for (const spec of [
    berSpec({ snr_db: null, ebn0_db: [3, 2.5, 2, 1.5], target_ber: [0.1, 0.01], curves }),
    designSpec({ rho: [0.1, { per_bit: [0, 0.2] }] }),
  ]) {
    const original = await server.run(spec);
    await open(`/jobs/${original.id}`);
    await link(page, "Clone").click();
    await json(page).fill(JSON.stringify({ ...(await draft(page)), name: "draft" }));
    await field(page, "Name").fill("copy");
    const clone = await runDraft(page, server);
    assert.notEqual(clone.id, original.id);
    assert.deepEqual(clone.spec, { ...original.spec, name: "copy" });
  }
});

test("a changed clone is designed for its new link, and sends only what its scheme takes", async (t) => {
  const { server, page, open } = await setUp(t);
  const precoding = { scheme: "covq", feedback_bits: 2, design_snr_db: 8, ...QUICK_TRAINING };
  const curves = [0.01, 0.02].map((rho) => ({ antennas: 4, rho, precoding }));
  await open(`/new?job=${(await server.run(berSpec({ curves }))).id}`);
  await field(group(page, "Curve 1"), "Feedback error rate ρ").fill("0.2");
  await field(group(page, "Curve 1"), "Transmit antennas").fill("2");
  await field(group(page, "Curve 2"), "Precoding").selectOption("antenna_selection");
  await field(page, "Axis").selectOption("ebn0_db");
  await page.reload();
  const { spec } = await runDraft(page, server);
  const [first, second] = spec.curves.map((curve) => curve.precoding);
  assert.deepEqual([first.design_rho, first.dimension, spec.ebn0_db], [0.2, 2, [0, 4, 8, 12]]);
  assert.match(spec.curves[0].label, /^2x1 .*rho=0.2$/);
  assert.match(spec.curves[1].label, /antenna selection/);
  assert.deepEqual(second, { scheme: "antenna_selection", feedback_bits: 2, mapping: "identity" });
});

test("the form makes a design job, and its command posts the same from a shell", async (t) => {
  const { server, page, open } = await setUp(t);
  await open("/new");
  await field(page, "Codebook design").check();
  const name = 'it\'s "$HOME" \\ `echo`';
  await field(page, "Name").fill(name);
  await field(page, "Feedback error rate ρ").fill("0, 0.1");
  await page.getByText("More options").click();
  await field(page, "Training samples").fill("2e4");
  await page.getByText("As a curl command").click();
  const command = await group(page, "curl command").getByText("20000").textContent();
  assert.doesNotMatch(command, /Authorization/);
  const { stdout } = await promisify(execFile)("sh", ["-c", command], {
    env: { PATH: process.env.PATH },
  });
  const { spec } = await runDraft(page, server);
  assert.deepEqual(JSON.parse(stdout).spec, spec);
  assert.deepEqual([spec.kind, spec.name, spec.rho], ["design", name, [0, 0.1]]);
});
