// Axes: where a value falls, and which values get a tick.

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} fraction 0 at the axis's start, 1 at its end.
 * @property {{value: number, text: string, exponent?: string}[]} ticks
 * @property {number[]} minorTicks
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
  return { fraction: (value) => (value / step - first) / (last - first), ticks, minorTicks: [] };
}

/**
 * An axis of whole decades.
 * @param {number[]} values All above zero.
 * @param {number} maxTicks
 * @returns {Scale}
 */
export function logScale(values, maxTicks) {
  const [low, high] = extent(values.map(Math.log10));
  const step = roundStep(Math.max((high - low) / maxTicks, 1));
  const last = Math.ceil(high / step);
  const first = Math.min(Math.floor(low / step), last - 1);
  const exponents = integers(first, last).map((at) => at * step);
  const divided = step === 1 ? exponents.slice(0, -1) : [];
  return {
    fraction: (value) => (Math.log10(value) / step - first) / (last - first),
    // Under 1e-323 a power of ten is 0, which has no place on this axis.
    ticks: exponents
      .map((power) => ({ value: 10 ** power, text: "10", exponent: withMinus(String(power)) }))
      .filter((tick) => tick.value > 0),
    minorTicks: divided.flatMap((power) => integers(2, 9).map((digit) => digit * 10 ** power)),
  };
}
