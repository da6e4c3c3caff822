// Running jobs, reading their results, and finding them again.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { button, cells, field, group, link, marks, untilCount } from "./support/checks.js";
import { berSpec, endlessSpec } from "./support/specs.js";

test("an empty database offers presets, and one click gives curves", async (t) => {
  const { page, open } = await setUp(t);
  await open("/");
  await page.getByRole("heading", { name: "Welcome" }).waitFor();
  await button(page, "Run quickstart").click();
  await page.getByText("succeeded").waitFor();
  await untilCount(marks(page), 16);
  await group(page, "Curves")
    .getByText(/^\+\d\.\d\d$/)
    .waitFor();
  await page.getByRole("contentinfo").getByText("local 1 thread").waitFor();
});

test("a running job fills in, cancelling keeps what it had, and deleting does not", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.api("/jobs", endlessSpec());
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 1);
  await page.getByText(/^\d+%/).waitFor();
  await button(page, "Cancel").click();
  await page.getByRole("status").getByText("cancelled").waitFor();
  assert.equal((await server.api(`/jobs/${id}`)).status, "cancelled");
  await page.getByText("Every point").click();
  await group(page, "Points").getByText("cancelled").waitFor();
  assert.ok(Number((await cells(page, "Points"))[0][3]) > 0);
  assert.equal(await button(page, "Cancel").count(), 0);
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await page.getByRole("heading", { name: "Welcome" }).waitFor();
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
