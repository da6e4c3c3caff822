//! Bounds on what one spec may ask for.

/// The most that a spec may ask for. Each is a flag of the same name.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Levels of arrays and objects in a JSON body.
    pub max_nesting: usize,
    /// Curves in a BER job, or codebooks in a design job.
    pub max_curves: usize,
    /// Points on a curve.
    pub max_points: usize,
    pub max_frame_symbols: usize,
    pub max_training_samples: u64,
    /// Megabytes for the codebooks and training starts of one job.
    pub max_training_mb: usize,
    /// Megabytes for all that the running jobs hold together.
    pub max_memory_mb: usize,
    /// Megabytes for what one job keeps of its samples.
    pub max_samples_mb: usize,
}

impl Limits {
    /// Well above real use.
    pub const DEFAULT: Self = Self {
        max_nesting: 16,
        max_curves: 64,
        max_points: 256,
        max_frame_symbols: 1_000_000,
        max_training_samples: 200_000_000,
        max_training_mb: 512,
        max_memory_mb: 4096,
        max_samples_mb: 2048,
    };

    /// For a spec that was accepted earlier, perhaps under other limits.
    pub const NONE: Self = Self {
        max_nesting: 128,
        max_curves: usize::MAX,
        max_points: usize::MAX,
        max_frame_symbols: usize::MAX,
        max_training_samples: u64::MAX,
        max_training_mb: usize::MAX,
        max_memory_mb: usize::MAX,
        max_samples_mb: usize::MAX,
    };
}
