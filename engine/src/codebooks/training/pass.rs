//! The inputs and the result of one pass over training samples.

use std::sync::Arc;

use super::Problem;
use crate::channel::{Channel, ChannelSet, Fading};
use crate::matrix::Matrix;
use crate::simd::{Isa, Key, LANES, Simd, Streams};
use crate::work::stop_if_abandoned;

/// A stretch of samples. Those of a model are drawn again from their key rather than stored.
/// Positions count groups of 16 samples.
#[derive(Clone, Copy, Debug)]
pub struct Samples {
    pub key: Key,
    /// The groups after which the samples repeat.
    pub set: u64,
    pub first: u64,
    pub groups: usize,
    /// The samples that count, if the last group is not full.
    pub count: u64,
}

impl Samples {
    /// The place in the training set of the `group`-th of these groups.
    pub fn position(&self, group: u64) -> u64 {
        (self.first + group) % self.set
    }

    /// Draws the `group`-th of these groups, which are the same channels whenever they come round.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, simd: S, group: u64, fading: &mut Fading<S>) {
        let mut streams = self.seek(simd, group, fading);
        fading.draw(simd, &mut streams);
    }

    /// Takes `fading` to that group, and returns the streams to draw it with.
    #[inline(always)]
    pub fn seek<S: Simd>(&self, simd: S, group: u64, fading: &mut Fading<S>) -> Streams<S> {
        stop_if_abandoned();
        let position = self.position(group);
        fading.seek(position * LANES as u64);
        Streams::new(simd, self.key.child(position))
    }

    /// The first `groups` groups of a set of that size.
    pub fn all(key: Key, groups: usize) -> Self {
        Self::stretch(key, groups as u64, 0, groups)
    }

    /// Whole groups from `first` on.
    pub fn stretch(key: Key, set: u64, first: u64, groups: usize) -> Self {
        Self { key, set, first, groups, count: (groups * LANES) as u64 }
    }
}

/// What a pass found.
pub struct Measurement {
    /// The mean cost.
    pub cost: f64,
    /// For each precoder, a positive multiple of minus the cost's gradient.
    pub pulls: Vec<Matrix>,
}

/// What every pass of one training task shares.
#[derive(Clone, Copy)]
pub struct TrainingContext<'a> {
    pub isa: Isa,
    pub problem: &'a Problem,
    /// The problem's channel, or another part of the same set.
    pub channel: &'a Channel,
    pub set: Option<&'a Arc<ChannelSet>>,
}
