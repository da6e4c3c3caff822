//! One of the ranks among which the receiver picks, at every point that has one user.

use super::RateOptions;
use super::listed::ListedRates;
use super::measured::{Drawn, Measured};
use super::unlisted::UnlistedRates;
use crate::schemes::Scheme;
use crate::sim::{OperatingPoint, Setup};
use crate::simd::Simd;

pub enum Rank<S: Simd> {
    /// For each point.
    Listed(Vec<ListedRates<S>>),
    Unlisted(Box<UnlistedRates<S>>),
}

impl<S: Simd> Rank<S> {
    pub fn new(
        simd: S,
        setup: &Setup,
        scheme: &Scheme,
        points: &[&OperatingPoint],
        options: &RateOptions,
    ) -> Self {
        let listed = |point: &&OperatingPoint| {
            ListedRates::new(simd, setup, scheme.quantizer(), point, options)
        };
        match scheme.chain(simd, &setup.channel, setup.antennas) {
            Some(chain) => Self::Unlisted(Box::new(UnlistedRates::new(simd, chain, setup, points))),
            None => Self::Listed(points.iter().map(listed).collect()),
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
            Self::Listed(points) => points[point].measure(simd, drawn, outage_rate),
            Self::Unlisted(rates) => rates.measure(simd, point, drawn, outage_rate),
        }
    }
}
