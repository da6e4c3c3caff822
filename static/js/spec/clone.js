// A job's spec without what the server filled in, so that it follows whatever is then changed.

/** @import { Spec } from "../types.js" */
/** @import { Field, Kind } from "./schema.js" */

import { Refusal } from "../core/api.js";
import { checkSpec, isMadeUp } from "../core/jobs.js";
import { asRange } from "./notation.js";
import { curvesOf, isSame, setValue, splitPath, valueAt } from "./paths.js";
import { LABEL, SCHEME, isRequired } from "./schema.js";

/**
 * A value that the server may have derived from others, in the job (-1) or in a curve.
 * @typedef {{at: number, field: Field, isKept: boolean}} Candidate
 */

/** @type {(spec: Spec, at: number) => Spec} */
const ownerIn = (spec, at) => (at < 0 ? spec : curvesOf(spec)[at]);

/**
 * Removes fixed defaults and made-up labels, and lists the values that may have been derived.
 * @param {Spec} draft
 * @param {Kind} kind
 * @returns {Candidate[]}
 */
function dropFixedDefaults(draft, kind) {
  return [draft, ...curvesOf(draft)].flatMap((owner, position) =>
    (position === 0 ? kind.job : kind.curve).flatMap((field) => {
      const { path, schema, within } = field;
      const value = valueAt(owner, path);
      // An optional object, or a form, would vanish with its last field.
      if (within || (field.optionalObject && !schema["x-advanced"])) return [];
      if (path === LABEL ? isMadeUp(value) : value === undefined || isSame(value, schema.default))
        setValue(owner, path, undefined);
      else if (schema["x-values"] && Array.isArray(value)) setValue(owner, path, asRange(value));
      else if (schema["x-default"] && path !== LABEL)
        return [{ at: position - 1, field, isKept: false }];
      return [];
    }),
  );
}

/**
 * Only the server knows how a default is derived, so it is asked which values come back by themselves.
 * @param {Spec} spec
 * @param {Kind} kind
 * @param {AbortSignal} signal
 */
export async function cloneDraft(spec, kind, signal) {
  const base = structuredClone(spec);
  const candidates = dropFixedDefaults(base, kind);

  /** @param {Candidate[]} removed */
  function without(removed) {
    const draft = structuredClone(base);
    for (const { at, field } of removed) setValue(ownerIn(draft, at), field.path, undefined);
    return draft;
  }

  /** @param {Candidate[]} removed */
  const resolve = (removed) =>
    checkSpec(without(removed), signal).then(
      (checked) => checked.spec,
      (error) => (error instanceof Refusal ? error : Promise.reject(error)),
    );

  // A job whose codebook has been deleted is refused whatever is left out.
  const whole = await resolve([]);
  if (whole instanceof Refusal) return base;

  /**
   * Those of `removed` that must be put back first, since others may follow from them.
   * @param {Candidate[]} removed
   */
  async function missed(removed) {
    const found = await resolve(removed);
    if (found instanceof Refusal) {
      const { card, rest } = splitPath(found.field);
      const near = removed.filter(({ at }) => card === (at < 0 ? "" : `curves[${at}]`));
      const named = near.find(({ field }) => field.path === rest);
      if (!named) return [near[0] ?? removed[0]];
      // What one curve must be given, so must its like; this saves asking about each.
      const schemeAt = (/** @type {number} */ at) => valueAt(ownerIn(base, at), SCHEME);
      const isLike = (/** @type {number} */ at) =>
        named.field.when.length === 0 || schemeAt(at) === schemeAt(named.at);
      return removed.filter(({ at, field }) => field === named.field && isLike(at));
    }
    const differing = removed.filter(
      ({ at, field: { path } }) =>
        !isSame(valueAt(ownerIn(found, at), path), valueAt(ownerIn(whole, at), path)),
    );
    return differing.filter(({ at }, position) => differing[position - 1]?.at !== at);
  }

  const dropped = () => candidates.filter(({ isKept }) => !isKept);
  while (dropped().length > 0) {
    const needed = await missed(dropped());
    if (needed.length === 0) break;
    for (const candidate of needed) candidate.isKept = true;
  }
  // A value that was put back may follow from one that was put back after it.
  for (const field of kind.curve) {
    // A scheme's size stays, as it is what a user would have given.
    if (isRequired(field) && field.when.length > 0) continue;
    const doubtful = candidates.filter(
      (one, position) =>
        one.field === field &&
        one.isKept &&
        candidates.slice(position + 1).some(({ at, isKept }) => at === one.at && isKept),
    );
    const found = doubtful.length > 0 && (await resolve([...dropped(), ...doubtful]));
    if (!found || found instanceof Refusal) continue;
    for (const one of doubtful)
      one.isKept = !isSame(ownerIn(found, one.at), ownerIn(whole, one.at));
  }
  return without(dropped());
}
