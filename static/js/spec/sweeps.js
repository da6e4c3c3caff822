// The menu of fields to sweep, and what choosing one fills in.

/** @import { Spec } from "../types.js" */
/** @import { partsOf } from "./parts.js" */
/** @import { Choice, Field, Kind } from "./schema.js" */

import { isObject, isSame, setValue, valueAt } from "./paths.js";
import { SCHEME } from "./schema.js";

/** @typedef {ReturnType<typeof partsOf>} Parts */

const USUAL_SNR_DB = 10;
const USUAL_RICE_K = 3;

/** @param {Field} field */
const groupOf = ({ path, section }) => (/^rho\b/.test(path) ? "Feedback link" : section || "Link");

/**
 * Whether a field makes a form by itself, as the uplink's SNR does. A sweep of it needs nothing else.
 * @param {Field} field
 */
const makesForm = ({ name, within }) =>
  within &&
  Object.entries(within.form.properties).every(
    ([other, one]) => Boolean(one["x-required"]) === (other === name),
  );

/**
 * The fields that these curves have, by group, and then the rest.
 * @param {Kind} kind
 * @param {Parts} parts
 * @returns {Choice[]}
 */
export function sweepChoices({ curve, sweeps }, { curves }) {
  const fields = curve.filter(({ path }) => path in sweeps);
  const isUsable = (/** @type {Field} */ field) =>
    curves.some((one) => (makesForm(field) ? one.allows(field) : one.applies(field)));
  /** @type {(field: Field, group: string) => Choice} */
  const choice = ({ path, title }, group) => ({ value: path, title, group });
  const unused = fields.filter((field) => !isUsable(field));
  return [
    ...fields.filter(isUsable).map((field) => choice(field, groupOf(field))),
    ...unused.map((field) => choice(field, "Not used by these curves")),
  ];
}

/**
 * Gives the field that was just chosen some values, and the job the one SNR that a sweep runs at.
 * @param {Spec} spec Edited in place.
 * @param {Kind} kind
 * @param {Parts} parts
 * @returns {() => void} Takes back all but the values, where the user has not changed it since.
 */
export function startSweep(spec, kind, { defaults, curves }) {
  /** @type {(() => void)[]} */
  const undoers = [];
  /** @type {(holder: Spec, path: string, value: unknown) => void} */
  function fillIn(holder, path, value) {
    const [before, filled] = [valueAt(holder, path), structuredClone(value)];
    setValue(holder, path, value);
    undoers.push(() => isSame(valueAt(holder, path), filled) && setValue(holder, path, before));
  }

  const { sweep } = spec;
  const hasAny = (/** @type {string[]} */ schemes) =>
    curves.some((one) => schemes.includes(one.given(SCHEME)));
  sweep.values = kind.sweeps[sweep.field]?.find(
    ({ schemes }) => !schemes || hasAny(schemes),
  )?.values;

  const axis = spec.ebn0_db == null ? "snr_db" : "ebn0_db";
  if (!Number.isFinite(Number(String(spec[axis]) || NaN))) fillIn(spec, axis, USUAL_SNR_DB);

  // A plain error rate would stand in the way of the form that the sweep makes.
  const field = defaults?.field(sweep.field);
  if (defaults && field?.within && makesForm(field)) {
    const { path } = field.within.parent;
    if (!isObject(valueAt(defaults.own, path))) fillIn(defaults.own, path, undefined);
  }
  // An angle needs a line of sight.
  if (defaults && field?.name === "los_angle_deg") {
    const rice = field.path.replace(field.name, "rice_k");
    if (!curves.some((one) => one.given(rice) ?? one.given(`${rice}_db`)))
      fillIn(defaults.own, rice, USUAL_RICE_K);
  }
  return () => undoers.forEach((undo) => undo());
}
