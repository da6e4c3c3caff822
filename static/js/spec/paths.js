// Reading and writing a spec by the paths that the server's errors use: `curves[1].precoding.id`.

/** @import { Spec } from "../types.js" */

/**
 * @param {unknown} value
 * @returns {value is Spec}
 */
export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * The names along a dotted path. Those in a family's `each` are themselves dotted.
 * @param {string} path
 */
const namesIn = (path) => (path.startsWith("each.") ? ["each", path.slice(5)] : path.split("."));

/**
 * The value at a path. Null counts as not set, as it does for the server.
 * @param {Spec | undefined} object
 * @param {string} path
 * @returns {any}
 */
export const valueAt = (object, path) =>
  namesIn(path).reduce((inner, name) => inner?.[name], object) ?? undefined;

/**
 * Sets a value. `undefined` removes it, along with any object that this leaves empty.
 * @param {Spec} object
 * @param {string} path
 * @param {unknown} value
 */
export function setValue(object, path, value) {
  /** @type {(holder: Spec, names: string[]) => void} */
  const put = (holder, [name, ...rest]) => {
    if (rest.length === 0) holder[name] = value;
    else put(isObject(holder[name]) ? holder[name] : (holder[name] = {}), rest);
    const isEmptied = rest.length > 0 && Object.keys(holder[name]).length === 0;
    if (isEmptied || holder[name] === undefined) delete holder[name];
  };
  put(object, namesIn(path));
}

/**
 * @param {unknown} one
 * @param {unknown} other
 */
export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * The curves of a spec. The server reads a lone curve as a list of one.
 * @param {Spec} spec
 * @returns {Spec[]}
 */
export const curvesOf = (spec) => [spec.curves ?? []].flat();

/**
 * A path from a spec's root, as the card that it is on and the rest.
 * @param {string} path
 */
export function splitPath(path) {
  const [, card = "", rest] = /^(curves\[\d+\]|defaults)?\.?(.*)$/s.exec(path) ?? [];
  return { card, rest };
}

/**
 * Whether `inner` is the path `outer` or lies within it.
 * @param {string} outer
 * @param {string} inner
 */
export const encloses = (outer, inner) =>
  outer === "" || inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);
