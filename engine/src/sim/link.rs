//! A link at one SNR.

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::link::{CodeKind, InnerCode, Modulation, Receiver};
use crate::schemes::Scheme;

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
    pub scheme: Scheme,
    /// Total transmit power over noise power at each receive antenna, linear.
    pub snr: f64,
}

impl Link {
    /// The inner code, which spans `M - N + L` antennas.
    pub fn inner_code(&self) -> InnerCode {
        InnerCode::new(self.code, self.modulation, self.scheme.layers(self.antennas))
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
    pub schemes: Vec<Scheme>,
    /// Total transmit power over noise power at each receive antenna.
    pub snr_db: f64,
    /// A rate under this is an outage.
    pub outage_rate: Option<f64>,
}
