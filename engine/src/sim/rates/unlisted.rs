//! The rates of a scheme that runs as a chain. All points share its reports, and their products with the channel.

use fearless_simd_macros::simd;

use super::has_sgcs;
use super::measured::{Drawn, Measured, rate_score};
use crate::feedback::LongLink;
use crate::link::{ReportSimilarity, Scorer, Similarity};
use crate::matrix::identity;
use crate::schemes::{Chain, Observed};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// One rank of the scheme, at every point that has one user.
pub struct UnlistedRates<S: Simd> {
    pub chain: Chain<S>,
    /// For each point, what turns a precoded channel into minus its rate, and the feedback link.
    points: Vec<(Scorer<S>, LongLink)>,
    /// The precoded channel without feedback errors, and its SGCS.
    intact: Vec<ComplexLanes<S>>,
    sgcs: Similarity<S>,
    /// Present if SGCS is measured.
    similarity: Option<ReportSimilarity<S>>,
    /// Present if the receiver sees another channel than the precoder meets: that one, precoded.
    expected: Option<Vec<ComplexLanes<S>>>,
    spoilt: Vec<ComplexLanes<S>>,
}

impl<S: Simd> UnlistedRates<S> {
    pub fn new(simd: S, chain: Chain<S>, setup: &Setup, points: &[&OperatingPoint]) -> Self {
        let (layers, rows) = ([identity(chain.outline.rank)], setup.channel.receive_antennas());
        let at = |point: &&OperatingPoint| {
            let scorer = Scorer::new(simd, &rate_score(point, setup.antennas), &layers, rows);
            (scorer, LongLink::new(&point.feedback, chain.outline.most_bits.unwrap_or(0)))
        };
        let shape = (setup.antennas, chain.outline.rank);
        Self {
            similarity: has_sgcs(setup).then(|| {
                ReportSimilarity::new(simd, &setup.channel, shape, chain.outline.subbands)
            }),
            points: points.iter().map(at).collect(),
            chain,
            intact: Vec::new(),
            sgcs: Similarity::zero(simd),
            expected: (setup.channel.is_delayed() && setup.schemes.len() > 1).then(Vec::new),
            spoilt: Vec::new(),
        }
    }

    /// Reports the channels, from what the receiver has `observed` of them.
    pub fn report(&mut self, simd: S, drawn: Drawn<S>, observed: Observed<S>) {
        let (chain, fading) = (&mut self.chain, drawn.fading);
        chain.report(simd, observed);
        if !self.points.is_empty() {
            chain.precode(simd, &chain.intact, fading.used(), &mut self.intact);
        }
        if let Some(expected) = &mut self.expected {
            chain.precode(simd, &chain.intact, fading.fed_back(), expected);
        }
        if let Some((similarity, modes)) = self.similarity.as_mut().zip(drawn.modes) {
            self.sgcs = similarity.of(simd, &chain.intact, modes);
        }
    }

    /// Sends the latest reports over `link`. Returns what is known of them, and the precoders that arrive.
    pub fn send(
        &mut self,
        simd: S,
        link: &mut LongLink,
        drawn: Drawn<S>,
    ) -> (Measured<S>, &[ComplexLanes<S>]) {
        let (measured, is_spoilt) =
            send(simd, &mut self.chain, (self.sgcs, &mut self.similarity), link, drawn);
        (measured, if is_spoilt { &self.chain.arrived } else { &self.chain.intact })
    }

    /// What the latest reports give at one point. A rate under `outage_rate` is an outage.
    #[inline(never)]
    #[simd]
    pub fn measure(
        &mut self,
        simd: S,
        point: usize,
        drawn: Drawn<S>,
        outage_rate: f32,
    ) -> Measured<S> {
        let (chain, (scorer, link)) = (&mut self.chain, &mut self.points[point]);
        let mut cost_of = |precoded: &[ComplexLanes<S>]| {
            scorer.score(simd, precoded);
            scorer.costs[0]
        };
        let mut met = cost_of(&self.intact);
        let cost = self.expected.as_deref().map_or(met, &mut cost_of);
        let (reports, is_spoilt) =
            send(simd, chain, (self.sgcs, &mut self.similarity), link, drawn);
        if is_spoilt {
            chain.precode(simd, &chain.arrived, drawn.fading.used(), &mut self.spoilt);
            met = cost_of(&self.spoilt);
        }
        let outage = met.simd_gt(-outage_rate).select(splat(simd, 1.0), splat(simd, 0.0));
        Measured { cost, rate: -met, drawn_rate: -met, outage, ..reports }
    }
}

/// Sends the reports of `chain`, which have this `sgcs` while intact, and says whether any is spoilt.
#[inline(always)]
fn send<S: Simd>(
    simd: S,
    chain: &mut Chain<S>,
    (mut sgcs, similarity): (Similarity<S>, &mut Option<ReportSimilarity<S>>),
    link: &mut LongLink,
    drawn: Drawn<S>,
) -> (Measured<S>, bool) {
    let index_errors = if link.is_clean() { [0.0; LANES] } else { chain.spoiling(link) };
    let is_spoilt = !link.is_clean() && chain.send(simd, link, &mut Streams::new(simd, drawn.key));
    if is_spoilt && let Some((similarity, modes)) = similarity.as_mut().zip(drawn.modes) {
        sgcs = similarity.of(simd, &chain.arrived, modes);
    }
    (
        Measured::of_reports(simd, chain.outline.rank, chain.bits.to_float(), sgcs, index_errors),
        is_spoilt,
    )
}
