// The link that a codebook was designed for, as far as its record tells.

/** @import { Codebook, Spec } from "../types.js" */

/** Each modulation's squared least distance, at unit energy. */
const DISTANCES = {
  bpsk: 4,
  "4pam": 4 / 5,
  qpsk: 2,
  "8psk": 2 - Math.SQRT2,
  "16qam": 2 / 5,
  "64qam": 2 / 21,
};

/** A name gives the SNR to two decimals. */
const ROUNDING_DB = 0.006;

/**
 * The channel that it was last trained on, without what only describes that.
 * @param {Codebook} codebook
 * @returns {Spec}
 */
export function designedChannel({ trained_on, training, encoder }) {
  const channel = { ...(trained_on?.at(-1) ?? encoder.channel) };
  // The server cannot tell which part a codebook of release 0.2.0 has seen.
  if (!trained_on && training?.channel_set) return { set: training.channel_set, part: "test" };
  if (channel.set && !channel.model) return { set: channel.set };
  for (const name of ["set", "name", "part"]) delete channel[name];
  return channel;
}

/**
 * A space-time code's rule holds only eta = (slots / symbols) dmin^2 snr / (4 M). These are the
 * links that have its eta, each with the SNR at which it does.
 * @param {number} eta
 * @param {number} antennas
 * @param {number} rank
 */
function linksWith(eta, antennas, rank) {
  const complexSlots = rank > 4 ? 2 : rank > 2 ? 4 / 3 : 1;
  return Object.entries(DISTANCES).flatMap(([modulation, distance]) => {
    const slots = { orthogonal: ["bpsk", "4pam"].includes(modulation) ? 1 : complexSlots };
    const isQuasi = rank === 4 && ["qpsk", "16qam"].includes(modulation);
    return Object.entries(isQuasi ? { ...slots, quasi_orthogonal: 1 } : slots).map(
      ([code, perSymbol]) => ({
        fields: { modulation, code },
        snrDb: 10 * Math.log10((4 * antennas * eta) / (perSymbol * distance)),
      }),
    );
  });
}

/**
 * @param {Codebook} codebook
 * @param {Spec} channel
 * @param {number} [setAntennas] Those of the channel's set.
 * @returns {{kind: "ber" | "rate", fields: Spec, rank: number, snrDb?: number}} `fields` are a curve's.
 */
export function designedLink({ name, dimension, columns, encoder }, channel, setAntennas) {
  const { rho, eta, criterion, receiver, modulation } = encoder;
  // Only the server's name for a design gives its SNR, and the antennas that it does not precode.
  const [, namedAntennas, namedDb] =
    /^COVQ for \w+, (\d+) antennas, .*?(?:, (-?[\d.]+) dB)?$/.exec(name ?? "") ?? [];
  const ports = channel.panel && 2 * channel.panel[0] * channel.panel[1];
  const known = setAntennas ?? ports ?? namedAntennas ?? channel.correlation?.length;
  const antennas = Math.max(dimension, Number(known ?? 0));
  const rank = columns + antennas - dimension;
  const snrDb = encoder.snr_db ?? (namedDb === undefined ? undefined : Number(namedDb));

  const isRate = criterion === "rate" || criterion === "sgcs";
  // Where the channel is not known, each layer needs a receive antenna.
  const isLacking = (isRate || receiver) && Object.keys(channel).length === 0;
  const fields = { antennas, rho, channel: isLacking ? { receive_antennas: rank } : channel };
  if (isRate) return { kind: "rate", fields: { ...fields, receiver }, rank, snrDb };
  if (receiver) {
    const layers = { code: "multiplexing", modulation, receiver };
    return { kind: "ber", fields: { ...fields, ...layers }, rank, snrDb };
  }
  const links = (eta ? linksWith(eta, antennas, rank) : []).filter(
    (link) => !modulation || link.fields.modulation === modulation,
  );
  const link = links.find((one) => Math.abs(one.snrDb - (snrDb ?? NaN)) < ROUNDING_DB) ?? links[0];
  return { kind: "ber", fields: { ...fields, ...link?.fields }, rank, snrDb: link?.snrDb };
}
