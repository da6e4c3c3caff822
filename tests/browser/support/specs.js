// Jobs that take a moment at most, and one that never ends.

export const QUICK_TRAINING = { training_samples: 20000, starts: 1 };

export const berSpec = (changes) => ({
  kind: "ber",
  seed: 1,
  snr_db: [0, 4, 8, 12],
  stop: { rel_error: 0, max_frames: 4000 },
  curves: [{ label: "two antennas", antennas: 2 }],
  ...changes,
});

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
