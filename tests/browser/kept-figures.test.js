// A figure's edits are kept, and a mistake in one never costs the figure.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  download,
  enter,
  field,
  group,
  link,
  marks,
  untilCount,
} from "./support/checks.js";
import { berSpec, endlessSpec, rateSpec } from "./support/specs.js";

const twoCurves = () =>
  berSpec({
    name: "pair",
    curves: [1, 2].map((antennas) => ({ antennas, label: `link ${antennas}` })),
  });

async function untilSaved(server, id, options) {
  for (let tries = 600; ; tries--) {
    try {
      return assert.deepEqual((await server.api(`/jobs/${id}`)).figure_options, options);
    } catch (error) {
      if (tries === 0) throw error;
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  }
}

test("an older view saves only what is changed in it", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(twoCurves());
  await open(`/jobs/${id}?legend=none`);
  await untilCount(marks(page), 8);
  const body = JSON.stringify({ name: "newer", figure_options: { width: "page", colours: "red" } });
  await fetch(`${server.url}/api/v1/jobs/${id}`, { method: "PATCH", body });
  await field(page, "Colour").last().selectOption("gold");
  await field(page, "Intervals").uncheck();
  await untilSaved(server, id, { width: "page", intervals: "false", colours: "red,gold" });
  await button(page, "Rename the curve").first().click();
  await page.keyboard.type("lone");
  await button(page, "Save").click();
  await page.getByRole("heading", { name: "newer" }).waitFor();
});

test("a slow click reaches a row that is drawn anew under it", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(twoCurves());
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 8);
  const rename = button(page, "Rename the curve").first();
  for (const [limit, pressed] of [
    ["8", field(page, "link 2")],
    ["9", rename],
  ]) {
    await field(page, "x to").fill(limit);
    const row = await rename.elementHandle();
    await pressed.hover();
    await page.mouse.down();
    await row.waitForElementState("hidden");
    await page.mouse.up();
  }
  await page.getByRole("dialog").waitFor();
  await untilSaved(server, id, { xlim: ",9", hide: "1" });
});

test("a limit is saved though a click, a reload or a failure follows it", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /net::ERR_/ });
  const { id } = await server.run(twoCurves());
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 8);
  await field(page, "x to").fill("9");
  await link(page, "Presets").click();
  await untilSaved(server, id, { xlim: ",9" });
  await page.goBack();
  await field(page, "x from").fill("3");
  await page.reload();
  await untilSaved(server, id, { xlim: "3,9" });
  await page.route(`**/jobs/${id}`, (route) =>
    route.request().method() === "PATCH" ? route.abort() : route.fallback(),
  );
  await field(page, "Intervals").uncheck();
  await page.getByText("not saved yet").waitFor();
  await page.unroute(`**/jobs/${id}`);
  await untilSaved(server, id, { xlim: "3,9", intervals: "false" });
  await page.getByText("not saved yet").waitFor({ state: "detached" });
});

test("what cannot be drawn is explained beside its box, and the figure stays", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const { id } = await server.run(twoCurves());
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 8);
  for (const [name, text, reason] of [
    ["Compare at", "10^-3", "“Compare at” is"],
    ["y from", "0", "The y range holds 0; allowed: numbers above 0, unless y scale is linear"],
    ["x from", "2,5", "“x from” takes one number"],
  ]) {
    await enter(page, name, text);
    await field(page, name).locator("../..").getByRole("alert").getByText(reason).waitFor();
    assert.deepEqual([await field(page, name).inputValue(), await marks(page).count()], [text, 8]);
  }
  assert.equal(await field(page, "x to").inputValue(), "");
  await enter(page, "x from", "2.5");
  await untilSaved(server, id, { xlim: "2.5," });
  await open(`/jobs/${id}?ylim=junk`);
  await untilCount(marks(page), 8);
  await page.getByText("It was left out").waitFor();
});

test("a menu stays open while a job runs", async (t) => {
  const { server, page, open } = await setUp(t);
  await open(`/jobs/${(await server.api("/jobs", endlessSpec())).id}`);
  await field(page, "Colour").click();
  const menu = await field(page, "Colour").elementHandle();
  for (let times = 0; times < 3; times++) await page.waitForResponse("**/figures");
  assert.ok(await menu.evaluate((select) => select.isConnected && select.matches(":open")));
});

test("Compare keeps colours, marks what is unfinished, gives a table and outlives a job", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /404|422/ });
  const [{ id }, other, rate] = [
    await server.run(twoCurves()),
    await server.run(berSpec()),
    await server.run(rateSpec()),
  ];
  const endless = await server.api("/jobs", endlessSpec());
  await server.api(`/jobs/${endless.id}/cancel`, {});
  const url = (job) => `${server.url}/api/v1/jobs/${job}`;
  await fetch(url(id), { method: "PATCH", body: '{"figure_options": {"colours": ",red"}}' });
  await open(`/compare?curve=${id}.1&curve=${other.id}.0&curve=${endless.id}.0`);
  await page.locator(".entry", { hasText: "(unfinished)" }).waitFor();
  await group(page, "Curves").getByText("cancelled").waitFor();
  assert.equal(await field(page, "Colour").first().inputValue(), "red");
  const lines = (await download(page, "CSV")).content.toString().trim().split("\n");
  assert.deepEqual([lines.length, lines[1].split(",", 2)], [10, [id, "link 2"]]);
  await page.getByText("hidden ones too").waitFor();

  await fetch(url(other.id), { method: "DELETE" });
  await field(page, "Intervals").uncheck();
  await page.getByText("does not exist").waitFor();
  await untilCount(page.locator(".picture .entry[data-series]"), 2);

  const third = await server.run(berSpec());
  await open(`/compare?curve=${id}.0&curve=${third.id}.0`);
  await untilCount(marks(page), 8);
  await fetch(url(third.id), { method: "DELETE" });
  assert.equal((await download(page, "CSV")).content.toString().trim().split("\n").length, 5);

  await open(`/compare?curve=${id}.0&curve=${rate.id}.0`);
  await page.getByText("measure different things").waitFor();
  const choices = await field(page, "y axis").getByRole("option").allTextContents();
  assert.ok(choices.includes("SNR (dB)") && !choices.some((one) => /low|high|Snr/.test(one)));
});

test("a name in any script reaches a download, and no number is cut on a phone", async (t) => {
  const { server, page, open } = await setUp(t, { viewport: { width: 360, height: 740 } });
  const { id } = await server.run(berSpec({ name: "Рисунок 图" }));
  await open(`/jobs/${id}`);
  await page.getByText("Every point").click();
  const points = group(page, "Points");
  assert.ok(await points.evaluate((table) => table.scrollWidth <= table.clientWidth));
  for (const [name, extension] of [
    ["SVG", "svg"],
    ["CSV", "csv"],
  ])
    assert.equal((await download(page, name)).name, `Рисунок-图.${extension}`);
  await open("/channels");
  const [form, list] = [page.locator("form"), page.getByText("No channel sets yet")];
  assert.ok((await form.boundingBox()).y < (await list.boundingBox()).y);
});
