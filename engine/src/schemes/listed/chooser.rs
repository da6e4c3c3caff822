//! The receiver's choice of index: the least expected cost after feedback errors.

use super::Quantizer;
use super::chernoff_rule::ChernoffRule;
use super::picker::Picker;
use crate::channel::Channel;
use crate::link::{Criterion, IndexRule, Score, Scorer, View, Viewer};
use crate::simd::*;

enum Judge<S: Simd> {
    Chernoff(ChernoffRule<S>),
    Score(Viewer<S>, Box<Scorer<S>>),
}

/// A codebook's index rule, ready to run.
pub struct IndexChooser<S: Simd> {
    judge: Judge<S>,
    picker: Picker<S>,
}

impl<S: Simd> IndexChooser<S> {
    /// The rule of `quantizer` on `channel`.
    pub fn new(simd: S, quantizer: &Quantizer, channel: &Channel, antennas: usize) -> Self {
        let (rule, score) = (&quantizer.rule, Score::new(&quantizer.rule, antennas));
        let layers = quantizer.precoders.inner_antennas(antennas);
        let chernoff = |rule| {
            Judge::Chernoff(ChernoffRule::new(
                simd,
                &quantizer.table(),
                rule,
                antennas,
                channel.receive_antennas(),
            ))
        };
        // An error rate falls as the one power that it sees grows, however far under single precision.
        let is_largest_gain = rule.rho.is_clean()
            && channel.frequencies() == 1
            && !rule.criterion().is_gain()
            && (score.view().0 == View::Power || layers == 1);
        let picker = Picker::of(simd, quantizer);
        let judge = match channel {
            Channel::Gaussian(_) if rule.criterion() == Criterion::Pep => chernoff(rule),
            _ if is_largest_gain => chernoff(&IndexRule::LARGEST_GAIN),
            _ => {
                let viewer = Viewer::new(simd, &score, channel, (antennas, layers));
                let table = quantizer.whole_table(antennas);
                let mut scorer = Scorer::new(simd, &score, &table, viewer.rows);
                if picker.is_plain() {
                    scorer.use_shortlist(simd, &table, channel);
                }
                Judge::Score(viewer, Box::new(scorer))
            }
        };
        Self { judge, picker }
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
