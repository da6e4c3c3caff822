// What keeps a comparison fair: one rank for all curves, and notes where they differ.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  cells,
  draft,
  field,
  group,
  marks,
  untilCount,
  untilReady,
} from "./support/checks.js";
import { berSpec, rateSpec } from "./support/specs.js";

const defaults = { antennas: 4, channel: { receive_antennas: 2 } };
const lte = (rank) => ({ precoding: { scheme: "lte", rank } });

test("the shared rank is always offered, and reaches the curves that take one", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const ranks = async () =>
    (await server.api("/jobs?dry_run=true", await draft(page))).spec.curves.map(
      ({ precoding }) => precoding.rank,
    );
  await open("/new?kind=rate");
  const shared = group(page, "Shared settings");
  const [rank, unused] = [field(shared, "Rank"), shared.getByText("not used yet")];
  await field(shared, "Receive antennas").fill("2");
  await rank.fill("3");
  await unused.waitFor();
  assert.deepEqual(await ranks(), [undefined]);

  await button(page, "Add a curve").click();
  await field(group(page, "Curve 2"), "Scheme").selectOption("lte");
  await button(page, "Add a curve").click();
  await field(group(page, "Curve 3"), "Scheme").selectOption("covq");
  await field(group(page, "Curve 3"), "Feedback bits").fill("4");
  await untilReady(page, "3 curves");
  assert.deepEqual((await draft(page)).defaults.precoding, { rank: 3 });
  assert.deepEqual([await ranks(), await unused.count()], [[undefined, 3, 3], 0]);
  await rank.fill("");
  assert.deepEqual(await ranks(), [undefined, 1, 1]);

  await rank.fill("1");
  await button(group(page, "Curve 3"), "Remove").click();
  await button(group(page, "Curve 2"), "Remove").click();
  const { id } = await server.api("/codebooks", Buffer.from("1,1\n1,1i\n1,-1i\n"));
  assert.deepEqual([await ranks(), await rank.inputValue()], [[undefined], "1"]);
  await page.reload();
  await rank.fill("2");
  await field(page, "Scheme").selectOption("codebook");
  await field(page, "Codebook").selectOption(id);
  assert.deepEqual(await ranks(), [undefined]);
});

test("the table of points has the rank, the bits and each layer's SGCS", async (t) => {
  const { server, page, open } = await setUp(t);
  const curves = [{}, lte(1), { precoding: { scheme: "ideal_beamforming", rank: 2 } }];
  const { id } = await server.run(rateSpec({ snr_db: 10, defaults, curves }));
  const { sgcs } = (await server.api(`/jobs/${id}/result`)).curves[1].points[0];
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 3);
  await page.getByText("Every point").click();
  const rows = await cells(page, "Points");
  const headings = await group(page, "Points").locator("th").allTextContents();
  const column = (name) => rows.map((row) => row[headings.indexOf(name)]);
  const numbers = (name) => column(name).map(Number);
  assert.deepEqual(column("Rank"), ["4", "1", "2"]);
  assert.deepEqual(column("Feedback bits"), ["–", "4", "–"]);
  assert.deepEqual(numbers("SGCS, layer 1"), [NaN, Number(sgcs.toPrecision(4)), 1]);
  assert.deepEqual(numbers("SGCS, layer 2"), [NaN, NaN, 1]);
  assert.ok(!headings.includes("SGCS, layer 3"));
});

test("a figure's note is given once, on a job's page and in Compare", async (t) => {
  const { server, page, open } = await setUp(t);
  const run = async (...curves) => (await server.run(rateSpec({ defaults, curves }))).id;
  const nr = { precoding: { scheme: "nr", rank: 1 } };
  const [one, two, both] = [await run(lte(1)), await run(lte(2)), await run(lte(1), nr)];
  const notes = page.getByRole("list", { name: "Notes" });
  const [aboutBits, aboutRank] = [notes.getByText(/feedback bits/), notes.getByText(/ranks/)];
  for (const [path, points, counts] of [
    [`/jobs/${both}`, 4, [1, 0]],
    [`/compare?curve=${both}.0&curve=${both}.1`, 4, [1, 0]],
    [`/compare?curve=${one}.0`, 2, [0, 0]],
    [`/compare?curve=${one}.0&curve=${two}.0`, 4, [0, 1]],
  ]) {
    await open(path);
    await untilCount(marks(page), points);
    assert.deepEqual([await aboutBits.count(), await aboutRank.count()], counts, path);
  }
  await button(page, "Remove").first().click();
  await untilCount(aboutRank, 0);
});

test("a figure's warning is given once, and stays text", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(berSpec());
  const text = "The figure cannot draw <b>\\rho\\nonsense</b>.";
  await page.route("**/figures", async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), warnings: [text, text] } }),
  );
  for (const path of [`/jobs/${id}`, `/compare?curve=${id}.0`]) {
    await open(path);
    await untilCount(marks(page), 4);
    const shown = page.getByRole("list", { name: "Warnings" }).getByRole("listitem");
    assert.deepEqual(await shown.allTextContents(), [`Warning: ${text}`]);
  }
});
