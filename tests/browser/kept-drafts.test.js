// Nothing that is typed into a job is lost.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, draft, enter, field, group, link, untilReady } from "./support/checks.js";
import { berSpec } from "./support/specs.js";

const editing = (spec) => `/new?spec=${encodeURIComponent(JSON.stringify(spec))}`;

test("JSON that cannot be read outlasts a reload, Back and the form, and is never ready", async (t) => {
  const { page, open } = await setUp(t);
  const [json, text] = [field(page, "Spec as JSON"), '{"kind": "rate" "snr_db": 3}'];
  await open("/new");
  await untilReady(page, "1 curve");
  await page.getByText("As JSON").click();
  await json.fill(text);
  const steps = [
    () => page.reload(),
    () =>
      link(page, "Presets")
        .click()
        .then(() => page.goBack()),
    () => field(page, "Name").fill("x"),
    () => button(page, "Run job").click(),
  ];
  for (const step of steps) {
    await step();
    await button(page, "Check the JSON").waitFor();
    assert.deepEqual([await json.inputValue(), await page.getByText("Ready").count()], [text, 0]);
  }
  await button(page, "Replace this text with it").click();
  await untilReady(page, "1 curve");
  assert.equal((await draft(page)).name, "x");
});

test("the box takes what the server does, and keeps its comments", async (t) => {
  const { server, page, open } = await setUp(t);
  const text = `// mine
    {"kind": "ber", "seed": 1, "name": "a // b, ] # c", /* 2 */ "snr_db": [0, 1,], % MATLAB
     "curves": [{"antennas": 2,},], # Python
    }`;
  await open("/new");
  await page.getByText("As JSON").click();
  await field(page, "Spec as JSON").fill(text);
  await page.reload();
  await untilReady(page, "1 curve of 2 points");
  assert.equal(await field(page, "Spec as JSON").inputValue(), text);
  await field(page, "Transmit antennas").last().fill("02");
  const dry = async (body) => (await server.api("/jobs?dry_run=true", body)).spec;
  assert.deepEqual(await dry(await draft(page)), await dry(Buffer.from(text)));
});

test("a reload keeps the box with the cursor, a long spec and the other kinds", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  const curves = Array.from({ length: 60 }, (_, at) => ({
    antennas: 2,
    label: String(at).padEnd(190, "x"),
    rho: "0".repeat(200),
  }));
  await open("/new");
  await page.getByText("As JSON").click();
  await field(page, "Spec as JSON").fill(JSON.stringify(berSpec({ curves })));
  await field(page, "Codebook design").check();
  await field(page, "Name").pressSequentially("half typ");
  await page.reload();
  assert.equal(await field(page, "Name").inputValue(), "half typ");
  await field(page, "Bit error rate").check();
  assert.deepEqual((await draft(page)).curves, curves);
});

test("leaving in the middle of a word writes nothing into the next page's address", async (t) => {
  const { page, open } = await setUp(t);
  await open("/presets");
  await link(page, "New job").click();
  await field(page, "Name").pressSequentially("mine");
  await page.goBack();
  await button(page, "Run quickstart").waitFor();
  assert.match(page.url(), /#\/presets$/);
  await page.goForward();
  assert.equal(await field(page, "Name").inputValue(), "mine");
});

test("a scheme gets its settings back, and a label stays while it is true", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  const precoding = { scheme: "covq", feedback_bits: 4, design_rho: 0.02, design_snr_db: 7 };
  const curves = [
    { label: "Trained, 4 bits", precoding },
    { label: "4x1, 4 bits", precoding: { scheme: "lte" } },
  ];
  await open(editing(berSpec({ defaults: { antennas: 4, rho: 0.04 }, curves })));
  const row = group(page, "Curve 1");
  const labels = async () => (await draft(page)).curves.map(({ label }) => label);
  await enter(page, "Transmit antennas", "2");
  assert.deepEqual(await labels(), ["Trained, 4 bits", undefined]);
  await enter(row, "Feedback bits", "2");
  await enter(row, "Feedback bits", "4");
  assert.deepEqual(await labels(), ["Trained, 4 bits", undefined]);
  assert.equal(await page.getByText("“Trained, 4 bits” was cleared").count(), 0);
  await enter(row, "Feedback bits", "3");
  assert.deepEqual(await labels(), [undefined, undefined]);
  for (const scheme of ["nr", "open_loop", "covq"]) {
    await field(row, "Scheme").selectOption(scheme);
    await untilReady(page, "2 curves");
    await page.reload();
  }
  assert.deepEqual((await draft(page)).curves[0].precoding, { ...precoding, feedback_bits: 3 });
});

test("a design has its uplink's fields once, and they keep their values", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  await open("/new?kind=design");
  const forms = field(page, "Feedback error rate, given as");
  const names = await forms.getByRole("option").allTextContents();
  assert.deepEqual(names, [...new Set(names)]);
  await forms.selectOption({ label: "Uplink SNR (dB)" });
  await field(page, "Uplink SNR (dB)").fill("6");
  await field(page, "Uplink code").selectOption("block");
  await field(page, "Uplink fading").selectOption("rayleigh");
  await untilReady(page, "1 codebook");
  assert.equal(await page.locator('[data-path="rho.code"], [data-path="rho.fading"]').count(), 2);
  assert.deepEqual((await draft(page)).rho, {
    uplink_snr_db: 6,
    code: "block",
    fading: "rayleigh",
  });
  await forms.selectOption({ label: "Resource elements / SNR of an element (dB)" });
  assert.equal(await field(page, "Fading branches").count(), 0);
  await field(page, "Uplink fading").selectOption("rayleigh");
  await field(page, "Fading branches").fill("3");
  await field(page, "Uplink fading").selectOption("none");
  assert.equal((await draft(page)).rho.branches, undefined);
  await field(page, "Uplink fading").selectOption("rayleigh");
  assert.equal((await draft(page)).rho.branches, 3);
});

test("Run job stays put, and a refusal is beside its field and in the bar", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  const curves = [{}, { rho: 0.1, precoding: { scheme: "lte" } }];
  await open(editing(berSpec({ defaults: { antennas: 4 }, curves })));
  await untilReady(page, "2 curves");
  const before = await button(page, "Run job").boundingBox();
  await field(group(page, "Shared settings"), "Feedback error rate").fill("0.04");
  await page.getByRole("alert").getByText("every curve with feedback has its own").waitFor();
  assert.match(await page.locator(".run-bar .reason").getAttribute("data-text"), /has its own/);
  await field(group(page, "Shared settings"), "Feedback error rate").fill("");
  await field(page, "SNR (dB)").fill("2,5");
  await page
    .locator('[data-path="snr_db"] + div')
    .getByText("this comma could be either")
    .waitFor();
  assert.deepEqual(await button(page, "Run job").boundingBox(), before);
  await field(page, "SNR (dB)").fill("0,5,10");
  await untilReady(page, "2 curves of 3 points");
});

test("time and the uplink appear only where they apply", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  await open("/new?kind=rate");
  const shared = group(page, "Shared settings");
  await button(shared, "More options").click();
  const shown = () =>
    Promise.all(
      ["delay_ms", "channel.speed_kmh", "rho.element_snr_db"].map((path) =>
        shared.locator(`[data-path="defaults.${path}"]`).count(),
      ),
    );
  assert.deepEqual(await shown(), [0, 0, 0]);
  const bottoms = await shared.evaluate((card) =>
    [...card.querySelectorAll(".fields > *")]
      .filter((one) => one.offsetHeight)
      .map((one) => one.offsetTop + one.offsetHeight),
  );
  assert.deepEqual(
    bottoms,
    bottoms.toSorted((one, other) => one - other),
  );
  await shared.locator('[data-key="defaults.channel.set"]').selectOption("uma");
  assert.deepEqual(await shown(), [1, 1, 0]);
});
