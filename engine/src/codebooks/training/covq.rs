//! The description of a channel-optimized vector quantizer (COVQ) to train.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Problem;
use super::model::Model;
use super::pass::Samples;
use crate::feedback::Feedback;
use crate::link::{CodeKind, Precoders};
use crate::simd::{Key, LANES};

/// The random streams derived from the seed, one for each purpose.
pub(super) const START_STREAM: u64 = 0;
pub(super) const TRAINING_STREAM: u64 = 1;
pub(super) const RANKING_STREAM: u64 = 2;
pub(super) const FRESH_STREAM: u64 = 3;

/// A training method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Algorithm {
    Fast,
    /// Section III-A as printed, with step size `(1 + m) / (1 + t)`.
    Paper {
        m: f64,
    },
}

/// A codebook that training starts from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Start {
    pub id: String,
    /// A precoder for each index. The id stands for them until they are built.
    pub precoders: Option<Arc<Precoders>>,
}

/// A quantizer to train.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Covq {
    pub problem: Problem,
    /// The SNR that the problem stands for, if its score depends on one. It names the codebook.
    pub snr_db: Option<f64>,
    pub algorithm: Algorithm,
    pub training_samples: u64,
    pub starts: usize,
    pub seed: u64,
    pub start: Option<Start>,
    /// The bits sent for each index. Training works on the bits, so this only orders the result.
    pub mapping: Option<Vec<usize>>,
    /// A link for which the indices are reordered by annealing, before training goes on.
    pub anneal_for: Option<Feedback>,
    /// The inner code. It changes no `Q`, only which of its roots is the precoder.
    pub code: CodeKind,
}

impl Covq {
    pub(super) fn stream(&self, purpose: u64) -> Key {
        Key::new(self.seed).child(purpose)
    }

    /// `groups` groups of the training samples from `first` on. Past the last they come round again.
    pub(super) fn training_stretch(&self, first: u64, groups: usize) -> Samples {
        let cycle = if self.problem.is_tilted() { Model::cycle(self.problem.count()) } else { 1 };
        let set = self.training_samples.div_ceil(LANES as u64).next_multiple_of(cycle as u64);
        Samples::stretch(self.stream(TRAINING_STREAM), set, first, groups)
    }
}
