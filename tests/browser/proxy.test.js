// The dashboard behind nginx, under a prefix and on plain HTTP.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  chooseFile,
  download,
  field,
  group,
  link,
  marks,
  untilReady,
} from "./support/checks.js";
import { channelsFrom30Degrees, endlessSpec } from "./support/specs.js";

test("signing in, a live job, downloads, uploads and the manual work under a prefix", async (t) => {
  const token = "a-long-token-for-tests";
  const { server, page, open, home } = await setUp(t, {
    token,
    prefix: "/beamlab",
    provokes: /401/,
  });
  await open(`/new?spec=${encodeURIComponent(JSON.stringify(endlessSpec()))}`);
  await field(page, "Token").fill(token);
  await button(page, "Sign in").click();
  await untilReady(page, "1 curve");
  const stream = page.waitForResponse(/events$/);
  await button(page, "Run job").click();
  await stream;
  // While the stream is open, only its events can change this line.
  const cost = page.getByText("of processor time");
  for (let change = 0; change < 2; change++) {
    await cost.filter({ hasNotText: await cost.textContent() }).waitFor();
  }
  const [job] = (await server.api("/jobs")).jobs;
  assert.equal(job.status, "running");
  await marks(page).waitFor();
  await button(page, "Cancel").click();
  assert.match((await download(page, "PDF")).content.toString("latin1"), /^%PDF/);
  assert.match((await download(page, "CSV")).content.toString(), /two antennas/);
  await page.getByText("The command that gives").click();
  await group(page, "curl command").getByText(`${home}/api/v1/jobs`).waitFor();

  await link(page, "Channels").click();
  await chooseFile(page, "street.npy", channelsFrom30Degrees());
  await button(page, "Upload").click();
  await page.getByRole("heading", { name: "street" }).waitFor();
  await link(page, "Manual").click();
  await page.waitForURL(`${home}/manual/`);
  await open("/");
  await link(page, "API").click();
  await page.locator(".opblock").first().waitFor();
});
