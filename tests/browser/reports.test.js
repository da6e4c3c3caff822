// Long reports: SGCS against bits for eType II and Type I, from the form to a clone.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, cells, draft, field, group, link, marks } from "./support/checks.js";
import { runDraft, untilCount, untilReady } from "./support/checks.js";

const EXAMPLE = new URL("../../examples/etype2.json", import.meta.url);

test("the form builds the eType II example, which draws SGCS against bits", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const example = JSON.parse(await readFile(EXAMPLE, "utf8"));
  example.defaults.channel.samples = 100;
  const resolved = async (spec) =>
    (await server.api("/jobs?dry_run=true", { ...spec, seed: 1 })).spec;
  const [shared, first, second] = ["Shared settings", "Curve 1", "Curve 2"].map((name) =>
    group(page, name),
  );

  await open("/new?kind=rate");
  await field(shared, "Transmit antennas").fill("");
  await field(shared, "Channel").selectOption("cdl-c");
  await button(shared, "More options").click();
  const channel = { "Antenna panel": "8, 2", "Receive antennas": 4, Frequencies: 13, Samples: 100 };
  for (const [name, text] of Object.entries(channel)) await field(shared, name).fill(`${text}`);
  await button(page, "Add a curve").click();
  await field(first, "Scheme").selectOption("etype2");
  await field(page, "SNR (dB)").fill("10");
  await field(page, "Swept field").selectOption("precoding.combination");
  await field(page, "Swept values").fill("1:8");
  await field(page, "X axis").selectOption("feedback_bits");
  await field(page, "Y axis").selectOption("sgcs_1");

  const offered = (curve) =>
    Promise.all(["Subbands", "Combination"].map((name) => field(curve, name).count()));
  for (const curve of [first, second]) await button(curve, "More options").click();
  assert.deepEqual(await offered(first), [1, 1]);
  assert.deepEqual(await offered(second), [0, 0]);
  await field(second, "Scheme").selectOption("nr");
  assert.deepEqual(await offered(second), [1, 0]);
  await untilReady(page, "2 curves of 8 points");
  await field(first, "Feedback bits").and(page.getByPlaceholder("optional")).waitFor();
  assert.deepEqual(await resolved(await draft(page)), await resolved(example));

  const { id } = await runDraft(page, server);
  await page.getByRole("status").getByText("succeeded").waitFor();
  await untilCount(marks(page), 9);
  assert.equal(await field(page, "x axis").inputValue(), "feedback_bits");
  assert.equal(await field(page, "y axis").inputValue(), "sgcs_1");

  await page.getByText("Every point").click();
  // The figure is drawn from the server's latest result, which the table may get a moment later.
  await untilCount(group(page, "Points").getByRole("cell", { name: "all samples" }), 16);
  const rows = await cells(page, "Points");
  const headings = await group(page, "Points").locator("th").allTextContents();
  assert.deepEqual(headings.slice(3, 5), ["Feedback bits", "SGCS, layer 1"]);
  const { curves } = await server.api(`/jobs/${id}/result`);
  assert.deepEqual(
    rows.map((row) => row.slice(3, 5)),
    curves
      .flatMap(({ points }) => points)
      .map((point) => [point.feedback_bits.toFixed(1), point.sgcs_1.toFixed(4)]),
  );

  await link(page, "Clone").click();
  await untilReady(page, "2 curves of 8 points");
  const clone = await draft(page);
  assert.equal(clone.defaults.channel.panel, "8, 2");
  clone.defaults.channel.panel = [8, 2];
  for (const name of ["figure", "defaults", "curves"]) assert.deepEqual(clone[name], example[name]);
});
