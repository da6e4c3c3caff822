//! A link: what its points have in common, and what is each one's own.

use serde::{Deserialize, Serialize};

use crate::channel::{Channel, Reporting};
use crate::feedback::{Feedback, Payload};
use crate::link::{CodeKind, IndexRule, InnerCode, Modulation, Receiver, from_db};
use crate::schemes::{Memory, Outline, Scheme};

/// All that decides the channels and the reports.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub antennas: usize,
    pub channel: Channel,
    /// One for each rank that the receiver may pick, ascending.
    pub schemes: Vec<Scheme>,
    pub reporting: Reporting,
}

impl Setup {
    /// What its lowest rank sends.
    pub fn payload(&self) -> Payload {
        self.schemes[0].outline(self.antennas).payload
    }

    /// Whether its reports are the same at every operating point.
    pub fn has_one_report_for_all_points(&self) -> bool {
        let Outline { payload, memory, .. } = self.schemes[0].outline(self.antennas);
        self.schemes.len() == 1 && !matches!(payload, Payload::Index(_)) && memory == Memory::None
    }

    /// Whether a precoder that is used after `delay_ms` meets the very channel that it was chosen on.
    pub fn meets_reported_channel(&self, delay_ms: f64) -> bool {
        delay_ms == 0.0 && self.reporting.csi_snr_db.is_none() && !self.channel.decorrelates()
    }
}

/// What may change without changing a report, unless that is one index of a listed codebook.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperatingPoint {
    /// Total transmit power over noise power at each receive antenna.
    pub snr_db: f64,
    pub receiver: Receiver,
    /// The real feedback link.
    pub feedback: Feedback,
    /// From measuring the channel to using the precoder.
    pub delay_ms: f64,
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
            delay_ms: 0.0,
            users: 1,
            multi_user: MultiUser::ZeroForcing(None),
            rules: Vec::new(),
        }
    }

    /// The scheme at position `rank` in `setup`, with any index rule that it has here.
    pub fn scheme(&self, setup: &Setup, rank: usize) -> Scheme {
        let mut scheme = setup.schemes[rank].clone();
        if let (Scheme::Listed(quantizer), Some(rule)) = (&mut scheme, self.rules.get(rank)) {
            quantizer.rule = rule.clone();
        }
        scheme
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
    pub reporting: Reporting,
    pub delay_ms: f64,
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
            reporting: setup.reporting,
            delay_ms: point.delay_ms,
            snr: from_db(point.snr_db),
        }
    }

    /// Whether it follows its users through time.
    pub fn has_time(&self) -> bool {
        self.reporting.reports > 1 || self.delay_ms > 0.0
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
