// Turns what is known of a codebook or a channel set into charts.

/** @import { ChannelSet } from "../types.js" */
/** @import { Figure } from "./plot.js" */

import { brief } from "../core/format.js";

/**
 * Rounding leaves a zero eigenvalue a little to either side of 0.
 * @param {number} eigenvalue
 */
const tidy = (eigenvalue) => Number(Math.max(eigenvalue, 0).toFixed(4));

/**
 * A series for the largest eigenvalue, one for the next, and so on.
 * @param {number[][]} eigenvalues Those of each precoder.
 * @returns {Figure}
 */
export function eigenvaluesByPrecoder(eigenvalues) {
  const series = eigenvalues[0].map((_, rank) => ({
    label: `λ${rank + 1}`,
    data: eigenvalues
      .map((row) => tidy(row[rank]))
      .map((y, x) => ({ x, y, details: [`Precoder ${x}: ${y}`] })),
  }));
  return { series, xLabel: "Precoder", yLabel: "Eigenvalue", leastXStep: 1 };
}

/**
 * @param {number[]} history
 * @param {string} step What each value follows.
 * @returns {Figure}
 */
export function trainingHistory(history, step) {
  const data = history.map((y, at) => ({
    x: at + 1,
    y,
    details: [`${step} ${at + 1}: ${brief(y, 6)}`],
  }));
  return {
    series: [{ label: "", data }],
    xLabel: step,
    yLabel: "Training objective",
    leastXStep: 1,
  };
}

/**
 * @param {ChannelSet} set
 * @returns {Figure}
 */
export function eigenvalueProfile({ eigenvalues }) {
  const data = eigenvalues
    .map(tidy)
    .map((y, at) => ({ x: at + 1, y, details: [`Mode ${at + 1}: ${y}`] }));
  return {
    series: [{ label: "", data }],
    xLabel: "Mode",
    yLabel: "Share of the power",
    leastXStep: 1,
    yValues: [0],
  };
}

/**
 * @param {ChannelSet} set
 * @returns {Figure}
 */
export function powerByAngle({ angles_deg, angle_power_db }) {
  const data = angles_deg.map((x, at) => ({
    x,
    y: angle_power_db[at],
    details: [`${x}°: ${angle_power_db[at].toFixed(2)} dB`],
  }));
  // Without a span of its own, the axis would show the noise of a flat profile as lobes.
  return {
    series: [{ label: "", data }],
    xLabel: "Angle from broadside (°)",
    yLabel: "Gain (dB)",
    yValues: [-3, 3],
  };
}
