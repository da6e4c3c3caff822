// The link that a codebook was designed for, as far as its record tells.

/** @import { Codebook, Spec } from "../types.js" */
/** @import { Kind } from "./schema.js" */

/** A joint codebook serves every uplink. */
const USUAL_UPLINK = { resource_elements: 64, element_snr_db: 5 };

/**
 * The channel that it was last trained on, without what only describes that.
 * @param {Codebook} codebook
 * @param {Kind} kind
 * @returns {Spec}
 */
export function designedChannel({ trained_on, encoder }, kind) {
  const channel = trained_on?.[0] ?? encoder.channel ?? {};
  if (channel.set && !channel.model) return { set: channel.set };
  const isSetting = (/** @type {string} */ name) =>
    !["set", "part"].includes(name) && kind.curve.some(({ path }) => path === `channel.${name}`);
  return Object.fromEntries(Object.entries(channel).filter(([name]) => isSetting(name)));
}

/**
 * What is known of a codebook that does not say what it was designed for.
 * @param {Codebook} codebook
 * @returns {NonNullable<Codebook["designed_for"]>}
 */
function linkOfRule({ dimension: antennas, columns: rank, encoder }) {
  const { eta, snr_db, modulation, receiver } = encoder;
  // For BPSK, eta is the SNR over the antennas.
  const ofEta = eta && !modulation ? 10 * Math.log10(antennas * eta) : undefined;
  const code = modulation && receiver && "multiplexing";
  return { antennas, rank, snr_db: snr_db ?? ofEta, modulation, code, receiver };
}

/**
 * @param {Codebook} codebook
 * @param {Spec} channel
 * @returns {{kind: "ber" | "rate", fields: Spec, rank: number, snrDb?: number}} `fields` are a curve's.
 */
export function designedLink(codebook, channel) {
  const { rho, criterion } = {
    ...codebook.encoder,
    ...(codebook.joint && { rho: USUAL_UPLINK }),
  };
  const { rank, snr_db: snrDb, ...link } = codebook.designed_for ?? linkOfRule(codebook);
  const isRate = criterion === "rate" || criterion === "sgcs";
  // Where the channel is not known, each layer needs a receive antenna.
  const isLacking = (isRate || link.receiver) && Object.keys(channel).length === 0;
  const fields = { ...link, rho, channel: isLacking ? { receive_antennas: rank } : channel };
  return { kind: isRate ? "rate" : "ber", fields, rank, snrDb };
}
