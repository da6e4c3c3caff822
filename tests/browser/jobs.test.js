// Running jobs, reading their results, and finding them again.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  assertUsable,
  button,
  cells,
  download,
  field,
  group,
  link,
  untilCount,
} from "./support/checks.js";
import { berSpec, designSpec, endlessSpec } from "./support/specs.js";

test("an empty database offers presets, and one click gives curves", async (t) => {
  const { page, open } = await setUp(t);
  await open("/");
  await page.getByRole("heading", { name: "Welcome" }).waitFor();
  await button(page, "Run quickstart").click();
  await page.getByText("succeeded").waitFor();
  const markers = page.locator(".canvas .marker");
  await untilCount(markers, 16);
  const shapes = await markers.evaluateAll((all) => all.map((one) => one.getAttribute("d")));
  assert.notEqual(shapes[0], shapes[8]);
  await group(page, "Summary")
    .getByText(/^\+\d\.\d\d$/)
    .waitFor();
  await page.getByRole("contentinfo").getByText("local 1 thread").waitFor();
});

test("the chart and the table show the server's numbers, and the address keeps the view", async (t) => {
  const { server, page, open } = await setUp(t);
  const curves = [{ antennas: 2, modulation: "qpsk" }];
  const stop = { rel_error: 0, max_frames: 4000, min_ber: 1e-4 };
  const job = await server.run(berSpec({ snr_db: [0, 6, 60, 70], stop, curves }));
  const [{ points }] = (await server.api(`/jobs/${job.id}/result`)).curves;
  assert.deepEqual([points[2].ber, points[3].stop], [0, "skipped"]);

  await open(`/jobs/${job.id}`);
  await untilCount(page.locator(".canvas .marker"), 3);
  const tooltip = page.locator(".tooltip");
  await page.locator(".canvas .marker").nth(1).hover();
  await tooltip.getByText(`BER ${points[1].ber.toExponential(3)}`).waitFor();
  await page.locator(".canvas .bound").hover({ force: true });
  await tooltip.getByText(`BER < ${points[2].ber_high.toExponential(3)}`).waitFor();
  await field(page, "Closed form").uncheck();
  await untilCount(page.locator(".theory"), 0);
  await field(page, "Closed form").check();
  await untilCount(page.locator(".theory"), 1);

  await field(page, "Eb/N0").check();
  await field(page, "FER").check();
  await page.reload();
  await page.locator(".canvas").getByText("Frame error rate", { exact: true }).waitFor();
  await field(page, "Table").check();
  const rows = await cells(page, "Points");
  assert.deepEqual(rows[0].slice(1, 3), ["-3.01", points[0].ber.toExponential(3)]);
  assert.deepEqual([rows[3][2], rows[3][10]], ["–", "skipped"]);
  await assertUsable(page);
});

test("a running job fills in, and cancelling keeps what it had", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.api("/jobs", endlessSpec());
  await open(`/jobs/${id}`);
  await untilCount(page.locator(".canvas .marker"), 1);
  await page.getByText(/\d+%, about .* left/).waitFor();
  await button(page, "Cancel").click();
  await page.getByRole("status").getByText("cancelled").waitFor();
  assert.equal((await server.api(`/jobs/${id}`)).status, "cancelled");
  await field(page, "Table").check();
  await group(page, "Points").getByText("cancelled").waitFor();
  assert.ok(Number((await cells(page, "Points"))[0][2]) > 0);
  assert.equal(await button(page, "Cancel").count(), 0);
});

test("what holds a job up, and why it failed, are shown", async (t) => {
  const { server, page, open } = await setUp(t);
  const job = await server.run(berSpec());
  let state = { status: "queued", waiting: "No workers are connected." };
  await page.route(`**/jobs/${job.id}`, (route) => route.fulfill({ json: { ...job, ...state } }));
  await page.route("**/events", (route) =>
    route.fulfill({ contentType: "text/event-stream", body: "" }),
  );
  await open(`/jobs/${job.id}`);
  await page.getByText(state.waiting).waitFor();
  state = { status: "failed", error: "a unit failed three times" };
  await page.getByRole("alert").getByText(state.error).waitFor();
  assert.equal(await page.getByText("No workers").count(), 0);
});

test("a result downloads in six formats, and the job can be deleted", async (t) => {
  const { server, page, open } = await setUp(t);
  await open(`/jobs/${(await server.run(berSpec())).id}`);
  for (const [format, extension, content] of [
    ["CSV", ".csv", /two antennas/],
    ["SVG", ".svg", /<svg/],
    ["pgfplots", ".tex", /\\addplot/],
    ["MATLAB", ".mat", /^MATLAB/],
    ["NumPy", ".npz", /^PK/],
    ["JSON", ".json", /"ber_high"/],
  ]) {
    const file = await download(page, format);
    assert.ok(file.name.endsWith(extension), file.name);
    assert.match(file.content.toString("latin1"), content);
  }
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await page.getByRole("heading", { name: "Welcome" }).waitFor();
  assert.deepEqual((await server.api("/jobs")).jobs, []);
});

test("jobs are searched and paged, and the address keeps both", async (t) => {
  const { server, page, open } = await setUp(t);
  const small = { snr_db: 0, stop: { rel_error: 0, max_frames: 1 } };
  for (let at = 0; at < 22; at++) await server.run(berSpec({ name: `sweep ${at}`, ...small }));
  await server.run(berSpec({ name: "odd one", ...small }));
  await open("/jobs");
  await link(page, "odd one").waitFor();
  await field(page, "Search").fill("sweep");
  await link(page, "sweep 2").waitFor();
  await button(page, "Older").click();
  await page.getByText("Page 2").waitFor();
  await page.reload();
  assert.deepEqual(
    (await cells(page, "Jobs")).map(([name]) => name),
    ["sweep 1", "sweep 0"],
  );
  assert.equal(await field(page, "Search").inputValue(), "sweep");
  await button(page, "Newer").click();
  await link(page, "sweep 21").waitFor();
  await field(page, "Status").selectOption("failed");
  await page.getByText("No job matches.").waitFor();
});

test("a design shows eigenvalues, history and beam patterns", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(designSpec());
  const { codebooks } = await server.api(`/jobs/${id}/result`);
  await open(`/jobs/${id}`);
  const chart = (name) => page.getByRole("group", { name });
  await untilCount(chart("Eigenvalues against").locator(".canvas .marker"), 3 * 4);
  await untilCount(page.getByRole("img", { name: "Pattern of precoder" }), 4);
  await field(page, "Designed for").selectOption("ρ = 0.2");
  await page.reload();
  await chart("Training history").locator(".marker").first().waitFor();
  await chart("Training history").press("ArrowRight");
  const first = Number(codebooks[2].history[0].toPrecision(6));
  const shown = await chart("Training history").getByRole("status").textContent();
  assert.equal(Number(shown.replace("Round 0:", "")), first);
});
