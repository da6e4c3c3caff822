// Uploading, exporting, using and deleting codebooks and channel sets.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  cells,
  chooseFile,
  download,
  enter,
  field,
  link,
  runDraft,
} from "./support/checks.js";
import { channelsFrom30Degrees } from "./support/specs.js";

test("a codebook is previewed, saved, drawn, exported, simulated and deleted", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /400|422/ });
  await open("/codebooks");
  await chooseFile(page, "junk.csv", "no,numbers\nin,here\n");
  await page.locator("form").getByRole("alert").waitFor();
  await chooseFile(page, "three beams.csv", "1,1\n1,1i\n1,-1i\n");
  const preview = field(page, "Preview");
  await preview.getByText("3 precoders for 2 antennas and 1 layer").waitFor();
  await page.getByText("How to read it").click();
  await enter(page, "Rows", "99");
  await field(page, "Rows").locator("..").getByText("rows is 99").waitFor();
  await enter(page, "Rows", "");
  await field(page, "Conjugate").selectOption("true");
  await preview.getByText(/conjugate/i).waitFor();
  assert.deepEqual((await server.api("/codebooks")).codebooks, []);
  await button(page, "Upload").click();

  await page.getByRole("heading", { name: "three beams" }).waitFor();
  assert.deepEqual(await page.locator("figcaption").allTextContents(), [
    "P0: 4 at 0°",
    "P1: 4 at -30°",
    "P2: 4 at 30°",
  ]);
  assert.match((await download(page, "NumPy")).content.toString("latin1"), /^.NUMPY/);
  await link(page, "Simulate").click();
  await field(page, "SNR (dB)").fill("0");
  const job = await runDraft(page, server);
  assert.equal((await server.api(`/jobs/${job.id}?wait=60`)).status, "succeeded");
  await open(`/codebooks/${job.spec.curves[1].precoding.id}`);
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  assert.deepEqual(
    (await cells(page, "Codebooks")).map(([, origin]) => origin),
    ["standard"],
    "only the baseline's is left",
  );
});

test("a channel set is uploaded, profiled, exported, measured and deleted", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/channels");
  await chooseFile(page, "street.npy", channelsFrom30Degrees());
  await page.getByText("How to read it").click();
  await field(page, "Axes").fill("sq");
  await button(page, "Upload").click();
  await page.locator("form").getByRole("alert").getByText("axes").waitFor();
  await enter(page, "Axes", "st");
  await field(page, "Preview")
    .getByText(/samples/)
    .first()
    .waitFor();
  assert.deepEqual((await server.api("/channels")).channels, []);
  const shown = page.getByRole("progressbar").waitFor();
  await page.route("**/channels?*name=*", (route) => shown.then(() => route.continue()));
  await button(page, "Upload").click();

  await page.getByRole("heading", { name: "street" }).waitFor();
  const profile = page.getByRole("group", { name: "Eigenvalue profile" });
  await profile.locator(".mark").first().waitFor();
  await profile.press("ArrowRight");
  assert.match(await profile.getByRole("status").textContent(), /Mode: 1Share of the power: 1$/);
  await page.getByRole("group", { name: "Power against angle" }).locator(".curve").waitFor();
  assert.match((await download(page, "NumPy")).content.toString("latin1"), /\(200, 1, 1, 4\)/);
  await link(page, "Measure rates").click();
  const job = await runDraft(page, server);
  assert.equal((await server.api(`/jobs/${job.id}?wait=60`)).status, "succeeded");

  await open("/channels");
  assert.deepEqual(await cells(page, "Channel sets"), [["street", "200", "1", "1 × 4"]]);
  await link(page, "street").click();
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await page.getByText("No channel sets yet").waitFor();
});
