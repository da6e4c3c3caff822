// Turns codebooks and their training into figures.

/** @import { Design } from "../types.js" */
/** @import { Datum, Figure } from "./plot.js" */

import { brief, feedbackLink } from "../core/format.js";
import { extent } from "./scale.js";

/**
 * A series for the largest eigenvalue, one for the next, and so on.
 * @param {number[] | undefined} sample The eigenvalues of one precoder.
 * @param {(rank: number) => Datum[]} dataOf
 */
const seriesByRank = (sample = [], dataOf) =>
  sample.map((_, rank) => ({ label: `λ${rank + 1}`, data: dataOf(rank) }));

/**
 * Rounding leaves a zero eigenvalue a little to either side of 0.
 * @param {number} eigenvalue
 */
const tidy = (eigenvalue) => Number(Math.max(eigenvalue, 0).toFixed(4));

/**
 * Each eigenvalue's mean over a codebook's precoders, with their range as a band.
 * @param {Design[]} designs
 * @returns {Figure}
 */
export function eigenvaluesByRho(designs) {
  // Per-bit rates and matrices have no place on an axis of ρ.
  const isOnRho = designs.every((design) => typeof design.rho === "number");
  const dataOf = (/** @type {number} */ rank) =>
    designs.map(({ rho, eigenvalues }, at) => {
      const values = eigenvalues.map((row) => tidy(row[rank]));
      const y = values.reduce((sum, value) => sum + value) / values.length;
      const [low, high] = extent(values);
      const details = [`ρ ${feedbackLink(rho)}`, `Mean ${tidy(y)}`, `From ${low} to ${high}`];
      const interval = /** @type {[number, number]} */ ([low, high]);
      return { x: isOnRho ? Number(rho) : at + 1, y, interval, details };
    });
  return {
    series: seriesByRank(designs[0]?.eigenvalues[0], (rank) =>
      dataOf(rank).sort((a, b) => a.x - b.x),
    ),
    xLabel: isOnRho ? "Feedback error rate ρ" : "Codebook",
    yLabel: "Eigenvalue",
    emptyText: "No codebook has been finished.",
    xValues: isOnRho ? [0] : [],
    leastXStep: isOnRho ? 0 : 1,
  };
}

/**
 * @param {number[][]} eigenvalues Those of each precoder.
 * @returns {Figure}
 */
export function eigenvaluesByPrecoder(eigenvalues) {
  const dataOf = (/** @type {number} */ rank) =>
    eigenvalues
      .map((row) => tidy(row[rank]))
      .map((y, x) => ({ x, y, details: [`Precoder ${x}: ${y}`] }));
  const series = seriesByRank(eigenvalues[0], dataOf);
  return { series, xLabel: "Precoder", yLabel: "Eigenvalue", leastXStep: 1 };
}

/**
 * @param {number[]} history
 * @returns {Figure}
 */
export function trainingHistory(history) {
  const data = history.map((y, x) => ({ x, y, details: [`Round ${x}: ${brief(y, 6)}`] }));
  return {
    series: [{ label: "", data }],
    xLabel: "Round",
    yLabel: "Training objective",
    emptyText: "This codebook needed no training.",
    leastXStep: 1,
  };
}
