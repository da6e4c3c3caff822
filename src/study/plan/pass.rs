//! A pass over the channels, for the points that share them: its batches, handed out and folded in order.
//!
//! A batch's size and streams do not depend on which of the points are still open, so each point's
//! numbers are those that it would have with any other timing.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::stopping::StopRule;
use crate::channel::Subset;
use crate::sample_array::{SampleArray, append_rows};
use crate::sim::importance::Tuning;
use crate::sim::{
    BatchTallies, Batching, Estimator, Experiment, Kept, Measure, Measurement, Span, Step, Tally,
};
use crate::simd::Key;
use crate::spec::Stop;
use crate::study::StopReason;
use crate::work::UNIT_COST;

/// The most batches that may wait for an earlier one.
const MAX_AHEAD: u64 = 16384;

/// A batch is sized for scalar code, which would keep a large cluster's server busy. So a unit
/// takes up to this many, for as long as they fit in [`UNIT_SECONDS`].
const MAX_UNIT_BATCHES: u64 = 12;
const UNIT_SECONDS: f64 = 0.5;

/// Batches are joined only while that leaves this many units to share out.
const AMPLE_UNITS: u64 = 1024;

/// What a point that does not count errors is taken to need before it has begun.
const USUAL_FRAMES: u64 = 50_000;

/// A batch grows by up to this many samples, so that no group of users lies across its end.
const MOST_ALIGNMENT: u64 = 256;

const TUNING_STREAM: u64 = u64::MAX - 1;

/// What a point has folded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PointProgress {
    pub tally: Tally,
    pub stop: Option<StopReason>,
}

/// What a pass has folded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PassProgress {
    batches: u64,
    /// Here, and in a [`Span`], each user of a frame counts as one.
    frames: u64,
    /// Dropped when the pass ends.
    tuning: Option<Arc<Tuning>>,
    /// What its experiment declares. Empty until that is known.
    pub measures: Vec<Measure>,
    frame_cost: f64,
    pub points: Vec<PointProgress>,
}

/// A pass under way.
pub struct Pass {
    /// The curve of each of its points, and the place on that curve.
    pub members: Vec<(usize, usize)>,
    /// The users of each of its points.
    users: Vec<u64>,
    /// Their different delays.
    pub delays_ms: Vec<f64>,
    pub progress: PassProgress,
    measurement: Measurement,
    rule: StopRule,
    first_sample: u64,
    key: Key,
    setting: Option<Arc<Experiment>>,
    is_tuning: bool,
    /// The batches and frames handed out.
    issued: (u64, u64),
    /// Tallies that came before their turn.
    early: BTreeMap<u64, BatchTallies>,
    /// What was kept of the samples and not yet taken, by member. `None` has what all share.
    pub kept: BTreeMap<Option<usize>, Vec<SampleArray>>,
    /// A guess at the frames that it will take in all. It steers scheduling, never the numbers.
    expected_frames: u64,
    /// The longest that a batch of full size has taken, on any worker.
    batch_seconds: Option<f64>,
}

impl Pass {
    /// A pass with no points yet, on a `subset` or on Gaussian fading.
    pub fn new(measurement: Measurement, stop: Stop, key: Key, subset: Option<&Subset>) -> Self {
        let (samples, served) =
            (subset.map(Subset::count), subset.map_or(1, |subset| subset.served as u64));
        Self {
            members: Vec::new(),
            users: Vec::new(),
            delays_ms: Vec::new(),
            progress: PassProgress::default(),
            rule: StopRule { stop, samples, visits_once: measurement.is_of_channels_alone() },
            measurement,
            first_sample: samples
                .map_or(0, |count| key.scalar_rng().random_range(0..count / served) * served),
            key,
            setting: None,
            is_tuning: false,
            issued: (0, 0),
            early: BTreeMap::new(),
            kept: BTreeMap::new(),
            expected_frames: 0,
            batch_seconds: None,
        }
    }

    /// Takes in a point, and returns its place among the members.
    pub fn join(&mut self, member: (usize, usize), users: usize, delay_ms: f64) -> usize {
        if !self.delays_ms.contains(&delay_ms) {
            self.delays_ms.push(delay_ms);
        }
        self.members.push(member);
        self.users.push(users as u64);
        self.progress.points.push(PointProgress::default());
        self.take_stock();
        self.members.len() - 1
    }

    /// The most samples that any of its points can take.
    pub fn max_frames(&self) -> u64 {
        let samples = |users: &u64| users * self.rule.for_groups_of(*users).max_frames();
        self.users.iter().map(samples).max().unwrap_or(0)
    }

    pub fn restore(&mut self, progress: PassProgress) {
        self.issued = (progress.batches, progress.frames);
        self.progress = progress;
        self.take_stock();
    }

    fn open_points(&self) -> impl Iterator<Item = (usize, &PointProgress)> {
        self.progress.points.iter().enumerate().filter(|(_, point)| point.stop.is_none())
    }

    pub fn is_done(&self) -> bool {
        self.open_points().next().is_none()
    }

    /// Guesses again how far it will run, and lets go of what it no longer needs.
    fn take_stock(&mut self) {
        let watched = self.progress.measures.first();
        let guesses = self.open_points().map(|(at, point)| {
            self.users[at]
                * self.rule.for_groups_of(self.users[at]).guess_frames(watched, &point.tally)
        });
        self.expected_frames = guesses.max().unwrap_or(0);
        if self.is_done() {
            (self.progress.tuning, self.setting) = (None, None);
            self.early.clear();
        }
    }

    /// What it measures, with any tuning so far.
    pub fn measurement(&self) -> Measurement {
        self.measurement.with_tuning(self.progress.tuning.clone())
    }

    pub fn has_experiment(&self) -> bool {
        self.setting.is_some()
    }

    pub fn set_experiment(&mut self, experiment: Experiment) {
        (self.progress.frame_cost, self.progress.measures) =
            (experiment.frame_cost(), experiment.measures());
        self.setting = Some(Arc::new(experiment));
    }

    fn pilot_rounds(&self) -> u64 {
        self.progress.tuning.as_ref().map_or(0, |tuning| tuning.rounds)
    }

    pub fn next_batch(&self) -> u64 {
        self.issued.0
    }

    /// Whether another unit is likely to be needed.
    pub fn wants_unit(&self) -> bool {
        let ahead = self.issued.0 - self.progress.batches;
        match self.measurement().needs_pilot() {
            true => !self.is_tuning,
            false => ahead == 0 || ahead < MAX_AHEAD && self.issued.1 < self.expected_frames,
        }
    }

    /// Its next unit, after the first batch of that.
    pub fn next_unit(&mut self) -> Option<(u64, Arc<Experiment>, Step)> {
        let (batch, setting) = (self.issued.0, self.setting.clone()?);
        if self.measurement().needs_pilot() {
            self.is_tuning = true;
            return Some((batch, setting, Step::Tune(self.key.child(TUNING_STREAM))));
        }
        let spans = (0..self.unit_batches()).map(|_| self.next_span()).collect();
        let points = self.open_points().map(|(at, _)| at).collect();
        Some((batch, setting, Step::Frames { spans, points }))
    }

    fn unit_batches(&self) -> u64 {
        let Some(seconds) = self.batch_seconds else { return 1 };
        let (batch, before) = self.issued;
        let left = self.expected_frames.saturating_sub(before) / self.batch_frames(batch);
        ((UNIT_SECONDS / seconds) as u64).min(left / AMPLE_UNITS).clamp(1, MAX_UNIT_BATCHES)
    }

    fn next_span(&mut self) -> Span {
        let (batch, earlier_frames) = self.issued;
        let frames = self.batch_frames(batch).min(self.max_frames() - earlier_frames);
        self.issued = (batch + 1, earlier_frames + frames);
        let key =
            if self.measurement.is_of_channels_alone() { self.key } else { self.key.child(batch) };
        Span { key, first_sample: self.first_sample, earlier_frames, frames }
    }

    /// Learns that each batch from `batch` on took `seconds`.
    pub fn note_time(&mut self, batch: u64, seconds: f64) {
        if self.batch_frames(batch) == self.batch_frames(u64::MAX) {
            self.batch_seconds = Some(self.batch_seconds.unwrap_or(0.0).max(seconds));
        }
    }

    /// Batches double every third time, so a point overshoots its precision by at most about a quarter.
    fn batch_frames(&self, batch: u64) -> u64 {
        let Batching { first_cost, least_frames, multiple } =
            self.measurement.batching(self.rule.samples.is_some());
        let frames = |cost: f64| (cost / self.progress.frame_cost) as u64;
        let growing = frames(first_cost).max(least_frames) << (batch / 3).min(20);
        // A group that lies across the end has some of its samples encoded by both batches.
        let mut aligned = (multiple..=MOST_ALIGNMENT).step_by(multiple as usize);
        let aligned =
            aligned.find(|length| self.users.iter().all(|users| length.is_multiple_of(*users)));
        growing.min(frames(UNIT_COST)).max(1).next_multiple_of(aligned.unwrap_or(MOST_ALIGNMENT))
    }

    pub fn fold_tuning(&mut self, tuning: Tuning) {
        if self.measurement().needs_pilot()
            && !self.is_done()
            && tuning.rounds > self.pilot_rounds()
        {
            // The next unit's setting must carry the tuning.
            (self.is_tuning, self.progress.tuning, self.setting) =
                (false, Some(Arc::new(tuning)), None);
        }
    }

    /// Takes in the tallies of the batches from `first` on.
    pub fn fold_tallies(&mut self, first: u64, batches: Vec<BatchTallies>) {
        let awaited = self.progress.batches..self.issued.0;
        if self.is_done() || !awaited.contains(&first) {
            return;
        }
        self.early.extend((first..awaited.end).zip(batches));
        while let Some(tallies) = self.early.remove(&self.progress.batches) {
            let reached = self
                .max_frames()
                .min(self.progress.frames + self.batch_frames(self.progress.batches));
            let PassProgress { batches, frames, measures, points, .. } = &mut self.progress;
            (*batches, *frames) = (*batches + 1, reached);
            for (at, mut tally) in tallies {
                let Kept { own, shared } = *tally.kept.take().unwrap_or_default();
                let mut keep = |owner, rows: Vec<_>| {
                    if !rows.is_empty() {
                        append_rows(self.kept.entry(owner).or_default(), rows);
                    }
                };
                keep(None, shared);
                let Some(point) = points.get_mut(at).filter(|point| point.stop.is_none()) else {
                    continue;
                };
                keep(Some(at), own);
                point.tally.merge(&tally);
                point.stop =
                    self.rule.for_groups_of(self.users[at]).reason(&measures[0], &point.tally);
            }
        }
        self.take_stock();
    }

    /// The members that have ended under `min_ber`.
    pub fn under_min_ber(&self) -> Vec<(usize, usize)> {
        let is_under = |point: &PointProgress| {
            let watched = self.progress.measures.first().filter(|_| point.stop.is_some());
            watched.is_some_and(|watched| self.rule.is_under_floor(watched, &point.tally))
        };
        let members = self.members.iter().zip(&self.progress.points);
        members.filter(|(_, point)| is_under(point)).map(|(member, _)| *member).collect()
    }

    /// Leaves a member unmeasured, however far it had come beside the others.
    pub fn skip(&mut self, member: usize) {
        self.progress.points[member] =
            PointProgress { tally: Tally::default(), stop: Some(StopReason::Skipped) };
        self.take_stock();
    }

    /// Roughly the nanoseconds done and in all, given the cost of a frame before the link is known.
    pub fn cost(&self, unstarted_frame_cost: f64) -> (f64, f64) {
        let (frames, max_frames) = (self.progress.frames, self.max_frames());
        let watched = self.progress.measures.first();
        let counted = watched.filter(|one| matches!(one.estimator, Estimator::Counted { .. }));
        let has_no_errors = |watched: &Measure| {
            self.open_points().any(|(_, point)| point.tally[watched.source].sum == 0.0)
        };
        let total = match self.measurement {
            _ if self.is_done() => frames,
            _ if self.rule.stop.rel_error == 0.0 => max_frames,
            Measurement::Counting(_) if frames == 0 => max_frames / 3,
            _ if frames == 0 => max_frames.min(USUAL_FRAMES),
            _ if counted.is_some_and(has_no_errors) => max_frames,
            _ => self.expected_frames.max(frames),
        };
        let frame_cost = if frames == 0 { unstarted_frame_cost } else { self.progress.frame_cost };
        (frames as f64 * frame_cost, total as f64 * frame_cost)
    }
}
