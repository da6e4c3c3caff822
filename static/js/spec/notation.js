// Values as they are typed: a number, a list `1, 2, 3`, a range `0:2:14` as in MATLAB, or JSON.

/** @import { Spec } from "../types.js" */

import { isObject } from "./paths.js";

/**
 * @param {string} text
 * @param {RegExp} separator
 */
function numbersIn(text, separator) {
  const numbers = text.split(separator).map((part) => (part.trim() ? Number(part) : NaN));
  return numbers.every(Number.isFinite) ? numbers : [];
}

/**
 * Text that fits no notation stays text, for the server to accept or to explain.
 * @param {string} typed
 * @returns {unknown}
 */
export function parseValue(typed) {
  const text = typed.trim();
  if (!text) return undefined;
  const list = numbersIn(text, /[\s,]+/);
  if (list.length > 0) return list.length === 1 ? list[0] : list;
  const range = numbersIn(text, /:/);
  if (range.length === 2) return { from: range[0], to: range[1], step: 1 };
  if (range.length === 3) return { from: range[0], to: range[2], step: range[1] };
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

/** @param {unknown} value */
export function formatValue(value) {
  if (value == null) return "";
  if (typeof value === "string") return value;
  if (Array.isArray(value) && value.every(Number.isFinite)) return value.join(", ");
  const range = isObject(value) ? [value.from, value.step, value.to] : [null];
  return range.every(Number.isFinite) ? range.join(":") : JSON.stringify(value);
}

/**
 * Indented JSON, with each list of numbers on one line.
 * @param {Spec} spec
 */
export const formatSpec = (spec) =>
  // JSON escapes a line break in a string, so this cannot match inside one.
  JSON.stringify(spec, null, 2).replace(
    /\[\n([-+\d.e,\s]+)\]/g,
    (_, items) => `[${items.trim().replace(/\s+/g, " ")}]`,
  );

/**
 * @param {string} text
 * @returns {Spec}
 */
export function parseSpec(text) {
  const spec = JSON.parse(text);
  if (!isObject(spec)) throw new SyntaxError("A spec is a JSON object.");
  return spec;
}
