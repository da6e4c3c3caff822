// Values as they are typed: a number, a list `1, 2, 3`, a range `0:2:14` as in MATLAB, or JSON.

/** @import { Spec } from "../types.js" */

import { isObject } from "./paths.js";

/**
 * A number or JSON. Other text, such as `0:2:14` or `4%`, is for the server to read or to explain.
 * @param {string} typed
 * @returns {unknown}
 */
export function parseValue(typed) {
  const text = typed.trim();
  if (!text) return undefined;
  try {
    const value = JSON.parse(text);
    return typeof value === "object" || Number.isFinite(value) ? value : text;
  } catch {
    return text;
  }
}

/**
 * The values of a family. The server reads lists of numbers from text, but not those with words.
 * @param {string} typed
 */
export function parseValues(typed) {
  const value = parseValue(typed);
  if (typeof value !== "string" || /^[-+\d.e%:,;\s[\]]+$/.test(value)) return value;
  return value
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(parseValue);
}

/** @param {unknown} value */
export function formatValue(value) {
  if (value == null) return "";
  if (typeof value === "string") return value;
  if (Array.isArray(value) && value.every((item) => typeof item !== "object"))
    return value.join(", ");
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
