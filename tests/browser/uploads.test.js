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
import { berSpec, channelsFrom30Degrees, designSpec } from "./support/specs.js";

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
  assert.deepEqual(
    (await cells(page, "Channel sets")).map((row) => row.toSpliced(1, 1)),
    [["street", "200", "1", "1 × 4"]],
  );
  await link(page, "street").click();
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await page.getByText("No channel sets yet").waitFor();
});

test("a slow click on Upload stores the file, and Enter in a reading only shows it", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  await open("/channels");
  const place = await button(page, "Upload").boundingBox();
  await chooseFile(page, "street.npy", channelsFrom30Degrees());
  await page.getByText("How to read it").click();
  await field(page, "Axes").fill("ts");
  await page.keyboard.press("Enter");
  await field(page, "Preview").getByText("4 samples of 1 × 200").waitFor();
  assert.deepEqual((await server.api("/channels")).channels, []);
  await enter(page, "Axes", "");
  await field(page, "Name").fill("campus");
  await page.evaluate(() => window.scrollTo(0, 0));
  const locked = field(page, "Name").and(page.locator(":disabled")).waitFor();
  await page.route("**/channels?name=campus", (route) => locked.then(() => route.continue()));
  await page.mouse.move(place.x + 5, place.y + 5);
  await page.mouse.down();
  await field(page, "Preview").getByText("200 samples of 1 × 4").waitFor();
  assert.deepEqual(await button(page, "Upload").boundingBox(), place);
  await page.mouse.up();
  await page.getByRole("heading", { name: "campus" }).waitFor();
});

test("a set is renamed, its exports differ in name, and its precoders are named before they go", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.api("/channels", channelsFrom30Degrees());
  await server.api(
    `/channels/${id}/precoders?feedback_bits=4&axes=st&conjugate=true&name=net`,
    channelsFrom30Degrees(),
  );
  await open(`/channels/${id}`);
  await button(page, "Rename").first().click();
  await page.keyboard.type("street");
  await button(page, "Save").click();
  await page.getByRole("heading", { name: "street" }).waitFor();
  const names = [];
  for (const name of ["NumPy", "test"]) names.push((await download(page, name)).name);
  assert.deepEqual(names, ["street.npy", "street.test.npy"]);
  const asked = page.waitForEvent("dialog");
  await button(page, "Delete").click();
  assert.match((await asked).message(), /“street”, and the precoders .*“net”/);
  await (await asked).dismiss();
});

test("a set that is there already is said to keep its name", async (t) => {
  const { server, page, open } = await setUp(t);
  await server.api("/channels?name=first", channelsFrom30Degrees());
  await open("/channels");
  await chooseFile(page, "again.npy", channelsFrom30Degrees());
  await field(page, "Name").fill("second");
  await button(page, "Upload").click();
  const opener = link(page, "Open it, to use or rename it");
  await opener.waitFor();
  await field(page, "Preview").getByText("keeps its name").waitFor();
  await opener.click();
  await page.getByRole("heading", { name: "first" }).waitFor();
});

test("the newest design is in view with its date, and its new name reaches an earlier job", async (t) => {
  const { server, page, open } = await setUp(t);
  await server.run(designSpec({ rho: [0, 0.05] }));
  await server.run(designSpec({ rho: 0.2 }));
  const [newest] = (await server.api("/codebooks")).codebooks;
  const curves = [{ antennas: 4, precoding: { scheme: "codebook", id: newest.id } }];
  await server.run(berSpec({ name: " ", curves }));
  await open("/codebooks");
  const [[name, , date], ...rest] = await cells(page, "Codebooks");
  assert.deepEqual([name, /\d:\d\d/.test(date), rest], [newest.name, true, []]);
  await link(page, name).click();
  await button(page, "Rename").click();
  await page.keyboard.type("robust");
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "robust" }).waitFor();
  await open("/jobs?q=robust");
  await page.getByRole("link", { name: /^Bit error rate j/ }).click();
  await page.locator(".entry", { hasText: "codebook robust" }).waitFor();
});
