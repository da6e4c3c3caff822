//! One of the ranks among which the receiver picks, at every point of a batch.

use super::RateOptions;
use super::drawn::DrawnRates;
use super::exact::ExactRates;
use super::measured::{Measured, Moment};
use crate::feedback::Payload;
use crate::link::Leader;
use crate::sample_array::SampleArray;
use crate::schemes::{Observed, Scheme};
use crate::sim::{OperatingPoint, Setup};
use crate::simd::*;

/// Where a point is measured.
#[derive(Clone, Copy)]
enum Way {
    /// The position of its delay's [`ExactRates`], and its own there.
    Exact(usize, usize),
    Drawn(usize),
}

pub struct Rank<'a, S: Simd> {
    scheme: &'a Scheme,
    antennas: usize,
    exact: Vec<ExactRates<S>>,
    /// Present if any point's errors are drawn.
    drawn: Option<DrawnRates<S>>,
    ways: Vec<Way>,
}

/// Whether every arrival can be weighed at `point`, and that is the quicker way.
fn is_exact(payload: Payload, point: &OperatingPoint) -> bool {
    // Without errors, a late precoder is the only one whose rate is needed.
    let needs_all = point.delay_ms == 0.0 || !point.feedback.is_clean();
    payload == Payload::Nothing
        || matches!(payload, Payload::Index(_))
            && point.users == 1
            && needs_all
            && !point.feedback.loses(payload)
}

impl<'a, S: Simd> Rank<'a, S> {
    /// For the scheme at position `rank` in `setup`. Each of `points` comes with the position of its delay.
    pub fn new(
        simd: S,
        at @ (setup, rank): (&'a Setup, usize),
        points: &[(&OperatingPoint, usize)],
        options: &RateOptions,
    ) -> Self {
        let (scheme, antennas) = (&setup.schemes[rank], setup.antennas);
        let (mut delays, mut exact_points, mut drawn, mut ways) = (vec![], vec![], None, vec![]);
        for &(point, delay) in points {
            ways.push(if is_exact(scheme.outline(antennas).payload, point) {
                let group = crate::place_in(&mut delays, delay);
                exact_points.resize_with(delays.len(), Vec::new);
                exact_points[group].push(point);
                Way::Exact(group, exact_points[group].len() - 1)
            } else {
                Way::Drawn(
                    drawn
                        .get_or_insert_with(|| DrawnRates::new(simd, at))
                        .add(simd, at, point, delay),
                )
            });
        }
        let start =
            |(points, delay): (&Vec<_>, _)| ExactRates::new(simd, at, (points, delay), options);
        Self {
            scheme,
            antennas,
            exact: exact_points.iter().zip(delays).map(start).collect(),
            drawn,
            ways,
        }
    }

    /// The chains of a point whose errors are drawn, and its position there.
    #[inline(always)]
    pub fn drawn(&mut self, point: usize) -> Option<(&mut DrawnRates<S>, usize)> {
        if let Way::Drawn(at) = self.ways[point] { self.drawn.as_mut().zip(Some(at)) } else { None }
    }

    /// Starts on new users.
    #[inline(always)]
    pub fn forget(&mut self, simd: S) {
        if let Some(drawn) = &mut self.drawn {
            drawn.chains.forget(simd);
        }
    }

    /// Chooses the next reports. Exact rates remember nothing, so they skip one that is not `measured`.
    #[inline(always)]
    pub fn report(&mut self, simd: S, observed: Observed<S>, moment: Moment<S>, is_measured: bool) {
        for exact in self.exact.iter_mut().filter(|_| is_measured) {
            exact.report(simd, moment);
        }
        if let Some(drawn) = &mut self.drawn {
            drawn.report(simd, observed);
        }
    }

    /// What the receiver expects of this rank at one point: minus a rate.
    #[inline(always)]
    pub fn expected_cost(&mut self, simd: S, point: usize, moment: Moment<S>) -> Lanes<S> {
        match (self.ways[point], &mut self.drawn) {
            (Way::Drawn(at), Some(drawn)) => drawn.expected_cost(simd, at, moment),
            (Way::Exact(group, at), _) => self.exact[group].sent(at).1,
            (Way::Drawn(_), None) => unreachable!("a drawn point has its chains"),
        }
    }

    /// What the precoders in use give a user who is served alone, at one point.
    #[inline(always)]
    pub fn measure(&mut self, simd: S, point: usize, moment: Moment<S>) -> Measured<S> {
        match (self.ways[point], &mut self.drawn) {
            (Way::Drawn(at), Some(drawn)) => drawn.measure(simd, at, moment),
            (Way::Exact(group, at), _) => self.exact[group].measure(simd, at, moment),
            (Way::Drawn(_), None) => unreachable!("a drawn point has its chains"),
        }
    }

    /// The latest report of one point in one `lane`.
    pub fn describe(&mut self, simd: S, point: usize, lane: usize) -> Vec<SampleArray> {
        if let (Way::Exact(group, at), Some(quantizer)) =
            (self.ways[point], self.scheme.quantizer())
        {
            return quantizer.describe(self.exact[group].sent(at).0[lane] as usize, self.antennas);
        }
        self.drawn(point)
            .map_or(Vec::new(), |(drawn, at)| drawn.chains.describe(simd, drawn.chain(at), lane))
    }
}

/// The position of a rank in each lane, at one point.
#[derive(Clone, Copy)]
pub struct Picks<S: Simd> {
    /// That of the latest report, and the lanes in which that was lost.
    pub sent: Words<S>,
    pub lost: Mask<S>,
    /// That of the precoders in use, and the lanes in which any report has arrived.
    in_use: Words<S>,
    informed: Mask<S>,
}

impl<S: Simd> Picks<S> {
    /// Those of users who have yet to report.
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let (first, none) = (Words::splat(simd, 0), Mask::splat(simd, false));
        Self { sent: first, lost: none, in_use: first, informed: none }
    }

    /// Has the receiver of `point` pick the one of `ranks` that it expects most of, and send its report.
    #[inline(always)]
    pub fn send(&mut self, simd: S, ranks: &mut [Rank<S>], point: usize, moment: Moment<S>) {
        if ranks.len() > 1 {
            let mut leader = Leader::new(simd);
            for (rank, position) in ranks.iter_mut().zip(0..) {
                leader.offer(-rank.expected_cost(simd, point, moment), position);
            }
            self.sent = leader.position;
        }
        self.lost = Mask::splat(simd, false);
        for (rank, position) in ranks.iter_mut().zip(0_u32..) {
            if let Some((drawn, at)) = rank.drawn(point) {
                let picked = self.sent.simd_eq(position);
                self.lost |= drawn.send(simd, at, picked, moment.key) & picked;
            }
        }
        self.in_use = (self.lost & self.informed).select(self.in_use, self.sent);
        self.informed |= !self.lost;
    }

    /// What the precoders in use give a user who is served alone.
    #[inline(always)]
    pub fn measure(
        &self,
        simd: S,
        ranks: &mut [Rank<S>],
        point: usize,
        moment: Moment<S>,
    ) -> Measured<S> {
        let mut measured = ranks[0].measure(simd, point, moment);
        for (rank, position) in ranks[1..].iter_mut().zip(1_u32..) {
            let other = rank.measure(simd, point, moment);
            measured.take_from(&other, self.sent.simd_eq(position), self.in_use.simd_eq(position));
        }
        measured
    }
}
