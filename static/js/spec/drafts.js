// The specs that the editor starts from.

/** @import { ChannelSummary, Spec } from "../types.js" */
/** @import { Kind } from "./schema.js" */

import { partsOf } from "./parts.js";
import { isObject, isSame, setValue, valueAt } from "./paths.js";
import { FAMILY, LABEL, RANK, SCHEME, goesWithScheme } from "./schema.js";

/** @type {(kind: string, defaults: Spec, ...precodings: Spec[]) => Spec} */
export const measurement = (kind, defaults, ...precodings) => ({
  kind,
  snr_db: "0:2:14",
  defaults,
  curves: precodings.map((precoding) => ({ precoding })),
});

const OPEN_LOOP = () => ({ scheme: "open_loop" });

/**
 * @param {string} kind
 * @returns {Spec}
 */
export const blankDraft = (kind) =>
  kind === "design"
    ? { kind, antennas: 4, feedback_bits: 4, rho: 0.04, snr_db: 10 }
    : measurement(kind, { antennas: 4 }, OPEN_LOOP());

/**
 * @param {ChannelSummary} set
 * @param {string | null} kind
 */
export const channelDraft = ({ id }, kind) =>
  kind === "design"
    ? { kind, criterion: "rate", feedback_bits: 4, rho: 0.04, snr_db: 10, channel: { set: id } }
    : measurement("rate", { channel: { set: id } }, OPEN_LOOP(), { scheme: "ideal_beamforming" });

/**
 * An optional object means something even when it is empty, so it needs a field to show it by.
 * @param {import("./parts.js").Part} curve
 */
function revealEmptyObjects({ own, fields }) {
  for (const { name, schema, optionalObject } of fields) {
    const holder = optionalObject && valueAt(own, optionalObject);
    if (isSame(holder, {}) && "default" in schema) holder[name] = schema.default;
  }
}

/**
 * Moves what most curves have in common to the job's shared settings. The job stays the same.
 * @param {Spec} spec Edited in place.
 * @param {Kind} kind
 */
export function shareSettings(spec, kind) {
  const shared = isObject(spec.defaults) ? spec.defaults : {};
  const { curves } = partsOf(spec, kind, shared);
  curves.forEach(revealEmptyObjects);
  for (const field of kind.curve) {
    if (field.within || [LABEL, FAMILY, SCHEME].includes(field.path)) continue;
    if (valueAt(shared, field.path) !== undefined) continue;
    const users = curves.filter((curve) => curve.applies(field));
    // Objects of one form would merge with a shared one, and an optional object must not appear.
    const isPlain = field.forms.length === 0 && !field.optionalObject;
    const values = users.map(
      ({ own }) => valueAt(own, field.path) ?? (isPlain ? field.schema.default : undefined),
    );
    const countOf = (/** @type {unknown} */ value) =>
      values.filter((one) => isSame(one, value)).length;
    const usual = values.find((value) =>
      isPlain ? 2 * countOf(value) > values.length : countOf(value) === values.length,
    );
    if (usual === undefined || values.includes(undefined)) continue;
    const staysOnRow = goesWithScheme(field) && field.path !== RANK && users.length < 2;
    if (isSame(usual, field.schema.default) || staysOnRow) continue;
    setValue(shared, field.path, usual);
    users.forEach(({ own }, at) =>
      setValue(own, field.path, isSame(values[at], usual) ? undefined : values[at]),
    );
  }
  if (Object.keys(shared).length === 0) return spec;
  const { curves: list, ...rest } = spec;
  return { ...rest, defaults: shared, curves: list };
}

/**
 * A job that measures given precoders beside perfect knowledge, at their own rank and subbands.
 * @param {import("../types.js").GivenPrecoders} precoders
 * @returns {Spec}
 */
export const givenDraft = ({ id, name, channel_set, rank, subbands }) => ({
  kind: "rate",
  snr_db: "0:5:20",
  defaults: { channel: { set: channel_set }, precoding: { rank } },
  curves: [
    { ...(name && { label: name }), precoding: { scheme: "given", id } },
    { precoding: { scheme: "ideal_beamforming", subbands } },
  ],
});
