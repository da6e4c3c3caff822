// Tokens, a server that is away, text that looks like markup, and the API's own pages.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  assertUsable,
  button,
  download,
  field,
  group,
  link,
  untilCount,
} from "./support/checks.js";
import { berSpec, endlessSpec } from "./support/specs.js";

const TOKEN = "a+long&token/for#tests";

test("a token link signs in and leaves the address bar", async (t) => {
  const { server, page } = await setUp(t, { token: TOKEN, provokes: /401/ });
  const { id } = await server.api("/jobs", endlessSpec());
  const stream = page.waitForResponse(/events$/);
  await page.goto(`${server.url}/?token=${encodeURIComponent(TOKEN)}#/jobs/${id}`);
  assert.equal((await stream).status(), 200);
  assert.equal(page.url(), `${server.url}/#/jobs/${id}`);
  await button(page, "Cancel").click();
  assert.match((await download(page, "CSV")).content.toString(), /two antennas/);
  await page.getByText("The command that gives").click();
  await group(page, "curl command")
    .getByText('-H "Authorization: Bearer $BEAMLAB_TOKEN"')
    .waitFor();
});

test("without the token, a form asks for it and then opens the view that was wanted", async (t) => {
  const { server, page, open } = await setUp(t, { token: TOKEN, provokes: /401/ });
  await open("/presets");
  await field(page, "Token").fill("wrong");
  await button(page, "Sign in").click();
  await page.getByText("That token was not accepted.").waitFor();
  await assertUsable(page);
  await field(page, "Token").fill(TOKEN);
  await button(page, "Sign in").click();
  await button(page, "Run quickstart").waitFor();
  assert.equal(page.url(), `${server.url}/#/presets`);
});

test("the page says when the server is away, and carries on when it is back", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /net::ERR_/ });
  const { id } = await server.api("/jobs", endlessSpec());
  await open(`/jobs/${id}`);
  await page.getByText("running", { exact: true }).waitFor();
  await server.stop();
  const banner = page.getByRole("alert").getByText("The server is not answering");
  await banner.waitFor();
  await server.start();
  await banner.waitFor({ state: "detached" });
  await server.api(`/jobs/${id}/cancel`, {});
  await page.getByRole("status").getByText("cancelled").waitFor();
});

test("markup in a name, a label or an address stays text", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /404|422/ });
  const markup = '"><img id="planted" src="x"><b>bold</b>';
  const { id } = await server.run(
    berSpec({ name: markup, curves: [{ label: markup, antennas: 2 }] }),
  );
  const codebook = await server.api("/codebooks", {
    name: markup,
    vectors: [
      [
        [1, 0],
        [0, 0],
      ],
      [
        [0, 0],
        [1, 0],
      ],
    ],
  });
  const query = encodeURIComponent(markup);
  for (const [path, place] of [
    ["/jobs", "td"],
    [`/jobs/${id}`, ".entry"],
    [`/jobs/${id}`, "td"],
    [`/compare?curve=${id}.0&q=${query}`, "summary"],
    [`/new?spec=${encodeURIComponent(JSON.stringify({ kind: "ber", method: markup }))}`, "option"],
    [`/new?preset=${query}`, ".problem"],
    [`/codebooks/${codebook.id}`, "h1"],
  ]) {
    await open(path);
    await page.locator(place, { hasText: "<b>bold" }).first().waitFor({ state: "attached" });
    assert.equal(await page.locator("#planted").count(), 0, path);
  }
});

test("a page that does not exist says so", async (t) => {
  const { page, open } = await setUp(t, { provokes: /404/ });
  await open("/jobs/nothing");
  await page.getByRole("alert").getByText('there is no job with the id "nothing"').waitFor();
  await link(page, "Go to the jobs").click();
  await page.getByRole("heading", { name: "Welcome" }).waitFor();
});

test("/docs lists every operation without asking another host", async (t) => {
  const { server, page, open } = await setUp(t);
  const { paths } = await (await fetch(`${server.url}/openapi.json`)).json();
  await open("/");
  await link(page, "API").click();
  await untilCount(page.locator(".opblock"), Object.values(paths).flatMap(Object.keys).length);
  await page.getByText("Post a job", { exact: true }).click();
  await button(page, "Try it out").waitFor();
});
