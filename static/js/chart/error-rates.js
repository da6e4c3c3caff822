// Turns simulated curves into a figure.

/** @import { Axis, Curve, Point } from "../types.js" */
/** @import { Datum, Figure } from "./plot.js" */

import { AXIS_NAMES, brief, count, rate } from "../core/format.js";

/** @typedef {{axis: Axis, measure: "ber" | "fer", showsTheory: boolean}} Display */

/**
 * The high end of the 95% Clopper-Pearson interval for no errors in `frames` frames.
 * @param {number} frames
 */
const errorFreeBound = (frames) => -Math.expm1(Math.log(0.025) / frames);

/**
 * @param {Point} point
 * @param {number | null | undefined} exact
 */
function detailsOf(point, exact) {
  const lines = [
    `SNR ${brief(point.snr_db)} dB, Eb/N0 ${brief(point.ebn0_db)} dB`,
    point.ber === 0 ? `No errors: BER < ${rate(point.ber_high)}` : `BER ${rate(point.ber)}`,
    point.ber !== 0 && `95% interval ${rate(point.ber_low)} to ${rate(point.ber_high)}`,
    exact != null && `Closed form ${rate(exact)}`,
    point.fer !== null && `FER ${rate(point.fer)}`,
    point.bit_errors !== null && `Bit errors ${count(point.bit_errors)}`,
    `Frames ${count(point.frames)}`,
    point.warning,
  ];
  return lines.filter((line) => typeof line === "string");
}

/**
 * Where a point goes on the y axis, or null if it has no place there.
 * @param {Point} point
 * @param {Display["measure"]} measure
 * @returns {Pick<Datum, "y" | "interval" | "isBound"> | null}
 */
function heightOf(point, measure) {
  const { [measure]: y, ber_low: low, ber_high: high, frames } = point;
  if (y === null) return null;
  if (y === 0) {
    const bound = measure === "ber" ? high : frames && errorFreeBound(frames);
    return bound ? { y: bound, isBound: true } : null;
  }
  return measure === "ber" && low !== null && high !== null ? { y, interval: [low, high] } : { y };
}

/**
 * @param {Curve[]} curves
 * @param {Display} display
 * @returns {Figure}
 */
export function errorRateFigure(curves, { axis, measure, showsTheory }) {
  const series = curves.map(({ label, points, closed_form }) => {
    const sorted = points
      .map((point, at) => ({ point, x: point[axis], exact: closed_form?.[at] }))
      .sort((a, b) => a.x - b.x);
    const data = sorted.flatMap(({ point, x, exact }) => {
      const height = heightOf(point, measure);
      return height ? [{ x, ...height, details: detailsOf(point, exact) }] : [];
    });
    const theory = sorted.flatMap(({ x, exact }) => (exact ? [{ x, y: exact }] : []));
    return { label, data, theory: showsTheory && measure === "ber" ? theory : [] };
  });
  const yLabel = measure === "ber" ? "Bit error rate" : "Frame error rate";
  const wanted = curves.flatMap((curve) => curve.points).filter(({ stop }) => stop !== "skipped");
  return {
    series,
    xLabel: `${AXIS_NAMES[axis]} (dB)`,
    yLabel,
    emptyText: `No ${yLabel.toLowerCase()} has been measured.`,
    xValues: wanted.map((point) => point[axis]),
    isLog: true,
  };
}
