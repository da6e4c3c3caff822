// Numbers and times as text. What was not measured is a dash, never 0.

/** @typedef {number | null | undefined} Measured */

export const MISSING = "–";

/**
 * Four significant digits, with an exponent where that is easier to read.
 * @param {Measured} value
 */
export function measure(value) {
  if (value == null) return MISSING;
  if (Number.isInteger(value) || value >= 1000) return count(Math.round(value));
  return Math.abs(value) < 0.1 ? value.toExponential(3) : value.toPrecision(4);
}

/** @param {Measured} value */
export const count = (value) => value?.toLocaleString("en-US") ?? MISSING;

/**
 * At most `digits` significant digits, without trailing zeros.
 * @param {number} value
 */
export function brief(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

/**
 * Two decimals, with the half-width of an interval if there is one.
 * @param {Measured} value
 * @param {Measured} [error]
 */
export function estimate(value, error) {
  if (value == null) return MISSING;
  return value.toFixed(2) + (error == null ? "" : ` ± ${error.toFixed(2)}`);
}

/** @param {Measured} value */
export const gain = (value) => (value != null && value > 0 ? "+" : "") + estimate(value);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${(seconds / 3600).toFixed(1)} h`;
  return `${count(Math.round(seconds / 86400))} days`;
}

/** @param {string | null | undefined} time In RFC 3339 form. */
export const dateTime = (time) =>
  time
    ? new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })
    : MISSING;

/**
 * @param {number} number
 * @param {string} noun
 */
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

/**
 * A feedback link in any of its forms.
 * @param {any} rho
 */
export function feedbackLink(rho) {
  if (typeof rho === "number") return `ρ = ${brief(rho)}`;
  if (rho.per_bit) return `ρ = ${rho.per_bit.join(", ")} by bit`;
  if (rho.matrix) return "a transition matrix";
  if ("max" in rho) return `ρ from ${brief(rho.min)} to ${brief(rho.max)}`;
  if ("loss" in rho) return `a loss of ${brief(rho.loss)}`;
  const fading = rho.fading === "rayleigh" ? "fading " : "";
  if ("resource_elements" in rho)
    return `${rho.resource_elements} ${fading}elements at ${brief(rho.element_snr_db)} dB`;
  return `${(rho.code ?? "none") === "none" ? "" : "coded "}${fading}uplink at ${brief(rho.uplink_snr_db)} dB`;
}

/**
 * A name of the API's, such as `index_columns`, as words.
 * @param {string} name
 */
export const asWords = (name) =>
  name[0].toUpperCase() +
  name.slice(1).replaceAll("_", " ").replace(/ ms$/, " (ms)").replace(/ nan$/, " NaN");

/** @param {string} id */
export const shortId = (id) => `${id.slice(0, 7)}…`;

/**
 * The name of something stored, if it has one that can be seen.
 * @param {{name?: string | null}} stored
 */
export const nameOf = ({ name }) => name?.trim() ?? "";

/** @type {Record<string, string>} */
const QUANTITIES = {
  x: "Swept value",
  snr_db: "SNR (dB)",
  ebn0_db: "Eb/N0 (dB)",
  ber: "BER",
  fer: "FER",
  cdf: "CDF",
  sgcs: "SGCS",
  user_rate: "Rate of one user",
  stop: "Ended by",
  type1_subbands: "Type I's subbands",
};

/** @param {string} field One of a point's. */
export const quantityName = (field) =>
  QUANTITIES[field] ?? asWords(field.replace(/^sgcs_(\d)$/, "SGCS, layer $1"));
