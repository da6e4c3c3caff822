//! Bounds on what one spec may ask for, each with its flag.

use clap::Args;
use clap::builder::RangedU64ValueParser;

/// Reads a count from `least` to `most`.
pub fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

/// Reads a limit, which is at least 1.
pub fn limit() -> RangedU64ValueParser<usize> {
    count(1, u32::MAX.into())
}

#[derive(Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Levels of arrays and objects in JSON
    #[arg(long, env = "BEAMLAB_MAX_NESTING", value_name = "N", value_parser = count(1, 100), default_value_t = Limits::DEFAULT.max_nesting)]
    pub max_nesting: usize,
    /// Curves in a BER job, or codebooks in a design job
    #[arg(long, env = "BEAMLAB_MAX_CURVES", value_name = "N", value_parser = limit(), default_value_t = Limits::DEFAULT.max_curves)]
    pub max_curves: usize,
    /// Points on a curve
    #[arg(long, env = "BEAMLAB_MAX_POINTS", value_name = "N", value_parser = limit(), default_value_t = Limits::DEFAULT.max_points)]
    pub max_points: usize,
    /// Symbols in a frame
    #[arg(
        long, env = "BEAMLAB_MAX_FRAME_SYMBOLS", value_name = "N", value_parser = limit(),
        default_value_t = Limits::DEFAULT.max_frame_symbols
    )]
    pub max_frame_symbols: usize,
    /// Samples in a training set
    #[arg(
        long, env = "BEAMLAB_MAX_TRAINING_SAMPLES", value_name = "N",
        value_parser = clap::value_parser!(u64).range(1..=1 << 50),
        default_value_t = Limits::DEFAULT.max_training_samples
    )]
    pub max_training_samples: u64,
    /// Memory for one job's codebooks and training starts
    #[arg(
        long, env = "BEAMLAB_MAX_TRAINING_MB", value_name = "MB", value_parser = limit(),
        default_value_t = Limits::DEFAULT.max_training_mb
    )]
    pub max_training_mb: usize,
    /// Memory for all running jobs together [default: 4096, or twice --max-training-mb if that is more]
    #[arg(long, env = "BEAMLAB_MAX_MEMORY_MB", value_name = "MB", value_parser = limit())]
    max_memory_mb: Option<usize>,
    /// What one job with keep_samples may keep
    #[arg(
        long, env = "BEAMLAB_MAX_SAMPLES_MB", value_name = "MB", value_parser = limit(),
        default_value_t = Limits::DEFAULT.max_samples_mb
    )]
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
        max_memory_mb: None,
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
        max_memory_mb: Some(usize::MAX),
        max_samples_mb: usize::MAX,
    };

    /// Megabytes for all that the running jobs hold together.
    pub fn memory_mb(&self) -> usize {
        self.max_memory_mb.unwrap_or(self.max_training_mb.saturating_mul(2).max(4096))
    }
}
