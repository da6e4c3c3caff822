// Comparing curves across jobs.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, cells, field, group, untilCount } from "./support/checks.js";
import { berSpec } from "./support/specs.js";

test("curves of two jobs are compared, and the address restores the view", async (t) => {
  const { server, page, open } = await setUp(t);
  const needs = [];
  for (const [label, antennas] of [
    ["pair", 2],
    ["quartet", 4],
  ]) {
    const { id } = await server.run(
      berSpec({ name: `job of ${label}`, target_ber: 0.01, curves: [{ label, antennas }] }),
    );
    needs.push((await server.api(`/jobs/${id}/result`)).curves[0].at_target[0].snr_db);
  }
  await open("/compare");
  await field(page, "pair").check();
  await field(page, "quartet").check();
  await untilCount(page.locator(".theory"), 2);
  await field(page, "At a BER of").fill("0.01");
  await field(page, "Search").fill("quartet");
  await untilCount(field(page, "pair"), 0);

  await page.reload();
  await untilCount(page.locator(".canvas .marker"), 8);
  const gain = (needs[0] - needs[1]).toFixed(2);
  assert.deepEqual(
    (await cells(page, "Gains")).map((row) => row.slice(0, 3)),
    [
      ["pair" + "job of pair", needs[0].toFixed(2), "reference"],
      ["quartet" + "job of quartet", needs[1].toFixed(2), `+${gain}`],
    ],
  );
  assert.ok(await field(page, "quartet").isChecked());
  await page.locator("summary", { hasText: "quartet" }).click();
  await group(page, "curl command").getByText('"antennas": 4').waitFor();

  await button(page, "Make reference").click();
  await group(page, "Gains").getByText(`-${gain}`).waitFor();
  await field(page, "At a BER of").fill("1e-9");
  assert.deepEqual((await cells(page, "Gains"))[1].slice(1, 3), ["–", "–"]);
  await button(page, "Remove").first().click();
  await untilCount(page.locator(".canvas .marker"), 4);
  assert.ok(!(await field(page, "quartet").isChecked()));
});

test("a link to a curve that is gone still shows the others", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /404/ });
  const { id } = await server.run(berSpec());
  await open(`/compare?curve=gone.0&curve=${id}.0&curve=${id}.7&curve=junk&axis=junk`);
  await untilCount(page.getByText("does not exist"), 2);
  assert.equal((await cells(page, "Gains")).length, 1);
});
