// Reading and writing a spec by the paths that the server's errors use: `curves[1].precoding.id`.

/** @import { Spec } from "../types.js" */

/**
 * @param {unknown} value
 * @returns {value is Spec}
 */
export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * @param {Spec} object
 * @param {string} path Names joined by dots.
 * @returns {any}
 */
export const valueAt = (object, path) =>
  path.split(".").reduce((inner, name) => inner?.[name], object);

/**
 * Sets a value. `undefined` removes it, along with any object that this leaves empty.
 * @param {Spec} object
 * @param {string} path Names joined by dots.
 * @param {unknown} value
 */
export function setValue(object, path, value) {
  const [name, ...rest] = path.split(".");
  if (rest.length > 0) {
    const inner = isObject(object[name]) ? object[name] : {};
    setValue(inner, rest.join("."), value);
    value = Object.keys(inner).length > 0 ? inner : undefined;
  }
  if (value === undefined) delete object[name];
  else object[name] = value;
}

/**
 * Whether `inner` is the path `outer` or lies within it.
 * @param {string} outer
 * @param {string} inner
 */
export const encloses = (outer, inner) =>
  outer === "" || inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);
