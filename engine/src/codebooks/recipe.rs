//! Everything that determines a computed codebook.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::{Built, Candidate, Covq, Packing, Stage, Task};
use crate::channel::ChannelSet;
use crate::feedback::Feedback;
use crate::simd::Isa;

/// A codebook to compute. Equal recipes give equal codebooks.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Recipe {
    Covq(Box<Covq>),
    Packing(Packing),
}

impl Recipe {
    /// The stages of its search.
    pub fn stages(&self) -> Vec<Stage> {
        match self {
            Self::Covq(covq) => covq.stages(),
            Self::Packing(packing) => packing.stages(),
        }
    }

    /// Runs one task, or returns nothing once `abandon` is set.
    pub fn run(
        &self,
        isa: Isa,
        task: Task,
        set: Option<&Arc<ChannelSet>>,
        abandon: &AtomicBool,
    ) -> Option<Candidate> {
        match self {
            Self::Covq(covq) => covq.run(isa, task, set, abandon),
            Self::Packing(packing) => packing.run(isa, task, abandon),
        }
    }

    /// The candidates, best first, from which the stage after `stage` takes its entrants in turn.
    pub(super) fn promote(&self, stage: usize, ranked: Vec<Candidate>) -> Vec<Candidate> {
        match self {
            Self::Covq(covq) => covq.promote(stage, ranked),
            Self::Packing(_) => ranked,
        }
    }

    /// The codebook from the last stage's candidates, best first.
    pub(super) fn finish(&self, ranked: Vec<Candidate>) -> Built {
        match self {
            Self::Covq(covq) => covq.finish(&ranked),
            Self::Packing(packing) => packing.finish(&ranked[0]),
        }
    }

    /// The bytes of a feedback matrix, of which a design holds a copy and so does its encoder.
    pub fn link_bytes(&self) -> usize {
        match self {
            Self::Covq(covq) if matches!(covq.problem.feedback, Feedback::Matrix { .. }) => {
                2 * size_of::<f64>() * covq.problem.count().pow(2)
            }
            _ => 0,
        }
    }

    /// The bytes in one of its codebooks.
    pub fn codebook_bytes(&self) -> usize {
        size_of::<crate::matrix::Cx>()
            * match self {
                Self::Covq(covq) => {
                    covq.problem.count() * covq.problem.dimension * covq.problem.columns
                }
                Self::Packing(packing) => packing.count * packing.dimension * packing.rank,
            }
    }
}
