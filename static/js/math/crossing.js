// Where a curve reaches an error rate.

/** @import { Axis, Point } from "../types.js" */

/**
 * The dB at which the BER first falls to `target`, linear in its logarithm between two points.
 * Null unless two points with errors enclose the target: nothing is extrapolated.
 * @param {Point[]} points
 * @param {Axis} axis
 * @param {number} target
 */
export function crossing(points, axis, target) {
  const level = Math.log10(target);
  const measured = points
    .flatMap((point) => (point.ber ? [{ x: point[axis], y: Math.log10(point.ber) }] : []))
    .sort((a, b) => a.x - b.x);
  for (const [at, point] of measured.entries()) {
    const next = measured[at + 1];
    if (point.y === level) return point.x;
    if (next && point.y > level && level > next.y) {
      return point.x + ((next.x - point.x) * (point.y - level)) / (point.y - next.y);
    }
  }
  return null;
}

/**
 * What each curve needs to reach `target`, and how much less that is than the first curve needs.
 * @param {{points: Point[]}[]} curves
 * @param {Axis} axis
 * @param {number} target
 */
export function gainsAt(curves, axis, target) {
  const needs = curves.map((curve) => crossing(curve.points, axis, target));
  const [reference] = needs;
  return needs.map((needed) => ({
    needed,
    gain: needed === null || reference === null ? null : reference - needed,
  }));
}
