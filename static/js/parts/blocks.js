// The blocks that pages are made of.

/** @import { Child, Children } from "../core/dom.js" */
/** @import { Remark } from "../types.js" */

import { API, send } from "../core/api.js";
import { button, div, html, span } from "../core/dom.js";
import { oneAtATime, reportIn } from "./problems.js";

/**
 * @param {string} title
 * @param {Children} actions
 * @param {Children} content
 */
export const page = (title, actions, ...content) =>
  div("stack", div("heading", html("h1", {}, title), div("row", ...actions)), ...content);

/** @param {string} title The new one of the page that is shown. */
export function retitle(title) {
  document.querySelector("h1")?.replaceChildren(title);
  document.title = `${title} · beamlab`;
}

/**
 * @param {string} title
 * @param {Children} content
 */
export const card = (title, ...content) =>
  html("section", { class: "card stack" }, title && html("h2", {}, title), ...content);

/**
 * @param {string} text
 * @param {string} href
 */
export const link = (text, href) => html("a", { href, "data-key": href }, text);

/**
 * @param {string} text
 * @param {string} href
 * @param {string | true} [download] Makes it save a file: under this name, or the server's.
 */
export const buttonLink = (text, href, download) =>
  html("a", { class: "button", href, download }, text);

/**
 * A table that scrolls sideways by itself when it is too wide. On a phone, a row becomes a short list,
 * so that no number is cut off.
 * @param {string} name
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {number} textColumns How many columns come before those of numbers.
 */
export function table(name, headings, rows, textColumns = 1) {
  /** @type {(tag: "th" | "td", cells: Child[]) => HTMLElement} */
  const row = (tag, cells) => {
    const cell = (/** @type {Child} */ content, /** @type {number} */ at) =>
      html(tag, { class: at >= textColumns && "number", "data-heading": headings[at] }, content);
    return html("tr", {}, cells.map(cell));
  };
  const body = rows.map((cells) => row("td", cells));

  return html(
    "div",
    { class: "scroller stacked", tabindex: 0, role: "group", "aria-label": name, "data-key": name },
    html("table", {}, html("thead", {}, row("th", headings)), html("tbody", {}, body)),
  );
}

/**
 * @param {string[]} texts
 * @param {"Notes" | "Warnings"} sort
 */
const remarkList = (texts, sort) =>
  texts.length > 0 &&
  html(
    "ul",
    { class: sort === "Notes" ? "notice plain" : "notice", "aria-label": sort },
    texts.map((text) => html("li", {}, sort === "Warnings" && html("b", {}, "Warning: "), text)),
  );

/** @param {{warnings?: string[], notes?: string[]}} holder */
export const remarks = ({ warnings = [], notes = [] }) => [
  remarkList(warnings, "Warnings"),
  remarkList(notes, "Notes"),
];

/** @param {Remark[]} all Those of a result. */
export function resultRemarks(all) {
  const of = (/** @type {Remark["level"]} */ wanted) =>
    all.filter(({ level }) => level === wanted).map(({ text }) => text);
  return remarks({ warnings: of("warning"), notes: of("note") });
}

/** @param {Record<string, Child>} facts Those that are empty are left out. */
export function factList(facts) {
  const entries = Object.entries(facts).map(
    ([term, value]) => value && html("div", {}, html("dt", {}, term), html("dd", {}, value)),
  );
  return html("dl", { class: "card facts" }, entries);
}

/**
 * @param {Child | Child[]} links
 * @param {boolean} areOfCurves
 */
export const numbersCard = (links, areOfCurves) =>
  card(
    "Download the numbers",
    div("row", links, areOfCurves && span("hint", "A file has every curve, hidden ones too.")),
  );

/**
 * @param {string} path A resource under the API.
 * @param {Record<string, string>} formats What to add to `path`, by the name of the format.
 * @param {string} [jsonName] The file name for `path` itself, if that is offered. The server names the other files.
 */
export function downloads(path, formats, jsonName, areOfCurves = false) {
  const all = jsonName ? { ...formats, JSON: "" } : formats;
  const links = Object.entries(all).map(([name, suffix]) =>
    buttonLink(name, API + path + suffix, suffix ? true : jsonName),
  );
  return numbersCard(links, areOfCurves);
}

/**
 * Deletes something stored once the user agrees, and returns to its list.
 * @param {"jobs" | "codebooks" | "channels"} collection
 * @param {string} id
 * @param {() => string | Promise<string>} question
 * @param {Element} problems Where a refusal is shown.
 */
export function deleteButton(collection, id, question, problems) {
  const remove = async () => {
    if (!confirm(await question())) return;
    await send(`/${collection}/${id}`, { method: "DELETE" });
    location.hash = `#/${collection}`;
  };
  return button("Delete", oneAtATime(remove, reportIn(problems)), { class: "danger" });
}
