// A job that measures a stored codebook on its own link, against a fair baseline.

/** @import { ChannelSummary, Codebook, Spec } from "../types.js" */
/** @import { Kinds } from "./schema.js" */

import { read, unlessRefused } from "../core/api.js";
import { checkSpec } from "../core/jobs.js";
import { designedChannel, designedLink } from "./designed-link.js";
import { measurement } from "./drafts.js";
import { isSame, setValue, valueAt } from "./paths.js";

const LIMIT_DB = 100;

/**
 * Precodings of this rank, the fairest first. None is the codebook itself.
 * @param {Codebook} codebook
 * @param {number} rank
 * @param {number} antennas
 * @returns {Spec[]}
 */
function rivals({ scheme: own, origin, feedback_bits }, rank, antennas) {
  const isItself = (/** @type {string} */ scheme) =>
    origin === "packing" ? ["grassmannian", "unitary"].includes(scheme) : scheme === own;
  /** @type {(scheme: string) => Spec} */
  const sized = (scheme) => ({ scheme, rank, feedback_bits });
  const all = ["nr", "lte"].map(sized);
  // At full rank there is only one subspace, so nothing to pack or to select.
  if (rank < antennas)
    all.push(
      ...[rank === 1 ? "grassmannian" : "unitary", "antenna_selection"].map(sized),
      ...["nr", "lte", "antenna_selection"].map((scheme) => ({ scheme, rank })),
    );
  return all.filter(({ scheme }) => !isItself(scheme));
}

/**
 * The same for a staged or joint codebook: the standard's long reports, within its bits if they can be.
 * @param {Codebook} codebook
 * @returns {Spec[]}
 */
const stagedRivals = ({ feedback_bits, columns: rank, subbands }) => [
  {
    scheme: "etype2",
    rank,
    subbands,
    feedback_bits: feedback_bits || undefined,
  },
  { scheme: "nr", rank, subbands },
  { scheme: "ideal_beamforming", rank, subbands },
];

/**
 * A baseline picks its index as the codebook does, so that only their precoders differ.
 * @param {Codebook["encoder"]} encoder
 * @param {number | undefined} snrDb
 */
function sameRule({ criterion, rho }, snrDb) {
  const forErrors = rho !== 0 && { design_rho: "matched", design_snr_db: snrDb };
  return { criterion, ...forErrors };
}

/**
 * @param {Codebook} codebook
 * @param {Kinds} kinds
 * @param {AbortSignal} signal
 * @param {(text: string) => void} tell
 * @returns {Promise<Spec>}
 */
export async function codebookDraft(codebook, kinds, signal, tell) {
  let channel = designedChannel(codebook, kinds.rate);
  /** @type {ChannelSummary | null | undefined} */
  const set =
    channel.set &&
    (await read(`/channels/${encodeURIComponent(channel.set)}`, signal).catch(unlessRefused));
  if (channel.set && !set) {
    tell(
      "The set that this codebook was trained on is not stored here, so the channel is Rayleigh fading.",
    );
    channel = {};
  }
  const { kind, fields, rank, snrDb } = designedLink(codebook, channel);
  const { antennas, code } = fields;
  for (const { path, schema, within } of kinds[kind].curve) {
    const value = valueAt(fields, path);
    if (!within && (value === undefined || isSame(value, schema.default)))
      setValue(fields, path, undefined);
  }

  const rounded = (/** @type {number} */ db) => Number(db.toFixed(2));
  const designDb = snrDb === undefined ? undefined : rounded(snrDb);
  const ends = [-10, 4].map((offset) =>
    Math.max(-LIMIT_DB, Math.min((designDb ?? 10) + offset, LIMIT_DB)),
  );
  const snr_db = ends.map(rounded).join(":2:");
  /** @type {(...precodings: Spec[]) => Spec} */
  const job = (...precodings) => ({ ...measurement(kind, fields, ...precodings), snr_db });

  const itself = { scheme: "codebook", id: codebook.id };

  /**
   * Only the server knows which sizes a scheme has, so it is asked.
   * @param {Spec[]} precodings
   */
  async function firstAllowed(precodings) {
    for (const precoding of precodings)
      if (await checkSpec(job(precoding, itself), signal).catch(unlessRefused)) return [precoding];
    return [];
  }
  const rule = sameRule(codebook.encoder, designDb);
  const ofRank = (/** @type {number} */ layers) =>
    rivals(codebook, layers, antennas).map((precoding) => ({
      ...precoding,
      ...rule,
    }));
  const fairest = codebook.subbands ? stagedRivals(codebook) : ofRank(rank);
  const baseline = await firstAllowed([...fairest, { scheme: "open_loop" }]);
  // A space-time code gains nothing from unitary precoders, so square ones must also beat beams.
  const isSquare = kind === "ber" && code !== "multiplexing" && rank === antennas && rank > 1;
  const beams = isSquare ? await firstAllowed(ofRank(1)) : [];
  // Gains are over the first curve. JSON drops the fields that are not set.
  return JSON.parse(JSON.stringify(job(...baseline, ...beams, itself)));
}
