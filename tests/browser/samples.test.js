// Several users, the CDF, kept samples and given precoders.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  assertUsable,
  button,
  cells,
  chooseFile,
  download,
  field,
  link,
  runDraft,
  untilCount,
  untilReady,
} from "./support/checks.js";

test("precoders are uploaded for a set, and their job gives a CDF and samples", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const channel = { model: "cdl-c", panel: [2, 1], samples: 200 };
  const made = await server.run({ kind: "rate", snr_db: 0, curves: { channel } });
  const set = (await server.api(`/jobs/${made.id}/result`)).curves[0].points[0].channel_set;

  await open(`/channels/${set}`);
  // A channel with one receive antenna is the conjugate of its best beam.
  await chooseFile(page, "mine.npy", (await download(page, "test")).content);
  await field(page, "Feedback bits").fill("20");
  await field(page, "Part").selectOption("test");
  await page.getByText("How to read it").click();
  await field(page, "Axes").fill("sflt");
  await button(page, "Upload precoders").click();
  await page.getByText("the precoders' conjugates collect").waitFor();
  await field(page, "Conjugate").selectOption("true");
  await button(page, "Upload precoders").click();
  await page.getByText("for the part test").waitFor();
  assert.deepEqual((await cells(page, "Given precoders"))[0].toSpliced(1, 1).slice(0, 3), [
    "mine",
    "test",
    "20",
  ]);
  await assertUsable(page);

  await link(page, "Measure").click();
  await untilReady(page, "2 curves of 5 points");
  await field(page, "Rate's distribution").selectOption("true");
  await field(page, "Keep each sample").selectOption("true");
  await runDraft(page, server);
  await page.getByRole("status").getByText("succeeded").waitFor();
  await field(page, "y axis").selectOption("cdf");
  const lines = page.locator(".picture .curve");
  await untilCount(lines, 10);
  assert.equal((await cells(page, "Curves")).length, 2);
  await page.getByRole("checkbox", { name: "mine" }).uncheck();
  await untilCount(lines, 5);

  await field(page, "At the point").selectOption("10 dB");
  assert.match((await download(page, "Samples for NumPy")).name, /samples-0-2\.npz$/);
  await assertUsable(page);
});
