// What a precoder radiates from an array with half-wavelength spacing.

/** @import { Precoder } from "../types.js" */

/**
 * Port `(p * columns + column) * rows + row` has the polarisation `p`, as in NR.
 * @typedef {{columns: number, rows: number}} Panel
 */

/** Tilts tried for each row of a panel. Every beam of NR's grid is among them. */
const TILTS_A_ROW = 8;

/**
 * The sum of `entries[m]* exp(i m step)`.
 * @param {number[][]} entries Each is `[re, im]`.
 * @param {number} step
 */
function response(entries, step) {
  const [cos, sin] = [Math.cos(step), Math.sin(step)];
  let [re, im] = [0, 0];
  for (let m = entries.length - 1; m >= 0; m--)
    [re, im] = [re * cos - im * sin + entries[m][0], re * sin + im * cos - entries[m][1]];
  return [re, im];
}

/**
 * `|P^H a|^2` along the rows of a panel, where `a` has the phase `π column sin θ`. It is summed over
 * the polarisations, and taken at the tilt where it is largest.
 * @param {Precoder} precoder
 * @param {number[]} angles θ, in degrees from broadside.
 * @param {Panel} panel
 */
export function beamGains(precoder, angles, { columns, rows }) {
  /** @type {<T>(length: number, item: (at: number) => T) => T[]} */
  const list = (length, item) => Array.from({ length }, (_, at) => item(at));
  const planes = list(precoder.length / (columns * rows), (p) =>
    list(precoder[0].length, (layer) =>
      list(rows, (row) =>
        list(columns, (column) => precoder[(p * columns + column) * rows + row][layer]),
      ),
    ),
  ).flat();
  const tilts =
    rows > 1 ? list(TILTS_A_ROW * rows, (at) => (2 * Math.PI * at) / (TILTS_A_ROW * rows)) : [0];
  return angles.map((degrees) => {
    const step = Math.PI * Math.sin((degrees * Math.PI) / 180);
    const byRow = planes.map((plane) => plane.map((row) => response(row, step)));
    const power = (/** @type {number} */ tilt) =>
      byRow.reduce((sum, plane) => sum + Math.hypot(...response(plane, tilt)) ** 2, 0);
    return Math.max(...tilts.map(power));
  });
}
