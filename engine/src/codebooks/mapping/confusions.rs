//! The errors that matter most on a feedback link.

use crate::feedback::{Feedback, IndexErrors};

/// The likeliest error patterns, and how often each confuses each label with another.
pub struct Confusions {
    pub patterns: Vec<usize>,
    /// For each label and pattern, the probability of that error in either direction, on a scale
    /// where the commonest pattern's mean is 1. A link that treats all labels alike has one row.
    weights: Vec<f32>,
    /// Each pattern's place in `patterns`.
    places: Vec<Option<usize>>,
}

impl Confusions {
    /// The fewest patterns that make up this `share` of the errors, but no fewer than the index has
    /// bits, and no more than `most`.
    pub fn new(feedback: &Feedback, bits: usize, share: f64, most: usize) -> Self {
        let errors = feedback.index_errors(bits);
        let (count, shared) = (1 << bits, errors.patterns().unwrap_or_default());
        let weight = |label: usize, pattern: usize| match errors {
            IndexErrors::Matrix(rows) => {
                rows[label][label ^ pattern] + rows[label ^ pattern][label]
            }
            _ => shared[pattern],
        };
        let rows = if shared.is_empty() { count } else { 1 };
        let mean =
            |pattern| (0..rows).map(|label| weight(label, pattern)).sum::<f64>() / rows as f64;
        let mut ranked: Vec<(usize, f64)> = (1..count).map(|at| (at, mean(at))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let commonest = ranked.first().map_or(0.0, |(_, mean)| *mean);
        let mut missing = share * ranked.iter().map(|(_, mean)| mean).sum::<f64>();
        let (mut patterns, mut places) = (Vec::new(), vec![None; count]);
        for (pattern, mean) in ranked.into_iter().take(most) {
            if mean <= 1e-9 * commonest || (missing <= 0.0 && patterns.len() >= bits) {
                break;
            }
            missing -= mean;
            places[pattern] = Some(patterns.len());
            patterns.push(pattern);
        }
        let row = |label| patterns.iter().map(move |at| (weight(label, *at) / commonest) as f32);
        Self { weights: (0..rows).flat_map(row).collect(), patterns, places }
    }

    /// The labels that `label` is confused with, and their weights.
    #[inline(always)]
    pub fn of(&self, label: usize) -> impl Iterator<Item = (usize, f32)> {
        self.patterns.iter().zip(self.row(label)).map(move |(at, weight)| (label ^ at, *weight))
    }

    /// The weight between two labels.
    #[inline(always)]
    pub fn between(&self, a: usize, b: usize) -> f32 {
        self.places[a ^ b].map_or(0.0, |place| self.row(a)[place])
    }

    #[inline(always)]
    fn row(&self, label: usize) -> &[f32] {
        let is_shared = self.weights.len() == self.patterns.len();
        &self.weights[if is_shared { 0 } else { label * self.patterns.len() }..]
    }
}
