//! What the user should know about a design that has ended.

use super::{Algorithm, Covq};
use crate::codebooks::Quality;

/// With fewer training samples for each precoder, a design learns the samples, not the channel.
const LEAST_SAMPLES_EACH: u64 = 50;

impl Covq {
    /// The note that the printed algorithm has hardly left its random start, if so.
    pub fn notes(&self, Quality { history, .. }: &Quality) -> Vec<String> {
        let has_stalled =
            history.last() > Some(&(0.99 * history[0])) && !self.problem.calls_for_open_loop();
        Vec::from_iter((self.algorithm != Algorithm::Fast && has_stalled).then(|| {
            "The paper algorithm improved its random start by under 1%: its step shrinks with the objective. \
             Raise m, or use the fast algorithm.".into()
        }))
    }

    /// The reasons to doubt the codebook or its objective.
    pub fn warnings(&self, quality: &Quality) -> Vec<String> {
        let (problem, mut warnings) = (&self.problem, Vec::new());
        let Quality { objective, objective_error, .. } = *quality;
        let is_gain = problem.aim.criterion().is_gain();
        if !is_gain
            && !problem.is_tilted()
            && (objective_error > 0.1 * objective || objective < 1e-15)
        {
            warnings.push(
                "Errors at this design SNR come from channels so rare that training hardly met them, so the codebook \
                 and its objective are rough. Design for a lower SNR.".into(),
            );
        }
        let of_set = problem.channel.subset().map_or(u64::MAX, |subset| subset.count());
        let (samples, count) = (of_set.min(self.training_samples), problem.count() as u64);
        if samples < LEAST_SAMPLES_EACH * count
            && (!problem.is_tilted() || self.algorithm != Algorithm::Fast)
        {
            let what = if samples == of_set { "The set" } else { "training_samples" };
            warnings.push(format!(
                "{what} is too small for the codebook: {samples} training samples for {count} precoders. \
                 Use at least {}, or fewer feedback_bits.",
                LEAST_SAMPLES_EACH * count
            ));
        }
        warnings.extend(quality.overfitting(&problem.channel, samples, is_gain));
        warnings
    }
}
