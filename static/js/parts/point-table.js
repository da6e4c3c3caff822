// Every point of some curves, with a column for each field that any of them has.

/** @import { Drawing, Entry } from "../types.js" */

import { MISSING, brief, measure, quantityName, shortId } from "../core/format.js";
import { link, table } from "./blocks.js";

/** @param {string} field */
function heading(field) {
  const end = /_(low|high)$/.exec(field)?.[1];
  return end ? `95% ${end}` : quantityName(field);
}

const NOT_SHOWN = { warning: null, rate_percentiles: null };

/** The columns that say which point a row is. */
const PLACE = ["x", "snr_db", "ebn0_db"];

/**
 * @param {string} field
 * @param {any} value
 * @param {boolean} hasMeanBits Whether some report's size varies, so that its bits are a mean.
 */
function cell(field, value, hasMeanBits) {
  if (value == null) return MISSING;
  if (field === "codebook") return link(shortId(value), `#/codebooks/${value}`);
  if (field === "channel_set") return link(shortId(value), `#/channels/${value}`);
  if (typeof value === "string") return value.replace("_", " ");
  if (field === "feedback_bits") return value.toFixed(hasMeanBits ? 1 : 0);
  if (field.startsWith("sgcs")) return value.toFixed(4);
  return field === "x" || field.endsWith("_db") ? brief(value) : measure(value);
}

/**
 * @param {Entry[]} entries
 * @param {Drawing} [drawing] Their figure, unless it was refused.
 */
export function pointTable(entries, drawing) {
  /** @type {{legend: string, values: Record<string, unknown>}[]} */
  const points = entries.flatMap(({ result }, curve) =>
    result.points.map((point, at) => ({
      legend: drawing?.names[curve] ?? result.label,
      values: { ...point, ...NOT_SHOWN, closed_form: result.closed_form?.[at] },
    })),
  );
  // The table is wider than the page, so what the figure shows comes first.
  const drawn = [drawing?.x, drawing?.y].flatMap((axis) =>
    axis ? [axis.field, `${axis.field}_low`, `${axis.field}_high`] : [],
  );
  const all = new Set([...PLACE, ...drawn, ...points.flatMap(({ values }) => Object.keys(values))]);
  // Some curves have fields that the first lacks, and the closed form comes after those too.
  all.delete("closed_form");
  const fields = [...all, "closed_form"].filter((field) =>
    points.some(({ values }) => values[field] != null),
  );
  const hasMeanBits = points.some(({ values }) => !Number.isInteger(values.feedback_bits ?? 0));
  const rows = points.map(({ legend, values }) => [
    legend,
    ...fields.map((field) => cell(field, values[field], hasMeanBits)),
  ]);
  return table("Points", ["Curve", ...fields.map(heading)], rows);
}
