//! The link model, `y = sqrt(snr / M) H P x + n`, after Ekbatani and Jafarkhani (arXiv:0804.3430).
//!
//! Schemes differ only in their precoders, index rule and inner code. Training and every
//! simulator share these parts.

mod awgn_error_rate;
mod code;
mod codebook;
mod columns;
mod forms;
mod leader;
mod lookup;
mod modulation;
mod multi_user;
mod receiver;
mod score;
mod similarity;

pub use awgn_error_rate::AwgnErrorRate;
pub use code::{CodeKind, InnerCode, MAX_ML_SEARCH, ml_search_size};
pub use codebook::{Codebook, IndexRule, MAX_FEEDBACK_BITS, Precoders};

pub use forms::{FactoredForms, HermitianForms};
pub use leader::Leader;
pub use lookup::Lookup;
pub use modulation::Modulation;
pub use multi_user::{MAX_USERS, Whitening, ZeroForcing};
pub use receiver::Receiver;
pub use score::{Chernoff, Costs, Criterion, Design, Score, Scorer, Slopes, View, Viewer};

pub use similarity::{CodebookSimilarity, LabelSimilarity, ReportSimilarity, Similarity};

/// The most transmit antennas of a link.
pub const MAX_ANTENNAS: usize = 256;

/// The most antennas for work that keeps a square matrix over them for each precoder.
pub const MAX_SQUARE_ANTENNAS: usize = 32;

/// The most antennas that an inner code spans.
pub const MAX_INNER_ANTENNAS: usize = 8;

/// The most layers that a scheme is asked for.
pub const MAX_RANK: usize = 4;

/// A power ratio from decibels.
pub fn from_db(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}

/// A power ratio in decibels.
pub fn to_db(ratio: f64) -> f64 {
    10.0 * libm::log10(ratio)
}
