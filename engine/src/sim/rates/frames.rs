//! Which samples each point takes from a batch.

use std::ops::Range;

use super::RateOptions;
use crate::sim::{Batch, OperatingPoint, Setup};

/// A batch, and the points that measure it.
pub struct Frames<'a> {
    pub setup: &'a Setup,
    pub points: &'a [&'a OperatingPoint],
    pub options: &'a RateOptions,
    pub batch: Batch<'a>,
}

impl Frames<'_> {
    /// The samples of the frames that `point` starts in this batch, counted from its very first.
    /// The last group may reach into the next batch.
    pub fn samples(&self, point: &OperatingPoint) -> Range<u64> {
        let (users, batch) = (point.users as u64, &self.batch);
        let in_set = self.setup.channel.subset().map_or(u64::MAX, |subset| subset.count() / users);
        let edge =
            |sample: u64| sample.div_ceil(users).min(in_set).min(self.options.max_frames) * users;
        edge(batch.earlier_frames)..edge(batch.earlier_frames + batch.frames)
    }
}
