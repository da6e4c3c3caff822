// The specs that the editor starts from.

/** @import { CodebookSummary, Spec } from "../types.js" */

import { schemeOf } from "./fields.js";

/** @param {Spec[]} curves */
const berDraft = (curves) => ({ kind: "ber", snr_db: { from: 0, to: 14, step: 2 }, curves });

/**
 * @param {string | null} kind
 * @returns {Spec}
 */
export const blankDraft = (kind) =>
  kind === "design"
    ? { kind, antennas: 4, feedback_bits: 4, rho: 0.04, snr_db: 10 }
    : berDraft([{ antennas: 4 }]);

/** @param {CodebookSummary} codebook */
export const codebookDraft = ({ id, dimension }) =>
  berDraft([{ antennas: dimension, precoding: { scheme: "codebook", id } }]);

/**
 * Evenly spaced points as a range, which is easier to read and to extend.
 * @param {number[]} points
 */
function asRange(points) {
  const [from, step] = [points[0], points[1] - points[0]];
  // Quarters are exact in binary, so the server expands the range to the very same points.
  const fits = (/** @type {number} */ point, /** @type {number} */ at) =>
    Number.isInteger(4 * point) && point === from + step * at;
  return points.length > 3 && step && points.every(fits)
    ? { from, to: points.at(-1), step }
    : points;
}

/**
 * Whether a curve's label has the form of those that the server makes up.
 * @param {Spec} curve
 */
export const hasAutomaticLabel = ({ label, antennas, channel, modulation }) =>
  String(label).startsWith(`${antennas}x${channel?.receive_antennas} ${modulation}, `);

/**
 * A job's spec without the defaults that follow other fields. The server fills in the same again,
 * and a clone with another ρ is not left, unnoticed, with a design for the old one.
 * @param {Spec} spec
 */
export function cloneDraft(spec) {
  const draft = structuredClone(spec);
  const releaseDimension = (/** @type {Spec} */ options, /** @type {number} */ antennas) => {
    if (options.dimension === Math.min(antennas, 2 ** options.feedback_bits))
      delete options.dimension;
  };
  if (draft.kind === "design") releaseDimension(draft, draft.antennas);
  for (const axis of ["snr_db", "ebn0_db"]) {
    if (Array.isArray(draft[axis])) draft[axis] = asRange(draft[axis]);
  }
  for (const curve of draft.curves ?? []) {
    if (schemeOf(curve) !== "covq") continue;
    releaseDimension(curve.precoding, curve.antennas);
    if (curve.precoding.design_rho === (curve.rho.max ?? curve.rho))
      delete curve.precoding.design_rho;
  }
  return draft;
}
