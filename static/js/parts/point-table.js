// Every point of some curves, with a column for each field that any of them has.

/** @import { Entry } from "../types.js" */

import { MISSING, asWords, brief, measure, shortId } from "../core/format.js";
import { link, table } from "./blocks.js";

/** @type {Record<string, string>} */
const HEADINGS = {
  x: "Swept value",
  snr_db: "SNR (dB)",
  ebn0_db: "Eb/N0 (dB)",
  ber: "BER",
  fer: "FER",
  sgcs: "SGCS",
  stop: "Ended by",
};

/** @param {string} field */
function heading(field) {
  const end = /_(low|high)$/.exec(field)?.[1];
  if (end) return `95% ${end}`;
  return HEADINGS[field] ?? asWords(field.replace(/^sgcs_(\d)$/, "SGCS, layer $1"));
}

/**
 * @param {string} field
 * @param {any} value
 */
function cell(field, value) {
  if (value == null) return MISSING;
  if (field === "codebook") return link(shortId(value), `#/codebooks/${value}`);
  if (field === "channel_set") return link(shortId(value), `#/channels/${value}`);
  if (typeof value === "string") return value.replace("_", " ");
  return field === "x" || field.endsWith("_db") ? brief(value) : measure(value);
}

/**
 * @param {Entry[]} entries
 * @param {string[]} legends
 */
export function pointTable(entries, legends) {
  /** @type {{legend: string, values: Record<string, unknown>}[]} */
  const points = entries.flatMap(({ result }, curve) =>
    result.points.map((point, at) => ({
      legend: legends[curve] ?? result.label,
      values: { x: null, ...point, warning: null, closed_form: result.closed_form?.[at] },
    })),
  );
  const all = new Set(points.flatMap(({ values }) => Object.keys(values)));
  // Some curves have fields that the first lacks, and the closed form comes after those too.
  all.delete("closed_form");
  const fields = [...all, "closed_form"].filter((field) =>
    points.some(({ values }) => values[field] != null),
  );
  const rows = points.map(({ legend, values }) => [
    legend,
    ...fields.map((field) => cell(field, values[field])),
  ]);
  return table("Points", ["Curve", ...fields.map(heading)], rows);
}
