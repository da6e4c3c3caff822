//! The rates of any scheme, with each report's errors drawn. Points share what they can of the work.

use fearless_simd_macros::simd;

use super::has_sgcs;
use super::measured::{Measured, Moment, rate_score};
use crate::link::{ReportSimilarity, Scorer, Similarity};
use crate::matrix::identity;
use crate::schemes::{Chains, Observed};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// A chain and a delay, with what they give at any SNR once that has been asked for.
struct Route<S: Simd> {
    chain: usize,
    delay: usize,
    measured: Option<Measured<S>>,
    precoded: Vec<ComplexLanes<S>>,
}

struct Point<S: Simd> {
    route: usize,
    /// It turns a precoded channel into minus its rate.
    scorer: Scorer<S>,
    /// Whether its chain is its own, so that it sends only where its receiver picks this rank.
    is_private: bool,
}

/// One rank of a scheme, at some points.
pub struct DrawnRates<S: Simd> {
    pub chains: Chains<S>,
    routes: Vec<Route<S>>,
    points: Vec<Point<S>>,
    /// Whether each chain has sent the latest report.
    has_sent: Vec<bool>,
    /// Present if SGCS is measured.
    similarity: Option<ReportSimilarity<S>>,
    /// The reported channel, precoded as the latest report asks, and the chain that this is of.
    expected: (Vec<ComplexLanes<S>>, Option<usize>),
}

impl<S: Simd> DrawnRates<S> {
    /// For the scheme at position `rank` in `setup`, and no points yet.
    pub fn new(simd: S, (setup, rank): (&Setup, usize)) -> Self {
        let Setup { antennas, channel, schemes, reporting } = setup;
        let chains = Chains::new(simd, &schemes[rank], (channel, *antennas), reporting.reports);
        let (shape, subbands) = ((*antennas, chains.outline.rank), chains.outline.subbands);
        let similarity =
            has_sgcs(setup).then(|| ReportSimilarity::new(simd, channel, shape, subbands));
        Self {
            chains,
            routes: Vec::new(),
            points: Vec::new(),
            has_sent: Vec::new(),
            similarity,
            expected: (Vec::new(), None),
        }
    }

    /// Adds `point`, whose delay is at this position, and returns its own.
    pub fn add(
        &mut self,
        simd: S,
        (setup, rank): (&Setup, usize),
        point: &OperatingPoint,
        delay: usize,
    ) -> usize {
        let is_private = setup.schemes.len() > 1 && self.chains.remembers(&point.feedback);
        let chain = self.chains.add(
            simd,
            (&point.scheme(setup, rank), &setup.channel),
            &point.feedback,
            is_private,
        );
        self.has_sent.resize(self.chains.count(), false);
        let route = self
            .routes
            .iter()
            .position(|route| (route.chain, route.delay) == (chain, delay))
            .unwrap_or_else(|| {
                self.routes.push(Route { chain, delay, measured: None, precoded: Vec::new() });
                self.routes.len() - 1
            });
        let (layers, rows) =
            ([identity(self.chains.outline.rank)], setup.channel.receive_antennas());
        let scorer = Scorer::new(simd, &rate_score(point, setup.antennas), &layers, rows);
        self.points.push(Point { route, scorer, is_private });
        self.points.len() - 1
    }

    /// The position of the route of a point. Points with one route have the same precoders and SGCS.
    pub fn route(&self, point: usize) -> usize {
        self.points[point].route
    }

    #[inline(always)]
    pub fn chain(&self, point: usize) -> usize {
        self.routes[self.points[point].route].chain
    }

    /// Chooses the next reports.
    pub fn report(&mut self, simd: S, observed: Observed<S>) {
        self.chains.encode(simd, observed);
        self.routes.iter_mut().for_each(|route| route.measured = None);
        self.has_sent.fill(false);
        self.expected.1 = None;
    }

    /// Minus the rate that the receiver expects of the latest report at one point.
    #[inline(never)]
    #[simd]
    pub fn expected_cost(&mut self, simd: S, point: usize, moment: Moment<S>) -> Lanes<S> {
        let (chain, (precoded, known)) = (self.chain(point), &mut self.expected);
        if known.replace(chain) != Some(chain) {
            precoded.clear();
            self.chains.decode_intact(simd, chain);
            self.chains.precode(
                simd,
                self.chains.intact(chain),
                moment.timeline.reported(),
                precoded,
            );
        }
        self.points[point].scorer.score(simd, precoded)[0]
    }

    /// Sends the latest report of one point, whose receiver has `picked` this rank in some lanes.
    /// Returns the lanes in which it is lost.
    #[inline(always)]
    pub fn send(&mut self, simd: S, point: usize, picked: Mask<S>, key: Key) -> Mask<S> {
        let (chain, sent) =
            (self.chain(point), Some(picked).filter(|_| self.points[point].is_private));
        if !std::mem::replace(&mut self.has_sent[chain], true) {
            self.chains.send(simd, chain, sent, &mut Streams::new(simd, key));
        }
        self.chains.lost(chain)
    }

    /// What the precoders that the transmitter holds give at one point, apart from their rate.
    #[inline(never)]
    #[simd]
    pub fn measure_precoders(&mut self, simd: S, point: usize, moment: Moment<S>) -> Measured<S> {
        let Route { chain, delay, measured, precoded } = &mut self.routes[self.points[point].route];
        if let Some(measured) = measured {
            return *measured;
        }
        precoded.clear();
        let ((bits, error_rates), mut sgcs) =
            (self.chains.bits_and_error_rates(*chain), Similarity::zero(simd));
        if let Some(similarity) = &mut self.similarity {
            sgcs = similarity.of(simd, self.chains.precoders(*chain), &moment.modes[*delay]);
        }
        *measured.insert(Measured::of_reports(
            simd,
            self.chains.outline.rank,
            bits.to_float(),
            sgcs,
            error_rates,
        ))
    }

    /// The same, with the rate of a user who is served alone.
    #[inline(never)]
    #[simd]
    pub fn measure(&mut self, simd: S, point: usize, moment: Moment<S>) -> Measured<S> {
        let measured = self.measure_precoders(simd, point, moment);
        let Point { route, scorer, .. } = &mut self.points[point];
        let Route { chain, delay, precoded, .. } = &mut self.routes[*route];
        if precoded.is_empty() {
            self.chains.precode(
                simd,
                self.chains.precoders(*chain),
                moment.timeline.used(*delay),
                precoded,
            );
        }
        measured.with_rate(-scorer.score(simd, precoded)[0], moment)
    }
}
