// Comparing curves across jobs.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  cells,
  download,
  enter,
  field,
  group,
  marks,
  untilCount,
} from "./support/checks.js";
import { berSpec, rateSpec } from "./support/specs.js";

test("curves of two jobs are compared and downloaded, and the address restores the view", async (t) => {
  const { server, page, open } = await setUp(t);
  const needs = [];
  for (const antennas of [2, 4]) {
    const curves = [{ label: "{antennas} antennas", antennas }];
    const { id } = await server.run(berSpec({ name: `job ${antennas}`, target_ber: 0.01, curves }));
    needs.push((await server.api(`/jobs/${id}/result`)).curves[0].at_target[0].snr_db);
  }
  await open("/compare");
  await field(group(page, "job 2"), "2 antennas").check();
  await field(group(page, "job 4"), "4 antennas").check();
  await page.reload();
  await untilCount(marks(page), 8);
  const gain = (needs[0] - needs[1]).toFixed(2);
  assert.deepEqual(
    (await cells(page, "Curves")).map(([, needed, gained]) => [needed.split(" ")[0], gained]),
    [
      [needs[0].toFixed(2), "reference"],
      [needs[1].toFixed(2), `+${gain}`],
    ],
  );
  await button(page, "Move up").last().click();
  await group(page, "Curves").getByText(`-${gain}`).waitFor();
  assert.match(
    (await download(page, "TeX")).content.toString(),
    /entry\{+4 antennas.*entry\{+2 antennas/s,
  );
  await enter(page, "Compare at", "1e-9");
  await group(page, "Curves").getByRole("columnheader", { name: "at 1e-9" }).waitFor();
  assert.deepEqual((await cells(page, "Curves"))[1].slice(1, 3), ["–", "–"]);
  await button(page, "Remove").first().click();
  await untilCount(marks(page), 4);
  assert.ok(!(await field(group(page, "job 4"), "4 antennas").isChecked()));
});

test("a curve that is gone leaves the others, and unlike curves ask for an axis", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /404|422/ });
  const [{ id }, rate] = [await server.run(berSpec()), await server.run(rateSpec())];
  await open(`/compare?curve=gone.0&curve=${id}.0&curve=${id}.7&curve=junk`);
  await untilCount(page.getByText("does not exist"), 2);
  assert.equal((await cells(page, "Curves")).length, 1);
  await open(`/compare?curve=${id}.0&curve=${rate.id}.0`);
  await page.getByRole("alert").getByText("measure different things").waitFor();
  await field(page, "y axis").selectOption("frames");
  await untilCount(marks(page), 6);
});

test("a curve keeps its name, and a sweep beside an SNR job is explained", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const curves = ["open_loop", "lte"].map((scheme) => ({ antennas: 4, precoding: { scheme } }));
  const plain = await server.run(berSpec({ name: "plain", curves }));
  const sweep = { field: "rho", values: [0, 0.1] };
  const swept = await server.run(
    berSpec({ name: "swept", snr_db: 4, sweep, curves: [{ ...curves[1], label: "noisy" }] }),
  );
  await open(`/jobs/${plain.id}`);
  const [, [name]] = await cells(page, "Curves");
  await open("/compare");
  await field(group(page, "plain"), name).check();
  await page.locator(".entry", { hasText: name }).waitFor();
  await field(group(page, "swept"), "noisy").check();
  const refusal = await page.getByRole("alert").getByText("The x axis is needed").textContent();
  assert.doesNotMatch(refusal, /_/);
  await untilCount(button(page, "Remove"), 2);
  await button(page, "Remove").first().click();
  await untilCount(marks(page), 2);
  assert.match(page.url(), new RegExp(`curve=${swept.id}.0$`));
});
