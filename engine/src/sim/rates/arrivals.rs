//! The precoders that reach the transmitter from each of several users. A sum over all that may
//! arrive from a whole group would be too long, so even a listed codebook's errors are drawn.

use fearless_simd_macros::simd;

use super::measured::{Drawn, Measured};
use crate::feedback::{Feedback, FeedbackErrors};
use crate::link::{Lookup, Similarity};
use crate::schemes::{IndexRule, Quantizer};
use crate::sim::Setup;
use crate::simd::*;

/// A listed codebook's reports, and their way over some feedback links.
pub struct ListedArrivals<S: Simd> {
    rule: IndexRule<S>,
    lookup: Lookup<S>,
    /// For each link, its errors and its chance of losing each label.
    links: Vec<(FeedbackErrors, Vec<f64>)>,
    /// `F`, `M` and `L`.
    shape: (usize, usize, usize),
    /// The latest labels.
    pub sent: Words<S>,
    columns: Vec<ComplexLanes<S>>,
}

impl<S: Simd> ListedArrivals<S> {
    pub fn new(
        simd: S,
        Setup { antennas, channel, .. }: &Setup,
        quantizer: &Quantizer,
        links: &[&Feedback],
    ) -> Self {
        let (table, bits) = (quantizer.whole_table(*antennas), quantizer.labels.bits());
        Self {
            rule: IndexRule::new(simd, quantizer, channel, *antennas),
            lookup: Lookup::new(simd, &table, 1.0),
            links: links
                .iter()
                .map(|link| (FeedbackErrors::new(link, bits), link.index_errors(bits)))
                .collect(),
            shape: (channel.frequencies(), *antennas, table[0].ncols()),
            sent: Words::splat(simd, 0),
            columns: Vec::new(),
        }
    }

    /// Chooses the labels to send.
    pub fn report(&mut self, simd: S, drawn: Drawn<S>) {
        (self.sent, _) = self.rule.choose(simd, drawn.fading.fed_back());
    }

    /// Sends them over one link. Returns what is known of them, and the unit columns that arrive.
    #[inline(never)]
    #[simd]
    pub fn send(
        &mut self,
        simd: S,
        link: usize,
        drawn: Drawn<S>,
    ) -> (Measured<S>, &[ComplexLanes<S>]) {
        let ((errors, losses), (frequencies, antennas, rank)) = (&self.links[link], self.shape);
        let arrived = errors.corrupt(simd, &mut Streams::new(simd, drawn.key), self.sent);
        let (precoder, mut sgcs) = (self.lookup.at(simd, arrived), Similarity::zero(simd));
        if let Some(modes) = drawn.modes {
            sgcs.add(simd, precoder, (modes.beams(), antennas), 1.0 / frequencies as f32);
        }
        self.columns.clear();
        self.columns.extend_from_slice(precoder);
        for column in self.columns.chunks_exact_mut(antennas) {
            ComplexLanes::normalise(simd, column);
        }
        let bits = splat(simd, losses.len().ilog2() as f32);
        let index_errors = self.sent.to_array().map(|label| losses[label as usize]);
        (Measured::of_reports(simd, rank, bits, sgcs, index_errors), &self.columns)
    }
}
