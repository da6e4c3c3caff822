//! What a finished design gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::channel::{Channel, Part};
use crate::link::Codebook;
use crate::schemes::joint::JointCodebook;
use crate::schemes::staged::StagedCodebook;

/// The lead of the training score over the test score that is worth a warning: as a fraction of a
/// rate or an SGCS, and of an error rate, which moves far more.
const GAIN_GAP: f64 = 0.02;
const ERROR_GAP: f64 = 0.2;

/// A rate or an SGCS as a plain decimal, and an error rate with an exponent.
pub fn score_text(score: f64) -> String {
    if score >= 0.1 { format!("{score:.4}") } else { format!("{score:.4e}") }
}

/// How good a trained codebook is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Quality {
    /// The design objective on fresh samples.
    pub objective: f64,
    /// Its standard error.
    pub objective_error: f64,
    /// The Chernoff bound on the pairwise error probability, for `pep`.
    pub pep_bound: Option<f64>,
    /// The training objective by round.
    pub history: Vec<f64>,
    /// On a channel set: the objective on the samples that it was trained on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub training_objective: Option<f64>,
    /// The id of that set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel_set: Option<String>,
}

impl Quality {
    /// The warning that training on `samples` of `channel` has learnt those samples, or that this cannot be told.
    pub(super) fn overfitting(
        &self,
        channel: &Channel,
        samples: u64,
        is_gain: bool,
    ) -> Option<String> {
        let (trained, objective) = (self.training_objective?, self.objective);
        let (lead, gap) = if is_gain {
            (trained - objective, GAIN_GAP)
        } else {
            (objective - trained, ERROR_GAP)
        };
        if channel.subset().is_some_and(|subset| subset.part == Part::All) {
            return Some("It was trained on all of the set, so its objective is on samples that it has seen.".into());
        }
        // The training score is a mean of samples too, and is the rougher if they are the fewer.
        let others = channel.subset().map_or(samples, |subset| subset.held_out().count());
        let lead_error = self.objective_error * (1.0 + others as f64 / samples as f64).sqrt();
        (lead > (gap * objective).max(2.0 * lead_error)).then(|| {
            let (trained, objective) = (score_text(trained), score_text(objective));
            format!(
                "The design is overfitted: it scores {trained} on its training samples and {objective} on the \
                 others. Use more samples, or fewer feedback_bits."
            )
        })
    }
}

/// A codebook of any kind.
#[derive(Clone, Debug)]
pub enum Tables {
    Listed(Codebook),
    Staged(StagedCodebook),
    Joint(Arc<JointCodebook>),
}

/// A finished recipe.
#[derive(Clone, Debug)]
pub struct Built {
    pub tables: Tables,
    /// Present for a trained codebook.
    pub quality: Option<Quality>,
    /// What the user should know, and the reasons to doubt it.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}
