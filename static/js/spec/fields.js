// The fields of the form, and when each applies. The server alone checks their values.

/** @import { Spec } from "../types.js" */

/**
 * @typedef {object} Field
 * @property {string} path Within the job or the curve.
 * @property {string} label
 * @property {string} [fallback] What the server does if it is left empty.
 * @property {string} [hint]
 * @property {Record<string, string>} [choices] Names by value; the first is the default.
 * @property {boolean} [isText]
 * @property {(owner: Spec) => boolean} [applies]
 */

/** @typedef {{main: Field[], more: Field[]}} FieldSet `more` starts folded away. */

const SCHEMES = {
  open_loop: "Open loop",
  covq: "Trained (COVQ)",
  codebook: "Stored codebook",
  grassmannian: "Grassmannian beams",
  unitary: "Unitary precoding",
  antenna_selection: "Antenna selection",
  ideal_beamforming: "Ideal beamforming",
  lte: "LTE codebook",
  nr: "NR codebook",
};

const MODULATIONS = {
  bpsk: "BPSK",
  "4pam": "4-PAM",
  qpsk: "QPSK",
  "8psk": "8-PSK",
  "16qam": "16-QAM",
  "64qam": "64-QAM",
};

/** @param {Spec} curve */
export const schemeOf = (curve) => curve.precoding?.scheme ?? "open_loop";

/** @param {string} scheme */
const uses = (scheme) => (/** @type {Spec} */ curve) => schemeOf(curve) === scheme;

/** @param {Spec} curve */
const sendsBits = (curve) => !["open_loop", "ideal_beamforming"].includes(schemeOf(curve));

/** @type {Field} */
const NAME = { path: "name", label: "Name", isText: true };

/** @type {Field} */
const ANTENNAS = { path: "antennas", label: "Transmit antennas" };

/** @type {Field[]} */
const SIGNAL = [
  { path: "modulation", label: "Modulation", choices: MODULATIONS },
  {
    path: "code",
    label: "Inner code",
    choices: { orthogonal: "Orthogonal", quasi_orthogonal: "Quasi-orthogonal" },
  },
];

/** @type {Field[]} */
const CHANNEL = [
  { path: "channel.receive_antennas", label: "Receive antennas", fallback: "1" },
  { path: "channel.correlation", label: "Transmit correlation", fallback: "0" },
  { path: "channel.rice_k", label: "Rice factor (linear)", fallback: "0" },
  { path: "channel.los_angle_deg", label: "Line-of-sight angle (°)", fallback: "0" },
  { path: "channel.time_correlation", label: "Time correlation", fallback: "1" },
];

/** @type {Field[]} */
const TRAINING = [
  { path: "dimension", label: "Precoded antennas", fallback: "automatic" },
  { path: "min_eigenvalue", label: "Least eigenvalue", fallback: "0" },
  { path: "algorithm", label: "Algorithm", choices: { fast: "Fast", paper: "As in the paper" } },
  {
    path: "m",
    label: "Step parameter m",
    fallback: "1000",
    applies: (owner) => owner.algorithm === "paper",
  },
  { path: "training_samples", label: "Training samples", fallback: "automatic" },
  { path: "starts", label: "Starts", fallback: "automatic" },
  { path: "seed", label: "Training seed", fallback: "0" },
];

/** @type {FieldSet} */
export const DESIGN_FIELDS = {
  main: [
    NAME,
    ANTENNAS,
    { path: "feedback_bits", label: "Feedback bits" },
    { path: "rho", label: "Feedback error rate ρ", hint: "A list gives a codebook for each" },
    { path: "snr_db", label: "Design SNR (dB)" },
    ...SIGNAL,
  ],
  more: [...CHANNEL, ...TRAINING],
};

/**
 * @param {string} axis
 * @returns {FieldSet}
 */
export const berFields = (axis) => ({
  main: [
    NAME,
    { path: axis, label: "Points (dB)", hint: "from:step:to, or a list" },
    {
      path: "method",
      label: "Method",
      choices: { monte_carlo: "Monte Carlo", importance: "Importance sampling" },
    },
    {
      path: "stop.rel_error",
      label: "Relative error",
      fallback: "0.05",
      hint: "Half the 95% interval, over the BER",
    },
    {
      path: "target_ber",
      label: "Target BER",
      fallback: "none",
      hint: "Compare curves at this BER",
    },
  ],
  more: [
    { path: "stop.min_frame_errors", label: "Least frame errors", fallback: "100" },
    { path: "stop.max_frames", label: "Most frames", fallback: "1e7" },
    { path: "stop.min_ber", label: "Skip points under BER", fallback: "never" },
    { path: "seed", label: "Seed", fallback: "random" },
  ],
});

/**
 * @param {Record<string, string>} codebooks Names by id.
 * @returns {FieldSet}
 */
export const curveFields = (codebooks) => ({
  main: [
    { path: "label", label: "Label", fallback: "automatic", isText: true },
    ANTENNAS,
    ...SIGNAL,
    { path: "precoding.scheme", label: "Precoding", choices: SCHEMES },
    {
      path: "precoding.id",
      label: "Codebook",
      choices: { "": "Choose one", ...codebooks },
      applies: uses("codebook"),
    },
    { path: "precoding.rank", label: "Rank", applies: uses("unitary") },
    { path: "precoding.feedback_bits", label: "Feedback bits", applies: sendsBits },
    { path: "rho", label: "Feedback error rate ρ", fallback: "0", applies: sendsBits },
    { path: "precoding.design_rho", label: "Design ρ", fallback: "automatic", applies: sendsBits },
    {
      path: "precoding.design_snr_db",
      label: "Design SNR (dB)",
      fallback: "automatic",
      hint: "A number, or per_point",
      applies: sendsBits,
    },
  ],
  more: [
    { path: "frame_symbols", label: "Symbols in a frame", fallback: "130" },
    ...CHANNEL,
    {
      path: "precoding.mapping",
      label: "Index mapping",
      fallback: "identity",
      hint: "Or annealed, or a permutation",
      applies: sendsBits,
    },
    {
      path: "precoding.design_channel",
      label: "Design channel (JSON)",
      fallback: "the curve's",
      applies: uses("covq"),
    },
    ...TRAINING.map((field) => ({
      ...field,
      path: `precoding.${field.path}`,
      applies: (/** @type {Spec} */ curve) =>
        schemeOf(curve) === "covq" && applies(field, curve.precoding),
    })),
  ],
});

/**
 * @param {Field} field
 * @param {Spec} owner
 */
export const applies = (field, owner) => field.applies?.(owner) ?? true;
