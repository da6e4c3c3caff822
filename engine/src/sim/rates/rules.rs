//! The different index rules that the points of a batch use with one codebook.

use crate::channel::Fading;
use crate::link::IndexRule;
use crate::schemes::{IndexChooser, Quantizer};
use crate::sim::Setup;
use crate::simd::*;

/// Each rule runs once, however many points use it.
pub struct Rules<S: Simd> {
    rules: Vec<(IndexRule, IndexChooser<S>)>,
    /// Each one's latest labels, and the cost that it expects of them.
    pub chosen: Vec<(Words<S>, Lanes<S>)>,
}

impl<S: Simd> Rules<S> {
    pub fn new() -> Self {
        Self { rules: Vec::new(), chosen: Vec::new() }
    }

    /// The position of the rule of `quantizer`, which is added if it is new.
    pub fn add(&mut self, simd: S, setup: &Setup, quantizer: &Quantizer) -> usize {
        self.rules.iter().position(|(known, _)| *known == quantizer.rule).unwrap_or_else(|| {
            let rule = IndexChooser::new(simd, quantizer, &setup.channel, setup.antennas);
            self.rules.push((quantizer.rule.clone(), rule));
            self.rules.len() - 1
        })
    }

    /// Sets [`Self::chosen`].
    pub fn choose(&mut self, simd: S, fading: &Fading<S>) {
        self.chosen.clear();
        self.chosen
            .extend(self.rules.iter_mut().map(|(_, rule)| rule.choose(simd, fading.fed_back())));
    }
}
