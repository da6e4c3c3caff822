// What the form shows and fills in by itself: defaults, the channel and sweeps.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, draft, field, group, untilReady } from "./support/checks.js";
import { channelsFrom30Degrees } from "./support/specs.js";

const edit = (spec) => `/new?spec=${encodeURIComponent(JSON.stringify(spec))}`;
const rateOf = (defaults, ...schemes) => ({
  kind: "rate",
  snr_db: "0:5:20",
  defaults,
  curves: schemes.map((scheme) => ({ precoding: { scheme } })),
});

test("an empty field shows the default that applies, and never the manual's words", async (t) => {
  const { page, open } = await setUp(t);
  await open(edit(rateOf({ channel: { model: "uma" } }, "etype2", "nr")));
  await untilReady(page, "2 curves");
  const shared = group(page, "Shared settings");
  for (const card of [shared, group(page, "Job"), group(page, "Curve 1")])
    await button(card, "More options").click();
  for (const [scope, name, expected] of [
    [page, "Relative error", "0.002"],
    [page, "Seed", "random"],
    [shared, "Transmit antennas", "32"],
    [shared, "Frequencies", "13"],
    [shared, "Antenna panel", "8, 2"],
    [shared, "Subbands", "13"],
    [group(page, "Curve 1"), "Subbands", "13"],
    [group(page, "Curve 1"), "Label", "automatic"],
  ])
    assert.equal(await field(scope, name).getAttribute("placeholder"), expected, name);
  const all = await page
    .locator("input")
    .evaluateAll((boxes) => boxes.map((box) => box.placeholder));
  assert.deepEqual(
    all.filter((text) => /;| for |unless/.test(text)),
    [],
  );
});

test("the channel is one choice, and a curve may leave the shared one", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const { id } = await server.api("/channels?name=street", channelsFrom30Degrees());
  await open(edit(rateOf({ antennas: 4 }, "open_loop", "lte")));
  const [shared, curve] = [group(page, "Shared settings"), group(page, "Curve 2")];
  for (const [title, channel] of [
    ["CDL-A", { model: "cdl-a" }],
    ["street", { set: id }],
    ["Rayleigh or Rician", undefined],
    ["street", { set: id }],
  ]) {
    await field(shared, "Channel").selectOption(title);
    assert.deepEqual((await draft(page)).defaults.channel, channel);
  }
  await button(curve, "More options").click();
  await field(curve, "Channel").selectOption("CDL-B");
  const { defaults, curves } = await draft(page);
  assert.deepEqual(
    [defaults, ...curves].map(({ channel }) => channel),
    [undefined, { set: id }, { model: "cdl-b" }],
  );

  await field(curve, "Scheme").selectOption("covq");
  for (const [title, channel] of [
    ["Rayleigh or Rician", { correlation: 0 }],
    ["UMi", { model: "umi" }],
    ["The curve's own", undefined],
  ]) {
    await field(curve, "Channel to train on").selectOption(title);
    assert.deepEqual((await draft(page)).curves[1].precoding.design_channel, channel);
  }
});

test("each sweep that is offered for the curves comes ready to run", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const refusals = [];
  for (const spec of [
    { ...rateOf({ antennas: 4, rho: 0.04, precoding: { feedback_bits: 3 } }, "covq"), kind: "ber" },
    rateOf({ channel: { model: "uma" } }, "etype2"),
    rateOf(
      {
        antennas: 8,
        channel: { model: "cdl-c", receive_antennas: 2, frequencies: 13 },
        precoding: { feedback_bits: 6 },
      },
      "covq",
    ),
  ]) {
    await open(edit(spec));
    await untilReady(page, "1 curve of 5 points");
    const menu = field(page, "Swept field");
    const offered = menu.locator("optgroup:not([label^=Not]) option");
    const paths = await offered.evaluateAll((options) => options.map(({ value }) => value));
    assert.ok(paths.length > 8);
    for (const path of paths) {
      await menu.selectOption(path);
      const swept = await draft(page);
      assert.equal(swept.snr_db, 10);
      const answer = await fetch(`${server.url}/api/v1/jobs?dry_run=true`, {
        method: "POST",
        body: JSON.stringify(swept),
      });
      if (!answer.ok) refusals.push((await answer.json()).detail);
    }
    await menu.selectOption("None");
    assert.deepEqual(await draft(page), spec);
  }
  assert.deepEqual(refusals, []);
});

test("the shared rank shows no number where a trained precoder has none", async (t) => {
  const { page, open } = await setUp(t);
  const spec = rateOf({ antennas: 4, precoding: { feedback_bits: 4 } }, "covq", "lte");
  await open(edit({ ...spec, kind: "ber" }));
  await untilReady(page, "2 curves");
  assert.equal(await field(page, "Rank").getAttribute("placeholder"), "by scheme");
  assert.equal(
    await field(page, "Y axis").locator("option[value=sgcs], option[value=cdf]").count(),
    0,
  );
});
