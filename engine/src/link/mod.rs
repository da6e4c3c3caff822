//! The link model, `y = sqrt(snr / M) H P x + n`, after Ekbatani and Jafarkhani (arXiv:0804.3430).
//!
//! Schemes differ only in their precoders, index rule and inner code. Training and every
//! simulator share these parts.

mod code;
mod codebook;
mod columns;
mod error_law;
mod forms;
mod index_rule;
mod labels;
mod leader;
mod lookup;
mod modulation;
mod precoding;
mod receiver;
mod score;
mod similarity;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;

pub use code::{CodeKind, InnerCode, MAX_ML_SEARCH, ml_search_size};
pub use codebook::{Codebook, Encoder, MAX_FEEDBACK_BITS, Precoders};
pub use error_law::ErrorLaw;
pub use forms::{FactoredForms, HermitianForms};
pub use index_rule::{IndexRule, Picker};
pub use labels::Labels;
pub use lookup::Lookup;
pub use modulation::Modulation;
pub use precoding::{Precoding, Quantizer};
pub use receiver::Receiver;
pub use score::{Chernoff, Costs, Criterion, Design, Score, Scorer, Slopes, View, Viewer};

pub use similarity::{CodebookSimilarity, Similarity};

/// The most transmit antennas of a link.
pub const MAX_ANTENNAS: usize = 32;

/// The most antennas that an inner code spans.
pub const MAX_INNER_ANTENNAS: usize = 8;

/// The most layers that a scheme is asked for.
pub const MAX_RANK: usize = 4;

/// Everything that sets the error rate at one SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub antennas: usize,
    pub modulation: Modulation,
    pub code: CodeKind,
    /// A space-time code is always decoded by maximum likelihood.
    pub receiver: Receiver,
    pub frame_symbols: usize,
    pub channel: Channel,
    pub precoding: Precoding,
    /// Total transmit power over noise power at each receive antenna, linear.
    pub snr: f64,
}

impl Link {
    /// The inner code, which spans `M - N + L` antennas.
    pub fn inner_code(&self) -> InnerCode {
        InnerCode::new(self.code, self.modulation, self.precoding.layers(self.antennas))
    }

    /// The code blocks in a frame.
    pub fn frame_blocks(&self) -> usize {
        self.frame_symbols.div_ceil(self.inner_code().symbols)
    }

    /// The data bits in a frame.
    pub fn frame_bits(&self) -> usize {
        self.frame_blocks() * self.inner_code().symbols * self.modulation.bits()
    }
}

/// Everything that sets the rate at one SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RateLink {
    pub antennas: usize,
    pub receiver: Receiver,
    pub channel: Channel,
    /// One for each rank that the receiver may pick.
    pub precodings: Vec<Precoding>,
    /// Total transmit power over noise power at each receive antenna.
    pub snr_db: f64,
    /// A rate under this is an outage.
    pub outage_rate: Option<f64>,
}

/// A power ratio from decibels.
pub fn from_db(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}

/// A power ratio in decibels.
pub fn to_db(ratio: f64) -> f64 {
    10.0 * libm::log10(ratio)
}
