// What a precoder radiates from a uniform linear array with half-wavelength spacing.

/** @import { Precoder } from "../types.js" */

/**
 * `|P^H a(θ)|^2`, with `a_m = exp(i π m sin θ)`.
 * @param {Precoder} precoder
 * @param {number} degrees θ, from broadside.
 */
export function beamGain(precoder, degrees) {
  const step = Math.PI * Math.sin((degrees * Math.PI) / 180);
  const sums = precoder[0].map(() => ({ re: 0, im: 0 }));
  precoder.forEach((row, m) => {
    const [cos, sin] = [Math.cos(step * m), Math.sin(step * m)];
    row.forEach(([re, im], column) => {
      sums[column].re += re * cos + im * sin;
      sums[column].im += re * sin - im * cos;
    });
  });
  return sums.reduce((total, { re, im }) => total + re * re + im * im, 0);
}
