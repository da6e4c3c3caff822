//! One of the ranks among which the receiver picks, at every point that has one user.

use super::RateOptions;
use super::listed::ListedRates;
use super::measured::{Drawn, Measured};
use super::unlisted::UnlistedRates;
use crate::schemes::Observed;
use crate::sim::{OperatingPoint, Setup};
use crate::simd::Simd;

pub enum Rank<S: Simd> {
    Listed(Box<ListedRates<S>>),
    Computed(Box<UnlistedRates<S>>),
}

impl<S: Simd> Rank<S> {
    /// For the scheme at position `rank` in `setup`.
    pub fn new(
        simd: S,
        (setup, rank): (&Setup, usize),
        points: &[&OperatingPoint],
        options: &RateOptions,
    ) -> Self {
        match setup.schemes[rank].chain(simd, &setup.channel, setup.antennas) {
            Some(chain) => Self::Computed(Box::new(UnlistedRates::new(simd, chain, setup, points))),
            None => Self::Listed(Box::new(ListedRates::new(simd, (setup, rank), points, options))),
        }
    }

    /// Does what all points share on these channels.
    pub fn report(&mut self, simd: S, drawn: Drawn<S>, observed: Observed<S>) {
        match self {
            Self::Listed(rates) => rates.report(simd, drawn),
            Self::Computed(rates) => rates.report(simd, drawn, observed),
        }
    }

    /// What the channels give at one point. A rate under `outage_rate` is an outage.
    #[inline(always)]
    pub fn measure(
        &mut self,
        simd: S,
        point: usize,
        drawn: Drawn<S>,
        outage_rate: f32,
    ) -> Measured<S> {
        match self {
            Self::Listed(rates) => rates.measure(simd, point, drawn, outage_rate),
            Self::Computed(rates) => rates.measure(simd, point, drawn, outage_rate),
        }
    }
}
