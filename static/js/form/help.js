// A field's explanation, from the little Markdown that the schema's descriptions hold.

/** @import { Field } from "../spec/schema.js" */

import { html } from "../core/dom.js";

const MARKS = /(`[^`]*`|\[[^\]]*\]\([\w-]+\.md[^)]*\))/;
const LINK = /^\[(.*)\]\(([\w-]+)\.md(.*)\)$/;

/**
 * It opens beside the form, which keeps its place.
 * @param {string} text
 * @param {string} page Its name, with any anchor.
 */
export const manualLink = (text, page) =>
  html("a", { href: `manual/${page}`, target: "_blank" }, text);

/** @param {string} markdown */
const rendered = (markdown) =>
  markdown.split(MARKS).map((piece, at) => {
    if (at % 2 === 0) return piece;
    const [, text, page, anchor] = LINK.exec(piece) ?? [];
    return page ? manualLink(text, page + anchor) : html("code", {}, piece.slice(1, -1));
  });

/** @param {string} markdown */
export const plainText = (markdown) => html("span", {}, rendered(markdown)).textContent ?? "";

/**
 * @param {Field} field
 * @param {unknown} value
 */
export function helpOn({ title, path, schema, choices }, value) {
  const chosen = choices.find((choice) => choice.value === (value ?? schema.default));
  const sentences = [
    schema.description,
    chosen?.description && `${chosen.title}: ${chosen.description}`,
    schema["x-default"] && `Default: ${schema["x-default"]}.`,
  ];
  return [
    html("b", {}, title),
    " ",
    html("code", {}, path),
    ...rendered(` ${sentences.filter(Boolean).join(" ")} `),
    manualLink("Manual", "specs"),
  ];
}
