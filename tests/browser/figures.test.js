// A job's figure: what it shows, how it is changed, and that a download is the same.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import {
  button,
  cells,
  download,
  enter,
  field,
  group,
  marks,
  untilCount,
} from "./support/checks.js";
import { berSpec, designSpec, rateSpec } from "./support/specs.js";

test("the figure and the table show the server's numbers", async (t) => {
  const { server, page, open } = await setUp(t);
  const stop = { rel_error: 0, max_frames: 4000, min_ber: 1e-4 };
  const job = await server.run(berSpec({ snr_db: [0, 6, 60, 70], stop }));
  const [{ points }] = (await server.api(`/jobs/${job.id}/result`)).curves;
  assert.deepEqual([points[2].ber, points[3].stop], [0, "skipped"]);
  await open(`/jobs/${job.id}`);
  await untilCount(marks(page), 3);
  const tooltip = page.locator(".tooltip");
  await marks(page).nth(1).hover({ force: true });
  await tooltip.getByText(`: ${points[1].ber.toExponential(3)}`).waitFor();
  await marks(page).nth(2).hover({ force: true });
  await tooltip.getByText(`none seen, under ${points[2].ber_high.toExponential(3)}`).waitFor();
  await page.getByText("Every point").click();
  const rows = await cells(page, "Points");
  assert.deepEqual(rows[1].slice(1, 4), ["6", "6", points[1].ber.toExponential(3)]);
  assert.ok(rows[3].includes("skipped"));
});

test("what is renamed, hidden, moved and limited is what is downloaded", async (t) => {
  const { server, page, open } = await setUp(t, { provokes: /422/ });
  const curves = [1, 2, 3].map((antennas) => ({ antennas, label: `link ${antennas}` }));
  const { id } = await server.run(berSpec({ curves }));
  await open(`/jobs/${id}`);
  await button(page, "Rename the curve").first().click();
  await page.keyboard.type("lone $N_t$");
  await field(page, "Name of the job").fill("Figure 3");
  await button(page, "Save").click();
  await page.getByRole("heading", { name: "Figure 3" }).waitFor();
  await page.locator(".entry", { hasText: "lone" }).waitFor();
  await page.locator(".entry", { hasText: "link 2" }).click();
  await untilCount(marks(page), 8);
  await button(page, "Move up").last().click();
  await field(page, "y axis").selectOption("fer");
  await enter(page, "x to", "high");
  await page.getByRole("alert").getByText("one number").waitFor();
  await enter(page, "x to", "9");
  await page.reload();
  await untilCount(marks(page), 6);

  const file = await download(page, "SVG");
  assert.equal(file.name, "Figure-3.svg");
  const [shown, saved] = await page.evaluate((text) => {
    // The page's policy would refuse the file's own style sheet.
    const parsed = new DOMParser().parseFromString(
      text.replace(/<style>.*<\/style>/s, ""),
      "image/svg+xml",
    );
    const content = (root) => [
      ...[...root.querySelectorAll(".mark")].map(({ dataset }) => [dataset.x, dataset.y]),
      ...[...root.querySelectorAll("text:not(.hidden *)")].map((one) => one.textContent),
    ];
    return [document.querySelector(".picture"), parsed].map(content);
  }, file.content.toString());
  assert.deepEqual(saved, shown);
  assert.deepEqual(
    saved.filter((text) => /^l(one|ink)/.test(text)),
    ["lone Nt", "link 3"],
  );
  for (const [format, content] of [
    ["PDF", /^%PDF/],
    ["PNG", /^.PNG/],
    ["TeX", /xmax=9\b/],
    ["CSV", /lone/],
    ["MATLAB", /^MATLAB/],
    ["NumPy", /^PK/],
    ["JSON", /"ber_high"/],
  ]) {
    assert.match((await download(page, format)).content.toString("latin1"), content);
  }
});

test("a swept rate job shows rate, outage and SGCS", async (t) => {
  const { server, page, open } = await setUp(t);
  const sweep = { field: "rho", values: [0, 0.1, 0.2] };
  const curves = [{ antennas: 2, precoding: { scheme: "lte" } }];
  const { id } = await server.run(rateSpec({ snr_db: 5, sweep, outage_rate: 2, curves }));
  const [{ points }] = (await server.api(`/jobs/${id}/result`)).curves;
  await open(`/jobs/${id}`);
  for (const y of ["sgcs", "outage", "rate"]) {
    await field(page, "y axis").selectOption(y);
    await page.locator(`.mark[data-x="0.2"][data-y="${points[2][y]}"]`).waitFor();
  }
});

test("a curve's remark is shown as the server words it, and in Compare only with that curve", async (t) => {
  const { server, page, open } = await setUp(t);
  const rho = { code: "best", uplink_snr_db: 5 };
  const curves = [{ antennas: 4 }, { antennas: 4, rho, precoding: { scheme: "etype2" } }];
  const { id } = await server.run(rateSpec({ curves }));
  const { remarks } = await server.api(`/jobs/${id}/result`);
  const { text } = remarks.find((remark) => remark.curves.includes(1));
  for (const [path, count] of [
    [`/jobs/${id}`, 1],
    [`/compare?curve=${id}.1`, 1],
    [`/compare?curve=${id}.0`, 0],
  ]) {
    await open(path);
    await marks(page).first().waitFor();
    assert.equal(await page.getByText(text, { exact: true }).count(), count, path);
  }
});

test("a design shows its objective, history and beams, and its codebooks are grouped", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(designSpec({ criterion: "rate" }));
  const { codebooks } = await server.api(`/jobs/${id}/result`);
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 3);
  assert.deepEqual(
    (await cells(page, "Codebooks")).map(([, objective]) => Number(objective)),
    codebooks.map(({ objective }) => Number(objective.toPrecision(4))),
  );
  await untilCount(page.getByRole("img", { name: "Pattern of precoder" }), 4);
  await field(page, "y axis").selectOption("history");
  await untilCount(page.locator(".picture .curve"), 3);
  await open("/codebooks");
  await page.getByText("(2 earlier designs)").click();
  const { group: name } = await server.api(`/codebooks/${codebooks[0].id}`);
  await group(page, name)
    .getByRole("link", { name: /^rho = .*, 10 dB$/ })
    .first()
    .click();
  await page.getByRole("heading", { name: "Training history" }).waitFor();
});

test("the page and a downloaded SVG set their text in the figure's own font", async (t) => {
  const { server, page, open } = await setUp(t);
  const { id } = await server.run(berSpec({ curves: [{ label: "wide $W$ mmm", antennas: 2 }] }));
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 4);
  const file = await download(page, "SVG");
  const measure = async () => {
    const text = [...document.querySelectorAll("text")].find((one) => /wide/.test(one.textContent));
    const planned = Number(text.getAttribute("textLength"));
    text.removeAttribute("textLength");
    text.getBBox();
    await document.fonts.ready;
    const loaded = [...document.fonts].filter(({ status }) => status === "loaded");
    return [
      loaded.map(({ style }) => style),
      Math.abs(text.getComputedTextLength() / planned - 1) < 0.01,
    ];
  };
  assert.deepEqual(await page.evaluate(measure), [["normal", "italic"], true]);
  await page.goto(`data:image/svg+xml;base64,${file.content.toString("base64")}`);
  assert.deepEqual(await page.evaluate(measure), [["normal", "italic"], true]);
});

test("one SNR gives bars, and a job opens again with its figure as it was left", async (t) => {
  const { server, page, open } = await setUp(t);
  const curves = [1, 2, 3].map((antennas) => ({ antennas }));
  const { id } = await server.run(berSpec({ snr_db: 4, curves }));
  /** Does `edit`, and waits until the server has stored it. */
  const saved = (edit) =>
    Promise.all([page.waitForResponse((answer) => answer.request().method() === "PATCH"), edit]);
  const options = async () => (await server.api(`/jobs/${id}`)).figure_options;
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 3);
  assert.ok(await field(page, "Bars").isChecked());
  await saved(field(page, "Colour").last().selectOption("red"));
  await saved(field(page, "Marker").first().selectOption("diamond"));
  await saved(button(page, "Move up").last().click());
  await saved(page.locator(".entry").first().click());
  await saved(field(page, "Bars").uncheck());
  const left = { bars: "false", hide: "0", colours: ",red", markers: "diamond", order: "0,2,1" };
  assert.deepEqual(await options(), left);
  const drawing = () =>
    page.locator(".picture svg").evaluate((svg) => new XMLSerializer().serializeToString(svg));
  const shown = await drawing();

  await open(`/jobs/${id}?y=fer`);
  await untilCount(marks(page), 3);
  await open(`/jobs/${id}`);
  await untilCount(marks(page), 2);
  assert.equal(await drawing(), shown);
  const own = await fetch(`${server.url}/api/v1/jobs/${id}/result.svg`);
  assert.equal((await download(page, "SVG")).content.toString(), await own.text());
  await saved(button(page, "Reset").click());
  assert.deepEqual(await options(), { order: "0,2,1" });
});

test("beam patterns take an NR codebook's panel, with its rows and polarisations", async (t) => {
  const { server, page, open } = await setUp(t);
  const curves = [{ antennas: 8, precoding: { scheme: "nr", panel: [2, 2] } }];
  await server.run(rateSpec({ curves }));
  const [{ id }] = (await server.api("/codebooks")).codebooks;
  await open(`/codebooks/${id}`);
  // The second of eight beams along the row has sin θ = 1/4, and each polarisation gains 4².
  await field(page, "Precoders").selectOption("P32 to P63");
  await untilCount(page.getByText("32 at 14.5°"), 32);
  await field(page, "Array").selectOption("One row of 8");
  await untilCount(page.getByText("32 at 14.5°"), 0);
});
