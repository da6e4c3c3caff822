//! What the user should know about a design that has ended.

use super::{Algorithm, Covq};
use crate::channel::Part;
use crate::codebooks::Quality;

/// With fewer training samples for each precoder, a design learns the samples, not the channel.
const LEAST_SAMPLES_EACH: u64 = 50;

/// The lead of the training score over the test score that is worth a warning: as a fraction of a
/// rate or an SGCS, and of an error rate, which moves far more.
const GAIN_GAP: f64 = 0.02;
const ERROR_GAP: f64 = 0.2;

/// A rate or an SGCS as a plain decimal, and an error rate with an exponent.
pub fn score_text(score: f64) -> String {
    if score >= 0.1 { format!("{score:.4}") } else { format!("{score:.4e}") }
}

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
        let (Some(subset), Some(trained)) = (problem.channel.subset(), quality.training_objective)
        else {
            return warnings;
        };
        let (lead, gap) = if is_gain {
            (trained - objective, GAIN_GAP)
        } else {
            (objective - trained, ERROR_GAP)
        };
        // The training score is a mean of samples too, and is the rougher if they are the fewer.
        let lead_error =
            objective_error * (1.0 + subset.held_out().count() as f64 / samples as f64).sqrt();
        if subset.part == Part::All {
            warnings.push("It was trained on all of the set, so its objective is on samples that it has seen.".into());
        } else if lead > (gap * objective).max(2.0 * lead_error) {
            let (trained, objective) = (score_text(trained), score_text(objective));
            warnings.push(format!(
                "The design is overfitted: it scores {trained} on its training samples and {objective} on the \
                 test samples. Use more samples, or fewer feedback_bits."
            ));
        }
        warnings
    }
}
