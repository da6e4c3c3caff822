// Uploading, exporting, using and deleting codebooks.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, cells, download, field, link, runDraft, untilCount } from "./support/checks.js";

async function upload(page, name, content) {
  await field(page, "File").setInputFiles({
    name,
    mimeType: "application/octet-stream",
    buffer: Buffer.from(content),
  });
  await button(page, "Upload").click();
}

test("a codebook is uploaded, drawn, exported, simulated and deleted", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /400|422/ });
  await open("/codebooks");
  await upload(page, "junk.csv", "no,numbers\nin,here\n");
  await page.locator("form").getByRole("alert").waitFor();
  await field(page, "Name").fill("four phases");
  await field(page, "Rows N").fill("99");
  await upload(page, "beams.csv", "1,1\n1,-1\n1,1i\n1,-1i\n");
  await field(page, "Rows N").locator("..").getByText("rows is 99").waitFor();
  await field(page, "Rows N").fill("2");
  await button(page, "Upload").click();

  await page.getByRole("heading", { name: "four phases" }).waitFor();
  const captions = await page.locator("figcaption").allTextContents();
  assert.deepEqual(
    [captions[0], captions[2], captions[3]],
    ["P0: 4 at 0°", "P2: 4 at 30°", "P3: 4 at -30°"],
  );
  assert.match((await download(page, "NumPy")).content.toString("latin1"), /^.NUMPY/);
  assert.match((await download(page, "CSV")).name, /\.csv$/);
  const matlab = await download(page, "MATLAB");

  await link(page, "Simulate").click();
  await field(page, "Points (dB)").fill("0");
  const job = await runDraft(page, server);
  assert.equal((await server.api(`/jobs/${job.id}?wait=60`)).status, "succeeded");

  await open("/codebooks");
  await field(page, "Name").fill("from MATLAB");
  await upload(page, matlab.name, matlab.content);
  await untilCount(page.locator("figcaption"), 4);
  assert.deepEqual(await page.locator("figcaption").allTextContents(), captions);
  await open(`/codebooks/${job.spec.curves[0].precoding.id}`);
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  assert.deepEqual(
    (await cells(page, "Codebooks")).map(([name]) => name),
    ["from MATLAB"],
  );
});
