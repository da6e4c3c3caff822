// Jobs that take a moment at most, one that never ends, and a small channel set.

export const QUICK_TRAINING = { training_samples: 20000, starts: 1 };

export const berSpec = (changes) => ({
  kind: "ber",
  seed: 1,
  snr_db: [0, 4, 8, 12],
  stop: { rel_error: 0, max_frames: 4000 },
  curves: [{ label: "two antennas", antennas: 2 }],
  ...changes,
});

export const rateSpec = (changes) => berSpec({ kind: "rate", snr_db: [0, 10], ...changes });

export const designSpec = (changes) => ({
  kind: "design",
  antennas: 4,
  feedback_bits: 2,
  rho: [0, 0.05, 0.2],
  snr_db: 10,
  ...QUICK_TRAINING,
  ...changes,
});

export const endlessSpec = () =>
  berSpec({ name: "endless", snr_db: 4, stop: { rel_error: 0, max_frames: 1e12 } });

/** A .npy file of 200 samples of 4 antennas: one path, with a phase of its own in each. */
export function channelsFrom30Degrees() {
  const header = "{'descr': '<c8', 'fortran_order': False, 'shape': (200, 4), }".padEnd(117) + "\n";
  const phases = Array.from({ length: 800 }, (_, at) => Math.floor(at / 4) - (Math.PI / 2) * at);
  const entries = new Float32Array(phases.flatMap((phase) => [Math.cos(phase), Math.sin(phase)]));
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, "latin1"),
    Buffer.from(entries.buffer),
  ]);
}
