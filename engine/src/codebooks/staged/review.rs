//! The end of a staged design: its exam, and what the user should know.

use super::StagedRecipe;
use crate::channel::Reporting;
use crate::codebooks::{Built, Exam, Quality, Tables};
use crate::feedback::Feedback;
use crate::schemes::staged::{DEFAULT_SURVIVORS, StagedCodebook};
use crate::schemes::{Scheme, Staged};

impl StagedRecipe {
    pub(super) fn exam(&self, codebook: StagedCodebook) -> Exam {
        Exam {
            scheme: Scheme::Staged(Staged { codebook, survivors: DEFAULT_SURVIVORS }),
            antennas: self.antennas,
            channel: self.channel.clone(),
            reporting: Reporting::ONCE,
            feedback: Feedback::Symmetric(self.rho),
            trained: self.samples(),
            seed: self.seed,
            user_cost: self.report_cost(DEFAULT_SURVIVORS),
        }
    }

    /// `codebook`, with the reasons to doubt it or its objective.
    pub(super) fn built(&self, codebook: StagedCodebook, quality: Quality) -> Built {
        let (samples, ample) = (self.samples(), self.ample_samples());
        let what = if samples < self.training_samples { "The set" } else { "training_samples" };
        let too_few = (samples < ample).then(|| {
            format!(
                "{what} is too small for stages of the full size, so smaller ones were trained: \
                 {samples} training samples, where {ample} would do better."
            )
        });
        let warnings =
            too_few.into_iter().chain(quality.overfitting(&self.channel, samples, true)).collect();
        Built {
            tables: Tables::Staged(codebook),
            quality: Some(quality),
            notes: Vec::new(),
            warnings,
        }
    }
}
