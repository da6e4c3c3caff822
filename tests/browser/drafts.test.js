// Editing a preset or a job again: nothing changes unasked, and nothing outlives its cause.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, draft, field, group, untilReady } from "./support/checks.js";
import { QUICK_TRAINING, berSpec, designSpec } from "./support/specs.js";

const resolved = async (server, spec) => (await server.api("/jobs?dry_run=true", spec)).spec;

/** A job that is only there to be cloned. */
async function cancelled(server, spec) {
  const { id } = await server.api("/jobs", spec);
  return server.api(`/jobs/${id}/cancel`, {});
}

test("a preset or a clone that is left alone is the same job", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const covq = { scheme: "covq", feedback_bits: 1, design_snr_db: 8, ...QUICK_TRAINING };
  const curves = [
    { antennas: 2, rho: 0.3 },
    {
      antennas: 2,
      rho: { min: 0, max: 0.1 },
      channel: { correlation: 0.5 },
      precoding: { ...covq, design_channel: {} },
    },
    { antennas: 3, rho: { per_bit: [0.1] }, precoding: { ...covq, dimension: 3, design_rho: 0 } },
    { antennas: 2, precoding: { scheme: "lte", mapping: [2, 0, 3, 1] } },
    { antennas: 8, precoding: { scheme: "nr", panel: [2, 2] } },
  ];
  const specs = [
    berSpec({ snr_db: null, ebn0_db: [3, 2.5, 2, 1.5], target_ber: [0.1, 0.01], curves }),
    designSpec({ rho: [0.1, { per_bit: [0, 0.2] }] }),
  ];
  for (const { name } of (await server.api("/presets")).presets) {
    const preset = await server.api(`/presets/${name}`);
    await open(`/new?preset=${name}`);
    assert.deepEqual(
      await resolved(server, await draft(page)),
      await resolved(server, preset),
      name,
    );
    if (preset.sweep || preset.kind === "rate") specs.push(preset);
  }
  for (const spec of specs) {
    const job = await cancelled(server, spec);
    await open(`/new?job=${job.id}`);
    assert.deepEqual(await resolved(server, await draft(page)), job.spec);
  }
});

test("a clone is the spec as it was posted, with its seed and its present names", async (t) => {
  const { server, page, open } = await setUp(t);
  const defaults = [{ antennas: "4", modulation: ["QAM-16"], rho: "4%", channel: [] }];
  const curve = { label: "old", precoding: [{ scheme: "LTE" }] };
  async function clone(curves, changes) {
    const job = await cancelled(server, { kind: "BER", snr_db: "0:2:4", defaults, curves });
    const url = `${server.url}/api/v1/jobs/${job.id}`;
    const { spec } = await (await fetch(url, { method: "PATCH", body: changes })).json();
    await open(`/new?job=${job.id}`);
    await page.getByText("Ready:").waitFor();
    assert.deepEqual(await resolved(server, await draft(page)), spec);
    return draft(page);
  }
  const { seed, ...rest } = await clone(curve, '{"name": "mine", "labels": ["new"]}');
  assert.ok(Number.isInteger(seed));
  assert.deepEqual(rest, {
    ...{ kind: "ber", name: "mine", snr_db: "0:2:4" },
    defaults: { antennas: "4", modulation: "16qam", rho: "4%" },
    curves: [{ label: "new", precoding: { scheme: "lte" } }],
  });
  const family = { each: { "precoding.scheme": ["LTE", "NR"] } };
  assert.deepEqual((await clone(family, '{"name": "a family"}')).curves, [
    { each: { "precoding.scheme": ["lte", "nr"] } },
  ]);
  const { curves } = await clone(family, '{"labels": [null, "Type I"]}');
  assert.deepEqual([curves[0].label, curves[1].label], [undefined, "Type I"]);
});

test("what a clone's defaults were derived from can be changed, and they follow", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const shapes = (antennas, rho, feedback_bits) =>
    [
      { scheme: "covq", feedback_bits, design_snr_db: 8 },
      { scheme: "nr" },
      { scheme: "nr", design_snr_db: 5 },
    ].map((precoding) => ({ antennas, rho, precoding }));
  await open(`/new?job=${(await cancelled(server, berSpec({ curves: shapes(4, 0.01, 2) }))).id}`);
  await field(page, "Transmit antennas").fill("8");
  await field(page, "Feedback error rate").fill("0.2");
  await field(group(page, "Curve 1"), "Feedback bits").fill("7");
  await field(page, "Name").focus();
  await page.reload();
  const expected = await resolved(server, berSpec({ curves: shapes(8, 0.2, 7) }));
  assert.deepEqual(await resolved(server, await draft(page)), expected);
});

test("a label does not outlive a value that it quotes, nor a size its scheme", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const curves = [
    { label: "4% errors", precoding: { scheme: "grassmannian" } },
    { label: "mine, rho = {rho}", precoding: { scheme: "grassmannian" } },
    { label: "LTE", precoding: { scheme: "lte" } },
  ];
  const defaults = { antennas: 4, rho: 0.04, precoding: { feedback_bits: 4 } };
  await open(`/new?spec=${encodeURIComponent(JSON.stringify(berSpec({ defaults, curves })))}`);
  await field(page, "Feedback error rate").fill("0.2");
  await page.keyboard.press("Tab");
  await page.getByText("The label “4% errors” was cleared").waitFor();
  await field(group(page, "Curve 3"), "Scheme").selectOption("nr");
  await page.getByText("Curve 3: “Feedback bits” was 4").waitFor();
  await untilReady(page, "3 curves");
  const spec = await resolved(server, await draft(page));
  assert.deepEqual(
    spec.curves.map(({ label, precoding }) => [label, precoding.feedback_bits]),
    [
      [undefined, 4],
      ["mine, rho = {rho}", 4],
      [undefined, 5],
    ],
  );
  await button(page, "Put it back").first().click();
  assert.equal((await draft(page)).curves[0].label, "4% errors");
});
