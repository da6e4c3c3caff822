//! What a batch of frames measures: errors by Monte Carlo or importance sampling, and rates.

mod detector;
pub mod importance;
mod index_error;
mod interval;
mod link;
pub mod monte_carlo;
mod multiplexing;
#[cfg(test)]
pub mod naive;
mod precoder;
pub mod rates;
mod samples;
mod short_frames;
mod tally;
mod terms;
#[cfg(test)]
mod tests;
pub mod theory;
mod transceiver;

pub use interval::Estimate;
pub use link::{Link, RateLink};
pub use tally::{Moments, Tally};

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use crate::channel::ChannelSet;
use crate::simd::{Isa, Key};
use importance::Tuning;

/// A run of frames.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub key: Key,
    /// The position of its first frame: among a set's samples, or among a rate's draws.
    pub first: u64,
    pub frames: u64,
    /// The samples of the link's channel, if that is a set.
    pub set: Option<&'a Arc<ChannelSet>>,
    /// Set to give up: the batch then returns nothing.
    pub abandon: &'a AtomicBool,
}

/// A link, and what is measured on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Experiment {
    MonteCarlo(Link),
    /// It can run once a pilot has found its tuning.
    Importance(Link, Option<Tuning>),
    Rates(RateLink),
}

impl Experiment {
    /// Roughly the nanoseconds that a frame takes. It sizes batches, so it must not be a measurement.
    pub fn frame_cost(&self) -> f64 {
        match self {
            Self::MonteCarlo(link) => monte_carlo::frame_cost(link),
            Self::Importance(link, _) => importance::frame_cost(link),
            Self::Rates(link) => rates::frame_cost(link),
        }
    }

    /// Runs a batch.
    pub fn run(&self, isa: Isa, batch: Batch) -> Option<Tally> {
        let (link, tally) = match self {
            Self::Rates(link) => return rates::simulate(isa, link, batch),
            Self::MonteCarlo(link) => (link, monte_carlo::simulate(isa, link, batch)?),
            Self::Importance(link, tuning) => (
                link,
                importance::simulate(
                    isa,
                    link,
                    tuning.as_ref().expect("the pilot runs first"),
                    batch,
                )?,
            ),
        };
        Some(Tally {
            lost_indices: index_error::probability(isa, link, batch) * batch.frames as f64,
            ..tally
        })
    }
}
