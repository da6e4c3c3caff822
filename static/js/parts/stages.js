// The tables of a staged codebook.

/** @import { Precoder, Staged } from "../types.js" */

import { table } from "./blocks.js";

/**
 * The first stage's vectors over the ports, as beams with a listed codebook's power.
 * @param {Staged} staged
 * @returns {Precoder[]}
 */
export function firstBeams({ layers: [[{ a, bits }]] }) {
  const parts = new Float32Array(Uint8Array.from(atob(a), (byte) => byte.charCodeAt(0)).buffer);
  const antennas = parts.length >> (bits.a + 1);
  /** @type {(at: number) => [number, number]} */
  const entry = (at) => [parts[2 * at] * antennas ** 0.5, parts[2 * at + 1] * antennas ** 0.5];
  return Array.from({ length: 2 ** bits.a }, (_, beam) =>
    Array.from({ length: antennas }, (_, port) => [entry(beam * antennas + port)]),
  );
}

/**
 * @param {string} title
 * @param {Pick<Staged, "layers">} staged
 */
export function stageTable(title, { layers }) {
  const rows = layers.flatMap((stages, layer) => {
    let total = 0;
    return stages.map(({ bits: { a, b } }, at) =>
      [layer + 1, at + 1, a, b, (total += a + b)].map(String),
    );
  });
  const bits = ["Bits over the ports", "Bits over the subbands", "The layer's bits so far"];
  return table(title, ["Layer", "Stage", ...bits], rows);
}
