// The shapes of the API's answers, as far as the dashboard reads them. /openapi.json has the rest.

/**
 * A spec, or a part of one. While it is edited it may hold any JSON.
 * @typedef {Record<string, any>} Spec
 */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {"ber" | "rate" | "design"} kind
 * @property {string | null} name
 * @property {"queued" | "running" | "succeeded" | "failed" | "cancelled"} status
 * @property {number} progress
 * @property {number | null} seconds_left
 * @property {string | null} waiting
 * @property {string | null} error
 * @property {number} cpu_seconds
 * @property {string} created_at
 * @property {Spec} spec
 * @property {unknown} posted_spec
 * @property {boolean} is_relabelled
 * @property {Record<string, unknown>} [figure_options]
 */

/**
 * Its other fields are shown as they come.
 * @typedef {{snr_db: number, x?: number, stop?: string | null}} Point
 */

/**
 * @typedef {object} Crossing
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
 * @property {(number | null)[] | null} closed_form
 */

/**
 * One curve of a job, or the whole of a design job.
 * @typedef {{job: string, curve?: number}} Pick
 */

/** @typedef {{job: Job, result: Curve, pick: Pick}} Entry A curve that is shown. */

/** @typedef {{field: string, title: string}} Quantity */
/** @typedef {{x: number, y: number, low: number | null, high: number | null, bound: boolean}} Mark */

/**
 * @typedef {object} Series
 * @property {number} position
 * @property {string} legend
 * @property {boolean} hidden
 * @property {number | null} colour Its place in the palette, unless it is a colour of the user's own.
 * @property {string} rgb
 * @property {Mark[]} points
 * @property {number[][]} theory
 */

/**
 * A figure, as the server gives it to a page.
 * @typedef {object} Drawing
 * @property {string} svg
 * @property {string[]} [notes]
 * @property {string[]} [warnings]
 * @property {Quantity & {limits: number[]}} x
 * @property {Quantity & {limits: number[]}} y
 * @property {boolean} bars
 * @property {{x: Quantity[], y: Quantity[], colours: string[], markers: string[]}} choices
 * @property {string[]} names Each curve's, which the legends of its series start with.
 * @property {Series[]} series
 * @property {{target: number, curves: (Crossing | null)[]}[]} crossings
 */

/**
 * @typedef {object} Training
 * @property {number} objective
 * @property {number} objective_error
 * @property {number | null} pep_bound
 * @property {number | null} [training_objective]
 * @property {number[]} history
 */

/**
 * @typedef {Training & {
 *   id: string, rho: unknown, precoders?: Precoder[], staged?: Staged, joint?: Joint
 * }} Design
 */

/** @typedef {{trainings: number, cpu_seconds: number, memory_mb: number}} Cost */

/** @typedef {{level: "note" | "warning", text: string, curves: number[]}} Remark */

/** @typedef {{curves?: Curve[], codebooks?: Design[], remarks?: Remark[]}} Result */

/**
 * `[N][L]` of `[re, im]`.
 * @typedef {[number, number][][]} Precoder
 */

/**
 * @typedef {object} CodebookSummary
 * @property {string} id
 * @property {string | null} [created_at] In a list.
 * @property {string | null} name
 * @property {string} origin
 * @property {number} feedback_bits
 * @property {number} dimension
 * @property {number} columns
 * @property {number} [count]
 * @property {string} [group]
 * @property {number} [stages]
 * @property {number} [cells]
 * @property {number} [subbands]
 */

/**
 * @typedef {object} Stage
 * @property {{a: number, b: number}} bits
 * @property {string} a The Base64 of single-precision complex numbers, a vector after another.
 */

/** @typedef {{layers: Stage[][], refining?: {layers: Stage[][], weights: number[]}}} Staged */

/**
 * @typedef {object} Joint
 * @property {{cells: number, vectors: number, antennas: number}} shape
 * @property {{ports: string, share: number[]}[]} layers `ports` is Base64, as a stage's `a` is.
 */

/**
 * @typedef {object} Encoder
 * @property {unknown} rho
 * @property {number | null} eta
 * @property {Spec} [channel]
 * @property {string} [criterion]
 * @property {string} [receiver]
 * @property {number} [snr_db]
 * @property {string} [modulation]
 */

/**
 * @typedef {{
 *   antennas: number, rank: number, snr_db?: number, modulation?: string, code?: string,
 *   receiver?: string, period_ms?: number
 * }} DesignedFor
 */

/**
 * @typedef {CodebookSummary & {
 *   notes: string[], warnings: string[], encoder: Encoder, training: Training | null,
 *   coherence: number | null, precoders: Precoder[], trained_on?: Spec[],
 *   designed_for?: DesignedFor, scheme?: string, staged?: Staged, joint?: Joint,
 *   indices?: {i12: number}[]
 * }} Codebook
 */

/**
 * @typedef {object} ChannelSummary
 * @property {string} id
 * @property {string | null} [created_at] In a list.
 * @property {string | null} name
 * @property {number} samples
 * @property {number} [users]
 * @property {number} [instants]
 * @property {number} [interval_ms]
 * @property {number} frequencies
 * @property {number} receive_antennas
 * @property {number} antennas
 */

/** @typedef {ChannelSummary & {notes: string[], warnings: string[], angle_panel?: number[]}} ChannelSet */

/**
 * Builds a page. `signal` fires when the user leaves it, and `id` is that in its address.
 * @typedef {(signal: AbortSignal, id: string) => Promise<Node>} View
 */

/**
 * @typedef {object} GivenPrecoders
 * @property {string} id
 * @property {string | null} [created_at] In a list.
 * @property {string | null} name
 * @property {string} channel_set
 * @property {string} part
 * @property {number} feedback_bits
 * @property {number} subbands
 * @property {number} rank
 */

export {};
