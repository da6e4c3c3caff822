// Chromium, and pages that fail their test on any console error or request to another host.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { PROXY_HOST, launchProxy } from "./nginx.js";
import { Server } from "./server.js";

const PATIENCE_MS = 60_000;

function findChromium() {
  const folders = process.env.PATH.split(delimiter);
  const onPath = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  const path = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(path, "put chromium on PATH, or set CHROMIUM");
  return path;
}

const browser = await chromium.launch({
  executablePath: findChromium(),
  args: ["--disable-gpu", "--disable-quic", `--host-resolver-rules=MAP ${PROXY_HOST} 127.0.0.1`],
});
after(() => browser.close());

/** Serves the dashboard from `folder`, under the headers that the server gives its own copy. */
async function serveFrom(folder, context, server) {
  const model = await fetch(`${server.url}/healthz`);
  const headers = Object.fromEntries(
    [...model.headers].filter(([name]) => !/^content-(type|length)$/.test(name)),
  );
  await context.route(
    ({ pathname }) => pathname === "/" || /^\/static\/(?!font\/)/.test(pathname),
    async (route) => {
      const { pathname, search } = new URL(route.request().url());
      // The server's own answer to `/?token=` sets the cookie.
      if (search) await route.fetch();
      const file = pathname === "/" ? "index.html" : pathname.slice("/static/".length);
      await route.fulfill({ headers, path: join(folder, file) });
    },
  );
}

/**
 * A new server, and a page for it. `provokes` matches the browser's own lines about the requests
 * that the test means to fail. With a `prefix`, the page is behind nginx. Other options go to the
 * browser's context.
 */
export async function setUp(t, { token, prefix, provokes, ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
  t.after(() => context.close());
  context.setDefaultTimeout(PATIENCE_MS);
  const server = await Server.launch(t, token);
  const home = prefix ? await launchProxy(t, server.url, prefix) : server.url;
  if (process.env.BEAMLAB_STATIC && !prefix)
    await serveFrom(process.env.BEAMLAB_STATIC, context, server);

  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => {
    const text = message.text();
    const isProvoked = text.startsWith("Failed to load resource") && provokes?.test(text);
    if (message.type() === "error" && !isProvoked) faults.push(text);
  });
  page.on("request", (request) => {
    const url = request.url();
    if (!url.startsWith(`${home}/`) && !/^(data|blob):/.test(url)) faults.push(`asked for ${url}`);
  });
  t.after(() => assert.deepEqual(faults, []));

  /** Loads a view afresh, so that nothing of the last one can be mistaken for it. */
  async function open(path) {
    await page.goto("about:blank");
    await page.goto(`${home}/#${path}`);
    await page.locator("h1").waitFor();
  }
  return { server, page, open, home };
}
