// What the tests look for on a page.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import axe from "axe-core";

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const field = (scope, name) => scope.getByLabel(name, { exact: true });
export const group = (scope, name) => scope.getByRole("group", { name, exact: true });
export const marks = (page) => page.locator(".picture .mark");

/** Types `text` into a field that takes effect once it is left. */
export async function enter(page, name, text) {
  await field(page, name).fill(text);
  await field(page, name).blur();
}

export const chooseFile = (page, name, content) =>
  field(page, "File").setInputFiles({
    name,
    mimeType: "application/octet-stream",
    buffer: Buffer.from(content),
  });

/** The editor's spec. */
export const draft = async (page) => JSON.parse(await field(page, "Spec as JSON").inputValue());

/** Waits until the server has accepted the editor's spec, at this size. */
export const untilReady = (page, size) => page.getByText(`Ready: ${size}`).waitFor();

/** Waits until `locator` finds exactly `count` elements. */
export async function untilCount(locator, count) {
  if (count > 0) await locator.nth(count - 1).waitFor({ state: "attached" });
  await locator.nth(count).waitFor({ state: "detached" });
}

/** The text of each cell of the table `name`, by row, once it is shown. */
export async function cells(page, name) {
  const table = group(page, name);
  await table.waitFor();
  return table.evaluate((element) =>
    [...element.querySelectorAll("tbody tr")].map((row) =>
      [...row.cells].map((cell) => cell.textContent),
    ),
  );
}

/** Runs the editor's spec, and gives the job that the page then opens. */
export async function runDraft(page, server) {
  await button(page, "Run job").click();
  await page.waitForURL(/#\/jobs\/\w+$/);
  return server.api(new URL(page.url()).hash.slice(1));
}

/** The name and content of the file that the link or button `name` downloads. */
export async function download(page, name) {
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    link(page, name).or(button(page, name)).click(),
  ]);
  return { name: file.suggestedFilename(), content: await readFile(await file.path()) };
}

/** Fails on a serious or critical finding of axe, or if the page scrolls sideways. */
export async function assertUsable(page) {
  // Evaluated rather than added as a script, which the content security policy forbids.
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  const findings = violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
  assert.deepEqual(findings, [], page.url());
  const excess = await page.locator("html").evaluate((root) => root.scrollWidth - root.clientWidth);
  assert.equal(excess, 0, `${page.url()} scrolls sideways`);
}
