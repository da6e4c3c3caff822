// The tables of a long report.

/** @import { Codebook, Precoder, Staged } from "../types.js" */

import { table } from "./blocks.js";

/**
 * Some of the `count` unit vectors in `packed`, as beams with a listed codebook's power.
 * @param {string} packed
 * @param {number} count
 * @param {number[]} rows
 * @returns {Precoder[]}
 */
function beams(packed, count, rows) {
  const parts = new Float32Array(
    Uint8Array.from(atob(packed), (byte) => byte.charCodeAt(0)).buffer,
  );
  const antennas = parts.length / count / 2;
  /** @type {(at: number) => [number, number]} */
  const entry = (at) => [parts[2 * at] * antennas ** 0.5, parts[2 * at + 1] * antennas ** 0.5];
  return rows.map((row) =>
    Array.from({ length: antennas }, (_, port) => [entry(row * antennas + port)]),
  );
}

/**
 * What stands for a codebook's beams: a staged one's first stage, or each cell's strongest vector.
 * @param {Pick<Codebook, "precoders" | "staged" | "joint">} codebook
 */
export function beamsOf({ precoders, staged, joint }) {
  if (joint) {
    const { cells, vectors } = joint.shape;
    return beams(
      joint.layers[0].ports,
      cells * vectors,
      Array.from({ length: cells }, (_, cell) => cell * vectors),
    );
  }
  if (!staged) return precoders;
  const { a, bits } = staged.layers[0][0];
  return beams(a, 2 ** bits.a, [...Array(2 ** bits.a).keys()]);
}

/** @param {{staged?: unknown, joint?: unknown}} codebook */
export const beamsTitle = ({ staged, joint }) =>
  `Beam patterns${staged ? " of the first stage" : ""}${joint ? " of the cells" : ""}`;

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
