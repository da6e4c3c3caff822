//! From each precoder's cost to the label to send.

use fearless_simd_macros::simd;

use super::Quantizer;
use crate::feedback::{Expected, Transition};
use crate::link::{Leader, Scorer};
use crate::simd::*;

/// Picks an index from the precoders' costs.
pub struct Picker<S: Simd> {
    /// The link that the rule assumes; absent when that has no errors.
    transition: Option<Transition>,
    unsent: Vec<usize>,
    /// The latest expected costs, when there is a transition.
    pub expected: Expected<S>,
}

impl<S: Simd> Picker<S> {
    /// A picker among `count` labels, which never sends those that are `unsent`.
    pub fn new(simd: S, transition: Option<Transition>, count: usize, unsent: &[usize]) -> Self {
        Self { transition, unsent: unsent.into(), expected: Expected::new(simd, count) }
    }

    /// The picker of a codebook's encoder.
    pub fn of(simd: S, Quantizer { rule, labels, .. }: &Quantizer) -> Self {
        let transition = (!rule.rho.is_clean()).then(|| Transition::new(&rule.rho, labels.bits()));
        Self::new(simd, transition, labels.precoders.len(), &labels.unsent)
    }

    /// The first label of least expected cost, and that cost.
    #[inline(never)]
    #[simd]
    pub fn pick(&mut self, simd: S, mut costs: &[Lanes<S>]) -> (Words<S>, Lanes<S>) {
        match &self.transition {
            Some(transition) => transition.expect(simd, costs, &mut self.expected),
            None if !self.unsent.is_empty() => self.expected.costs.copy_from_slice(costs),
            None => {}
        }
        for &label in &self.unsent {
            self.expected.costs[label] = splat(simd, f32::INFINITY);
        }
        if self.transition.is_some() || !self.unsent.is_empty() {
            costs = &self.expected.costs;
        }
        let leader = Leader::of(simd, costs, -1.0);
        (leader.position, -leader.value)
    }

    /// Whether it picks the best precoder, so that no other's cost is needed.
    pub fn is_plain(&self) -> bool {
        self.transition.is_none() && self.unsent.is_empty()
    }

    /// As [`Self::pick`] on the costs of `scorer` on `gains`, which may then be left unset.
    pub fn pick_by(
        &mut self,
        simd: S,
        scorer: &mut Scorer<S>,
        gains: &[ComplexLanes<S>],
    ) -> (Words<S>, Lanes<S>) {
        if self.is_plain()
            && let Some(best) = scorer.best(simd, gains)
        {
            return best;
        }
        self.pick(simd, scorer.score(simd, gains))
    }
}
