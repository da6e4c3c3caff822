//! Error rates of a link: by Monte Carlo, by importance sampling, and in closed form.

mod beam;
mod detector;
pub mod importance;
pub mod monte_carlo;
mod multiplexing;
#[cfg(test)]
pub mod naive;
mod precoder;
mod samples;
mod tally;
#[cfg(test)]
mod tests;
pub mod theory;
mod transceiver;

pub use tally::{Estimate, Tally};

use std::sync::atomic::AtomicBool;

use crate::simd::Key;

/// A run of frames on its own random stream.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub key: Key,
    pub frames: u64,
    /// Set to give up: the batch then returns nothing.
    pub abandon: &'a AtomicBool,
}
