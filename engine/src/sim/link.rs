//! A link: what its points have in common, and what is each one's own.

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::feedback::Feedback;
use crate::link::{CodeKind, IndexRule, InnerCode, Modulation, Receiver, from_db};
use crate::schemes::{Quantizer, Scheme};

/// All that decides the channels and the reports.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub antennas: usize,
    pub channel: Channel,
    /// One for each rank that the receiver may pick, ascending.
    pub schemes: Vec<Scheme>,
}

/// What may change without changing a report, unless that is one index of a listed codebook.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperatingPoint {
    /// Total transmit power over noise power at each receive antenna.
    pub snr_db: f64,
    pub receiver: Receiver,
    /// The real feedback link.
    pub feedback: Feedback,
    /// Those that are served together in a frame, each on a channel of its own.
    pub users: usize,
    pub multi_user: MultiUser,
    /// In a rate job, each rank's index rule, unless they are the setup's. A rule's SNR often follows the point's.
    pub rules: Vec<IndexRule>,
}

impl OperatingPoint {
    /// That of one user.
    pub fn alone(snr_db: f64, receiver: Receiver, feedback: Feedback) -> Self {
        Self {
            snr_db,
            receiver,
            feedback,
            users: 1,
            multi_user: MultiUser::ZeroForcing(None),
            rules: Vec::new(),
        }
    }

    /// The listed codebook at position `rank` in `setup`, with the rule that it has here.
    pub fn quantizer(&self, setup: &Setup, rank: usize) -> Option<Quantizer> {
        let shared = setup.schemes[rank].quantizer()?;
        let rule = self.rules.get(rank).unwrap_or(&shared.rule).clone();
        Some(Quantizer { rule, ..shared.clone() })
    }
}

/// What the transmitter makes of several users' precoders.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum MultiUser {
    /// With this regularisation, or else the default for the SNR.
    ZeroForcing(Option<f64>),
    /// It sends on them as they are.
    Direct,
}

/// The data of a frame.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Signal {
    pub modulation: Modulation,
    pub code: CodeKind,
    pub frame_symbols: usize,
}

/// Everything that sets the error rate at one SNR.
#[derive(Clone, Debug)]
pub struct Link {
    pub antennas: usize,
    pub modulation: Modulation,
    pub code: CodeKind,
    /// A space-time code is always decoded by maximum likelihood.
    pub receiver: Receiver,
    pub frame_symbols: usize,
    pub channel: Channel,
    pub scheme: Scheme,
    /// The real feedback link.
    pub feedback: Feedback,
    /// Total transmit power over noise power at each receive antenna, linear.
    pub snr: f64,
}

impl Link {
    /// The link of `setup` that carries `signal` at `point`.
    pub fn new(setup: &Setup, signal: Signal, point: &OperatingPoint) -> Self {
        Self {
            antennas: setup.antennas,
            modulation: signal.modulation,
            code: signal.code,
            receiver: point.receiver,
            frame_symbols: signal.frame_symbols,
            channel: setup.channel.clone(),
            scheme: setup.schemes[0].clone(),
            feedback: point.feedback.clone(),
            snr: from_db(point.snr_db),
        }
    }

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
