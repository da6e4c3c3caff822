// Axes: where a value falls, and which values get a tick.

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} fraction 0 at the axis's start, 1 at its end.
 * @property {{value: number, text: string}[]} ticks
 */

/** @param {string} text */
const withMinus = (text) => text.replace("-", "−");

/**
 * The whole numbers from `first` to `last`.
 * @param {number} first
 * @param {number} last
 */
export const integers = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** @param {number[]} values */
export const extent = (values) => [
  values.reduce((a, b) => Math.min(a, b)),
  values.reduce((a, b) => Math.max(a, b)),
];

/**
 * The least of 1, 2 and 5 times a power of ten that is at least `least`.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least * (1 - 1e-9)) ?? 10);
}

/**
 * @param {number[]} values
 * @param {number} maxTicks
 * @param {number} leastStep
 * @returns {Scale}
 */
export function linearScale(values, maxTicks, leastStep = 0) {
  let [low, high] = extent(values);
  if (high - low <= 1e-9 * Math.abs(high)) {
    const margin = Math.abs(high) / 10 || 1;
    [low, high] = [low - margin, high + margin];
  }
  const step = roundStep(Math.max((high - low) / maxTicks, leastStep));
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const isTiny = Math.max(-low, high) < 1e-2;
  const ticks = integers(first, last).map((at) => {
    const value = Number((at * step).toPrecision(12));
    return { value, text: withMinus(isTiny && value ? value.toExponential() : String(value)) };
  });
  return { fraction: (value) => (value / step - first) / (last - first), ticks };
}
