// The form, the JSON editor and the command.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { setUp } from "./support/browser.js";
import {
  assertUsable,
  button,
  draft,
  field,
  group,
  runDraft,
  untilReady,
} from "./support/checks.js";

test("the form checks as one types, in its own words, and an error goes once it is mended", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/new");
  await field(page, "SNR (dB)").fill("0:2:4");
  await button(page, "Add a curve").click();
  const curve = group(page, "Curve 2");
  await field(curve, "Scheme").selectOption("grassmannian");
  await field(curve, "Feedback bits").fill("12");
  await curve.getByRole("alert").getByText("Curve 2: Feedback bits is 12").waitFor();
  await page.locator(".help").getByText("K = 2^bits precoders").waitFor();
  await button(page, "Run job").click();
  await curve.locator("[aria-invalid]:focus").waitFor();
  await assertUsable(page);
  await field(curve, "Feedback bits").fill("1");
  await untilReady(page, "2 curves of 3 points");
  await page.getByText(/It needs .*about \d+ s of processor time and \d+ MB/).waitFor();
  assert.equal(await page.locator("form .problem, [aria-invalid]").count(), 0);

  const shared = group(page, "Shared settings");
  await field(shared, "Feedback error rate").fill("90%");
  await shared.getByText("Shared settings: Feedback error rate").waitFor();
  await field(shared, "Feedback error rate").fill("4%");
  await field(shared, "Transmit antennas").fill("9");
  await shared.getByText("Shared settings: Transmit antennas (for Curve 1) is 9").waitFor();
  await field(shared, "Transmit antennas").fill("4");
  await field(page, "SNR (dB)").fill("0:14:2");
  await group(page, "Job").getByText("SNR (dB) has a step of 14").waitFor();
  await field(page, "SNR (dB)").fill("0:2:14");

  await page.getByText("As JSON").click();
  const [json, spec] = [field(page, "Spec as JSON"), await draft(page)];
  await json.fill(JSON.stringify({ ...spec, stop: { min_ber: 7 } }));
  await group(page, "Job").getByText("Least BER is 7").waitFor();
  assert.equal(await field(page, "Least BER").getAttribute("aria-invalid"), "true");
  await json.fill(JSON.stringify({ ...spec, curves: [{ each: { rho: [0, 0.1, 7] } }] }));
  await page.getByText("Curve 1: Each feedback error rate (item 3) is 7").waitFor();
  assert.equal(await field(page, "Each feedback error rate").getAttribute("aria-invalid"), "true");
  await json.fill(JSON.stringify({ ...spec, curves: [{ anteas: 3 }] }));
  await group(page, "Curve 1").getByText("did you mean antennas").waitFor();
  await json.fill("{ not JSON");
  await button(page, "Run job").click();
  await page.getByRole("alert").getByText("JSON").waitFor();
  await json.fill(JSON.stringify(spec));
  assert.equal((await runDraft(page, server)).spec.curves[1].rho, 0.04);
  assert.equal((await server.api("/jobs")).jobs.length, 1);
});

test("the form makes a rate job with a sweep, a family, an uplink and a CDL channel", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/new");
  await field(page, "Rate").check();
  const [shared, curve] = [group(page, "Shared settings"), group(page, "Curve 1")];
  await field(page, "SNR (dB)").fill("10");
  await field(page, "Swept field").selectOption("rho.uplink_snr_db");
  await field(page, "Swept values").fill("0:5:10");
  await field(shared, "Feedback error rate, given as").selectOption("Uplink SNR (dB)");
  await field(shared, "Uplink code").selectOption("block");
  await field(shared, "Antenna correlation").fill("0.5");
  await field(shared, "Channel").selectOption("cdl-c");
  await field(shared, "Receive antennas").fill("2");
  await button(shared, "More options").click();
  await field(shared, "Samples").fill("500");
  await field(curve, "Scheme").selectOption("nr");
  await button(curve, "More options").click();
  await field(curve, "Make a curve for").selectOption("Each rank");
  await page.keyboard.type("1, auto");
  await untilReady(page, "2 curves of 3 points");
  const { spec } = await runDraft(page, server);
  assert.deepEqual(spec.sweep, { field: "rho.uplink_snr_db", values: [0, 5, 10] });
  assert.deepEqual(
    spec.curves.map(({ rho, channel, precoding }) => [
      rho.code,
      channel.model,
      channel.samples,
      precoding.rank,
    ]),
    [1, "auto"].map((rank) => ["block", "cdl-c", 500, rank]),
  );
});

test("the form makes joint and adapted curves on a fading uplink of resource elements", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/new");
  await field(page, "Rate").check();
  const shared = group(page, "Shared settings");
  await field(page, "SNR (dB)").fill("10");
  await field(shared, "Feedback error rate, given as").selectOption(
    "Resource elements / SNR of an element (dB)",
  );
  await field(shared, "Resource elements").fill("16");
  await field(shared, "SNR of an element (dB)").fill("5");
  await field(shared, "Uplink fading").selectOption("rayleigh");
  await field(shared, "Fading branches").fill("2");
  await field(group(page, "Curve 1"), "Scheme").selectOption("joint");
  await button(page, "Add a curve").click();
  await field(group(page, "Curve 2"), "Scheme").selectOption("etype2");
  await untilReady(page, "2 curves of 1 point");
  await assertUsable(page);
  const { spec } = await runDraft(page, server);
  const rho = {
    resource_elements: 16,
    element_snr_db: 5,
    fading: "rayleigh",
    branches: 2,
    modulation: "auto",
  };
  assert.deepEqual(
    spec.curves.map((curve) => [curve.rho, curve.precoding.feedback_bits]),
    [
      [rho, undefined],
      [rho, "auto"],
    ],
  );
});

test("a field that the schema gains is in the form, while its condition holds", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const schema = await server.api("/schema");
  schema.$defs.ber_curve.properties.channel.properties.novel = {
    ...{ type: "number", title: "Novelty", description: "See [this](model.md#scores)." },
    "x-when": [{ field: "modulation", in: ["qpsk"] }],
  };
  await page.route("**/schema", (route) => route.fulfill({ json: schema }));
  await open("/new");
  assert.equal(await field(page, "Novelty").count(), 0);
  await field(page, "Modulation").selectOption("qpsk");
  await field(page, "Novelty").fill("3");
  assert.equal(await page.locator(".help a").first().getAttribute("href"), "manual/model#scores");
  assert.deepEqual((await draft(page)).defaults.channel, { novel: 3 });
  await field(page, "Modulation").selectOption("bpsk");
  assert.equal((await draft(page)).defaults.channel, undefined);
});

test("the form makes a design job, and its command posts the same from a shell", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/new");
  await field(page, "Codebook design").check();
  const name = 'it\'s "$HOME" \\ `echo`';
  await field(page, "Name").fill(name);
  await field(page, "Feedback error rate").fill("0, 0.1");
  await field(page, "Criterion").selectOption("rate");
  await field(page, "Receiver").selectOption("mmse");
  await button(page, "More options").click();
  await field(page, "Training samples").fill("2e4");
  await page.getByText("As a curl command").click();
  const command = await group(page, "curl command").getByText("20000").textContent();
  assert.doesNotMatch(command, /Authorization/);
  const { stdout } = await promisify(execFile)("sh", ["-c", command], {
    env: { PATH: process.env.PATH },
  });
  const { spec } = await runDraft(page, server);
  assert.deepEqual(JSON.parse(stdout).spec, spec);
  assert.deepEqual([spec.name, spec.rho, spec.receiver], [name, [0, 0.1], "mmse"]);
});
