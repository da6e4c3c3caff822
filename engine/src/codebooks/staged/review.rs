//! What the user should know about a staged design that has ended.

use super::StagedRecipe;
use crate::codebooks::Quality;

impl StagedRecipe {
    /// The reasons to doubt the codebook or its objective.
    pub fn warnings(&self, quality: &Quality) -> Vec<String> {
        let (samples, ample) = (self.samples(), self.ample_samples());
        let what = if samples < self.training_samples { "The set" } else { "training_samples" };
        let too_few = (samples < ample).then(|| {
            format!(
                "{what} is too small for stages of the full size, so smaller ones were trained: \
                 {samples} training samples, where {ample} would do better."
            )
        });
        too_few.into_iter().chain(quality.overfitting(&self.channel, samples, true)).collect()
    }
}
