// A job's spec as it was posted, in the spellings that the form knows.

/** @import { Job, Spec } from "../types.js" */
/** @import { Field, Kind } from "./schema.js" */

import { curvesOf, isObject, isSame, setValue, valueAt } from "./paths.js";
import { FAMILY, LABEL } from "./schema.js";

/**
 * Other tools write one item as a list of one, and `[]` for a field that is not set.
 * @param {unknown} value
 * @returns {any}
 */
function unwrapped(value) {
  if (isObject(value)) {
    const entries = Object.entries(value).filter(([, inner]) => !isSame(inner, []));
    return Object.fromEntries(entries.map(([name, inner]) => [name, unwrapped(inner)]));
  }
  if (!Array.isArray(value)) return value;
  return value.length === 1 && !Array.isArray(value[0])
    ? unwrapped(value[0])
    : value.map(unwrapped);
}

/**
 * What the server compares names by, so that `QAM16` is `16qam`.
 * @param {string} word
 */
const keyOf = (word) => word.toLowerCase().replace(/[^a-z]/g, "") + word.replace(/\D/g, "");

/**
 * @param {unknown} value
 * @param {Field} field
 * @returns {unknown}
 */
function respelt(value, field) {
  if (Array.isArray(value)) return value.map((item) => respelt(item, field));
  if (field.schema.type === "boolean") return /^(true|1|yes)$/i.test(String(value));
  if (typeof value !== "string") return value;
  return field.choices.find((choice) => keyOf(choice.value) === keyOf(value))?.value ?? value;
}

/**
 * Respells what `own` sets, and leaves out the fixed defaults that it only repeats.
 * @param {Spec} own
 * @param {Field[]} fields
 * @param {Spec} [shared] What it starts from.
 */
function tidy(own, fields, shared) {
  for (const field of fields) {
    for (const path of [field.path, `${FAMILY}.${field.path}`])
      if (valueAt(own, path) !== undefined) setValue(own, path, respelt(valueAt(own, path), field));
    const { path, schema, within, optionalObject } = field;
    // An optional object, or a form, would vanish with its last field.
    const isNeeded = within || optionalObject || valueAt(shared, path) !== undefined;
    if (!isNeeded && "default" in schema && isSame(valueAt(own, path), schema.default))
      setValue(own, path, undefined);
  }
}

/**
 * The draft has the job's seed, and its present names.
 * @param {Job} job
 * @param {Kind} kind
 */
export function cloneDraft(job, kind) {
  const { spec } = job;
  /** @type {Spec} */
  const draft = { ...unwrapped(job.posted_spec), kind: job.kind, seed: spec.seed };
  setValue(draft, "name", job.name ?? undefined);
  if (spec.curves) draft.curves = curvesOf(draft);
  if (job.is_relabelled) {
    // The members of a family can have labels of their own only as curves of their own.
    const hasFamily = [draft.defaults, ...draft.curves].some((one) => valueAt(one, FAMILY));
    if (hasFamily) Object.assign(draft, { curves: structuredClone(spec.curves), defaults: {} });
    delete draft.defaults?.[LABEL];
    curvesOf(draft).forEach((curve, at) => setValue(curve, LABEL, spec.curves[at][LABEL]));
  }
  tidy(draft, kind.job);
  for (const curve of curvesOf(draft)) tidy(curve, kind.curve, draft.defaults ?? undefined);
  if (isObject(draft.defaults)) tidy(draft.defaults, kind.curve);
  return draft;
}
