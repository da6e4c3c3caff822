// The shapes of the API's answers, as far as the dashboard reads them. /openapi.json has the rest.

/**
 * A spec, or a part of one. While it is edited it may hold any JSON.
 * @typedef {Record<string, any>} Spec
 */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {"ber" | "design"} kind
 * @property {string | null} name
 * @property {"queued" | "running" | "succeeded" | "failed" | "cancelled"} status
 * @property {number} progress
 * @property {number | null} seconds_left
 * @property {string | null} waiting
 * @property {string | null} error
 * @property {number} cpu_seconds
 * @property {string} created_at
 * @property {Spec} spec
 */

/**
 * @typedef {object} Point
 * @property {number} snr_db
 * @property {number} ebn0_db
 * @property {number | null} ber
 * @property {number | null} ber_low
 * @property {number | null} ber_high
 * @property {number | null} fer
 * @property {number | null} frames
 * @property {number | null} bit_errors
 * @property {number | null} frame_errors
 * @property {string | null} stop
 * @property {string | null} codebook
 * @property {string} [warning]
 */

/**
 * @typedef {object} Crossing
 * @property {number} ber
 * @property {number | null} snr_db
 * @property {number | null} ebn0_db
 * @property {number | null} error_db
 * @property {number | null} gain_db
 */

/**
 * @typedef {object} Curve
 * @property {string} label
 * @property {Point[]} points
 * @property {number | null} diversity
 * @property {number | null} diversity_error
 * @property {Crossing[]} at_target
 * @property {(number | null)[] | null} closed_form
 * @property {string[]} notes
 */

/**
 * @typedef {object} Training
 * @property {number} objective
 * @property {number} objective_error
 * @property {number} pep_bound
 * @property {number[]} history
 */

/**
 * @typedef {Training & {
 *   id: string, rho: unknown, eta: number, eigenvalues: number[][], notes: string[]
 * }} Design
 */

/** @typedef {{curves?: Curve[], codebooks?: Design[]}} Result */

/**
 * `[N][L]` of `[re, im]`.
 * @typedef {[number, number][][]} Precoder
 */

/**
 * @typedef {object} CodebookSummary
 * @property {string} id
 * @property {string | null} name
 * @property {string} origin
 * @property {number} feedback_bits
 * @property {number} dimension
 * @property {number} columns
 */

/**
 * @typedef {CodebookSummary & {
 *   notes: string[], encoder: {rho: unknown, eta: number | null}, training: Training | null,
 *   coherence: number | null, eigenvalues: number[][], precoders: Precoder[]
 * }} Codebook
 */

/** @typedef {"snr_db" | "ebn0_db"} Axis */

/**
 * Builds a page. `signal` fires when the user leaves it, and `id` is that in its address.
 * @typedef {(signal: AbortSignal, id: string) => Promise<Node>} View
 */

export {};
