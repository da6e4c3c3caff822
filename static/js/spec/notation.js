// Values as they are typed: a number, a list `1, 2, 3`, a range `0:2:14` as in MATLAB, or JSON.

/** @import { Spec } from "../types.js" */

import { isObject } from "./paths.js";

const STRING = /"(?:[^"\\\n]|\\.)*"/.source;

/** What the server takes beyond JSON. After a digit, % is a percentage without its quotes. */
const COMMENT = /(?:\/\/|#|%(?<!\d[ \t]*%)).*|\/\*[^]*?\*\//.source;
const TRAILING_COMMA = /,(?<![[{,:]\s*,)(?=\s*[\]}])/.source;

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
 * @param {string} text JSON, which may have comments and trailing commas.
 * @returns {Spec}
 */
export function parseSpec(text) {
  // Spaces stand for what is left out, so that an error's position is that in the text.
  const without = (/** @type {string} */ whole, /** @type {string} */ extra) =>
    whole.replace(new RegExp(`${STRING}|(${extra})`, "g"), (match, found) =>
      found ? match.replace(/\S/g, " ") : match,
    );
  const spec = JSON.parse(without(without(text, COMMENT), TRAILING_COMMA));
  if (!isObject(spec)) throw new SyntaxError("A spec is a JSON object.");
  return spec;
}
