//! The precoders that reach the transmitter from each of several users. A sum over all that may
//! arrive from a whole group would be too long, so even a listed codebook's errors are drawn.

use fearless_simd_macros::simd;

use super::has_sgcs;
use super::measured::{Drawn, Measured};
use super::rules::Rules;
use crate::feedback::FeedbackErrors;
use crate::link::{LabelSimilarity, Lookup, Similarity};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// A listed codebook's reports, and their way over some feedback links.
pub struct ListedArrivals<S: Simd> {
    rules: Rules<S>,
    lookup: Lookup<S>,
    /// For each link, its rule, its errors and its chance of losing each label.
    links: Vec<(usize, FeedbackErrors, Vec<f64>)>,
    /// `M` and `L`.
    shape: (usize, usize),
    /// Present if SGCS is measured.
    similarity: Option<LabelSimilarity<S>>,
    columns: Vec<ComplexLanes<S>>,
}

impl<S: Simd> ListedArrivals<S> {
    /// For the rules and links of these `points`, if the codebook is a listed one.
    pub fn new(simd: S, setup: &Setup, points: &[&OperatingPoint]) -> Option<Self> {
        let (quantizer, mut rules) = (setup.schemes[0].quantizer()?, Rules::new());
        let (table, bits) = (quantizer.whole_table(setup.antennas), quantizer.labels.bits());
        let link = |point: &&OperatingPoint| {
            let (rule, link) =
                (rules.add(simd, setup, &point.quantizer(setup, 0)?), &point.feedback);
            Some((rule, FeedbackErrors::new(link, bits), link.index_errors(bits)))
        };
        Some(Self {
            links: points.iter().map(link).collect::<Option<_>>()?,
            rules,
            lookup: Lookup::new(simd, &table, 1.0),
            shape: table[0].shape(),
            similarity: has_sgcs(setup).then(|| LabelSimilarity::new(simd, &setup.channel, &table)),
            columns: Vec::new(),
        })
    }

    /// Chooses the labels to send.
    pub fn report(&mut self, simd: S, drawn: Drawn<S>) {
        self.rules.choose(simd, drawn.fading);
    }

    /// The latest labels for one link.
    pub fn sent(&self, link: usize) -> Words<S> {
        self.rules.chosen[self.links[link].0].0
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
        let sent = self.sent(link);
        let ((_, errors, losses), (antennas, rank)) = (&self.links[link], self.shape);
        let arrived = errors.corrupt(simd, &mut Streams::new(simd, drawn.key), sent);
        let (precoder, mut sgcs) = (self.lookup.at(simd, arrived), Similarity::zero(simd));
        if let Some((similarity, modes)) = self.similarity.as_mut().zip(drawn.modes) {
            sgcs = similarity.at(simd, arrived, modes);
        }
        self.columns.clear();
        self.columns.extend_from_slice(precoder);
        for column in self.columns.chunks_exact_mut(antennas) {
            ComplexLanes::normalise(simd, column);
        }
        let bits = splat(simd, losses.len().ilog2() as f32);
        let index_errors = sent.to_array().map(|label| losses[label as usize]);
        (Measured::of_reports(simd, rank, bits, sgcs, index_errors), &self.columns)
    }
}
