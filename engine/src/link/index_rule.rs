//! The receiver's choice of index: the least expected cost after feedback errors.

use fearless_simd_macros::simd;

use super::leader::Leader;
use super::score::ChernoffRule;
use super::{Criterion, Encoder, Quantizer, Score, Scorer, View, Viewer};
use crate::channel::Channel;
use crate::feedback::{Expected, Transition};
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
    pub fn of(simd: S, Quantizer { encoder, labels, .. }: &Quantizer) -> Self {
        let transition =
            (!encoder.rho.is_clean()).then(|| Transition::new(&encoder.rho, labels.bits()));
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
        scorer.score(simd, gains);
        self.pick(simd, &scorer.costs)
    }
}

enum Judge<S: Simd> {
    Chernoff(ChernoffRule<S>),
    Score(Viewer<S>, Box<Scorer<S>>),
}

/// A codebook's index rule, ready to run.
pub struct IndexRule<S: Simd> {
    judge: Judge<S>,
    picker: Picker<S>,
}

impl<S: Simd> IndexRule<S> {
    /// The rule of `quantizer` on `channel`.
    pub fn new(simd: S, quantizer: &Quantizer, channel: &Channel, antennas: usize) -> Self {
        let (encoder, score) = (&quantizer.encoder, Score::new(&quantizer.encoder, antennas));
        let layers = quantizer.precoders.inner_antennas(antennas);
        let chernoff = |encoder| {
            Judge::Chernoff(ChernoffRule::new(
                simd,
                &quantizer.table(),
                encoder,
                antennas,
                channel.receive_antennas(),
            ))
        };
        // An error rate falls as the one power that it sees grows, however far under single precision.
        let is_largest_gain = encoder.rho.is_clean()
            && channel.frequencies() == 1
            && !encoder.criterion().is_gain()
            && (score.view().0 == View::Power || layers == 1);
        let judge = match channel {
            Channel::Gaussian(_) if encoder.criterion() == Criterion::Pep => chernoff(encoder),
            _ if is_largest_gain => chernoff(&Encoder::LARGEST_GAIN),
            _ => {
                let viewer = Viewer::new(simd, &score, channel, (antennas, layers));
                let scorer =
                    Scorer::new(simd, &score, &quantizer.whole_table(antennas), viewer.rows);
                Judge::Score(viewer, Box::new(scorer))
            }
        };
        Self { judge, picker: Picker::of(simd, quantizer) }
    }

    /// The label to send for each lane's channel, and its expected cost. Only the costs of a gain,
    /// such as a rate, can be compared between rules.
    pub fn choose(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> (Words<S>, Lanes<S>) {
        match &mut self.judge {
            Judge::Chernoff(rule) => rule.pick(simd, &mut self.picker, gains),
            Judge::Score(viewer, scorer) => {
                self.picker.pick_by(simd, scorer, viewer.show(simd, gains))
            }
        }
    }
}
