// The parts of a spec (the job, its shared settings and each curve), and which fields apply in each.

/** @import { Spec } from "../types.js" */
/** @import { Condition, Field, Kind } from "./schema.js" */

import { curvesOf, isObject, valueAt } from "./paths.js";
import { FAMILY, SCHEME, isOfOtherForm, isRequired } from "./schema.js";

/** A spec's object whose fields share a card. */
export class Part {
  /**
   * The part with its defaults, from the last check that it passed.
   * @type {Spec | undefined}
   */
  resolved;

  /**
   * What that check made of it: one object, or several for a family or for shared settings.
   * @type {Spec[]}
   */
  outcomes = [];

  /**
   * The fields that most curves require, and that this one passed its last check without.
   * @type {Field[]}
   */
  spared = [];

  /**
   * For shared settings: the curves that start from them.
   * @type {Part[]}
   */
  heirs = [];

  /**
   * @param {string} path As the server's errors give it.
   * @param {Spec} own Edited in place.
   * @param {Field[]} fields
   * @param {{shared?: Spec, job?: Spec}} around
   */
  constructor(path, own, fields, { shared, job } = {}) {
    this.path = path;
    this.own = own;
    this.fields = fields;
    this.shared = shared;
    this.job = job;
  }

  /** @param {string} path */
  field(path) {
    return this.fields.find((field) => field.path === path);
  }

  /**
   * What was given for this part, or for all curves.
   * @param {string} path
   */
  given(path) {
    return valueAt(this.own, path) ?? valueAt(this.shared, path);
  }

  /**
   * The different values that the server last filled in for a field that is left empty here. One is
   * `undefined` if a curve takes the field and goes without, as a square precoder does its rank.
   * @param {string} path
   * @returns {unknown[]}
   */
  filledIn(path) {
    const field = this.field(path);
    const open = this.heirs.filter((heir) => valueAt(heir.own, path) === undefined);
    const takers = [this, ...open].filter(
      (part) => field && part.applies(field) && !part.variation(path),
    );
    const values = takers.flatMap(({ outcomes }) => outcomes.map((one) => valueAt(one, path)));
    if (values.every((value) => value === undefined)) return [];
    return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
  }

  /**
   * What sets the field in place of one value.
   * @param {string} path
   */
  variation(path) {
    if (this.job?.sweep?.field === path) return "swept";
    return this.given(`${FAMILY}.${path}`) === undefined ? undefined : "one for each curve";
  }

  /**
   * The values that a field has after defaults. Null if that is not known until the next check.
   * @param {string} path
   * @returns {unknown[] | null}
   */
  #values(path) {
    const field = this.field(path);
    if (field && !this.applies(field)) return [undefined];
    if (this.job?.sweep?.field === path) return [this.job.sweep.values ?? 0];
    const value = this.given(`${FAMILY}.${path}`) ?? this.given(path) ?? field?.schema.default;
    if (value !== undefined || !field?.schema["x-default"]) return [value].flat();
    const derived = valueAt(this.resolved, path);
    return derived === undefined ? null : [derived];
  }

  /** @type {(condition: Condition) => boolean} */
  #holds = (condition) => {
    if ("any" in condition) return condition.any.some(this.#holds);
    const values = condition.field === null ? [undefined] : this.#values(condition.field);
    const fits = (/** @type {any} */ value) =>
      condition.in ? condition.in.includes(value) : (value !== undefined) === condition.set;
    // A default that is not known yet may be any value, but it was not set.
    return values?.some(fits) ?? condition.set !== true;
  };

  /**
   * Whether the field's conditions hold here, or may. For shared settings, on any one curve.
   * @param {Field} field
   * @returns {boolean}
   */
  allows(field) {
    if (this.heirs.length === 0) return field.when.every(this.#holds);
    return this.heirs.some((heir) => heir.allows(field));
  }

  /**
   * Whether a field has an effect here, or may have.
   * @param {Field} field
   * @returns {boolean}
   */
  applies(field) {
    return !isOfOtherForm(field, (path) => this.given(path)) && this.allows(field);
  }
}

/**
 * @param {Spec} spec
 * @param {Kind} kind
 * @param {Spec} shared The spec's `defaults`, or an object that is to become them.
 */
export function partsOf(spec, kind, shared) {
  const job = new Part("", spec, kind.job);
  if (kind.curve.length === 0) return { job, curves: [], all: [job] };
  const curves = curvesOf(spec).flatMap((own, at) =>
    isObject(own) ? [new Part(`curves[${at}]`, own, kind.curve, { shared, job: spec })] : [],
  );
  const defaults = new Part("defaults", shared, kind.curve, { job: spec });
  defaults.heirs = curves;
  return { job, defaults, curves, all: [job, defaults, ...curves] };
}

/**
 * Gives each curve its resolved form. A family has several, and so hides those between it and another.
 * @param {Part[]} curves
 * @param {Spec[]} resolved
 */
export function takeResolved(curves, resolved) {
  const isFamily = (/** @type {Part} */ curve) => curve.given(FAMILY) !== undefined;
  const after = [...curves].reverse().findIndex(isFamily);
  const hidden = resolved.slice(curves.findIndex(isFamily), resolved.length - after);
  curves.forEach((curve, at) => {
    if (!curves.slice(0, at + 1).some(isFamily)) curve.resolved = resolved[at];
    else if (!curves.slice(at).some(isFamily)) curve.resolved = resolved.at(at - curves.length);
    else curve.resolved = undefined;
    const mayBeOwn = (/** @type {Spec} */ one) =>
      [undefined, valueAt(one, SCHEME)].includes(curve.given(SCHEME));
    curve.outcomes = curve.resolved ? [curve.resolved] : hidden.filter(mayBeOwn);
    const isAbsent = (/** @type {Field} */ { path }) =>
      curve.resolved && valueAt(curve.resolved, path) === undefined && !curve.variation(path);
    curve.spared = curve.fields.filter(
      (field) => isRequired(field) && curve.applies(field) && isAbsent(field),
    );
  });
}
