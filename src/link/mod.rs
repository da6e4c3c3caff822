//! The link model, `y = C(x) B_j^H h + n`, after Ekbatani and Jafarkhani (arXiv:0804.3430).
//!
//! Schemes differ only in their precoders, index rule and inner code; design and both simulators
//! share these parts.

mod code;
mod codebook;
mod error_law;
mod forms;
mod index_rule;
mod modulation;
mod receiver;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::channel::Gaussian;
use crate::feedback::Feedback;

pub use code::{CodeKind, InnerCode, MAX_ML_SEARCH, ml_search_size};
pub use codebook::{Codebook, Encoder, MAX_FEEDBACK_BITS, Precoders};
pub use error_law::ErrorLaw;
pub use forms::{FactoredForms, HermitianForms};
pub use index_rule::{Costs, Criterion, IndexRule};
pub use modulation::Modulation;
pub use receiver::Receiver;

/// The most transmit antennas of a link.
pub const MAX_ANTENNAS: usize = 32;

/// The most antennas that an inner code spans.
pub const MAX_INNER_ANTENNAS: usize = 8;

/// How the transmitter weights its antennas.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Precoding {
    /// No feedback: `B = I`.
    OpenLoop,
    /// The best beam for the channel fed back, unquantized.
    Ideal,
    /// The precoder at the index that the transmitter received.
    Quantized {
        precoders: Arc<Precoders>,
        encoder: Encoder,
        /// The bits sent for each index.
        mapping: Vec<usize>,
        /// The real feedback link.
        feedback: Feedback,
    },
}

/// Everything that sets the error rate at one SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub antennas: usize,
    pub modulation: Modulation,
    pub code: CodeKind,
    /// A space-time code is always decoded by maximum likelihood.
    pub receiver: Receiver,
    pub frame_symbols: usize,
    pub channel: Gaussian,
    pub precoding: Precoding,
    /// Total transmit power over noise power at each receive antenna, linear.
    pub snr: f64,
}

impl Link {
    /// The inner code, which spans `M - N + L` antennas.
    pub fn inner_code(&self) -> InnerCode {
        let spanned = match &self.precoding {
            Precoding::OpenLoop => self.antennas,
            Precoding::Ideal => 1,
            Precoding::Quantized { precoders, .. } => precoders.inner_antennas(self.antennas),
        };
        InnerCode::new(self.code, self.modulation, spanned)
    }

    /// The code blocks in a frame.
    pub fn frame_blocks(&self) -> usize {
        self.frame_symbols.div_ceil(self.inner_code().symbols)
    }

    /// The data bits in a frame.
    pub fn frame_bits(&self) -> usize {
        self.frame_blocks() * self.inner_code().symbols * self.modulation.bits()
    }

    /// The number of precoders, 1 without a codebook.
    pub fn codebook_size(&self) -> usize {
        match &self.precoding {
            Precoding::Quantized { precoders, .. } => precoders.count(),
            Precoding::OpenLoop | Precoding::Ideal => 1,
        }
    }
}

/// A power ratio from decibels.
pub fn from_db(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}

/// A power ratio in decibels.
pub fn to_db(ratio: f64) -> f64 {
    10.0 * libm::log10(ratio)
}
