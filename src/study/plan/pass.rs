//! One point of a curve: its batches, handed out and folded in order.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::gauge::Gauge;
use crate::sim::importance::Tuning;
use crate::sim::{Experiment, Tally, rates};
use crate::simd::{Key, LANES};
use crate::spec::{CurvesSpec, Method, Stop};
use crate::study::StopReason;
use crate::study::unit::{Setting, Span, Step, UnitId};
use crate::work::UNIT_COST;

/// Roughly the nanoseconds in a point's first batch. Batches double every third time, so a point
/// overshoots its precision by at most about a quarter.
const FIRST_BATCH_COST: f64 = 1.5e5;
/// Importance sampling and rates have more to set up for each batch.
const FIRST_DEAR_BATCH_COST: f64 = 1e6;

/// The most batches that may wait for an earlier one.
const MAX_AHEAD: u64 = 16384;

/// A batch is sized for scalar code, which would keep a large cluster's server busy. So a unit
/// takes up to this many, for as long as they fit in [`UNIT_SECONDS`].
const MAX_UNIT_BATCHES: u64 = 12;
const UNIT_SECONDS: f64 = 0.5;

/// Batches are joined only while that leaves this many units to share out.
const AMPLE_UNITS: u64 = 1024;

const TUNING_STREAM: u64 = u64::MAX - 1;

/// What a point has folded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PointProgress {
    batches: u64,
    pub tally: Tally,
    pub stop: Option<StopReason>,
    /// Dropped when the point ends.
    tuning: Option<Tuning>,
    /// The tally's unit, for importance sampling.
    pub ln_unit: f64,
    pub frame_bits: u64,
    pub has_sgcs: bool,
    frame_cost: f64,
}

/// A point under way.
pub struct PointPlan {
    pub method: Method,
    pub stop_rule: Stop,
    pub has_outage: bool,
    /// The samples of its channel set, if it has one.
    pub samples: Option<u64>,
    first_sample: u64,
    key: Key,
    pub progress: PointProgress,
    setting: Option<Arc<Setting>>,
    is_tuning: bool,
    /// The batches and frames handed out.
    issued: (u64, u64),
    /// Tallies that came before their turn.
    early: BTreeMap<u64, Tally>,
    /// A guess at the frames that it will take in all. It steers scheduling, never the numbers.
    expected_frames: u64,
    /// The longest that a batch of full size has taken, on any worker.
    batch_seconds: Option<f64>,
}

impl PointPlan {
    pub fn new(job: &CurvesSpec, key: Key, samples: Option<u64>, first_sample: u64) -> Self {
        let mut point = Self {
            method: job.method,
            stop_rule: job.stop,
            has_outage: job.outage_rate.is_some(),
            samples,
            first_sample,
            key,
            progress: PointProgress::default(),
            setting: None,
            is_tuning: false,
            issued: (0, 0),
            early: BTreeMap::new(),
            expected_frames: 0,
            batch_seconds: None,
        };
        point.expected_frames = point.gauge().guess_frames();
        point
    }

    /// What its tally says.
    pub fn gauge(&self) -> Gauge<'_> {
        Gauge(self)
    }

    pub fn restore(&mut self, progress: PointProgress) {
        self.issued = (progress.batches, progress.tally.frames);
        self.progress = progress;
        self.expected_frames = self.gauge().guess_frames();
    }

    pub fn has_experiment(&self) -> bool {
        self.setting.is_some()
    }

    pub fn set_experiment(&mut self, mut experiment: Experiment) {
        self.progress.frame_cost = experiment.frame_cost();
        match &mut experiment {
            Experiment::MonteCarlo(link) => self.progress.frame_bits = link.frame_bits() as u64,
            Experiment::Importance(_, tuning) => tuning.clone_from(&self.progress.tuning),
            Experiment::Rates(link) => self.progress.has_sgcs = rates::has_sgcs(link),
        }
        self.setting = Some(Arc::new(Setting::Experiment(Box::new(experiment))));
    }

    fn needs_tuning(&self) -> bool {
        self.method == Method::Importance
            && self.progress.tuning.as_ref().is_none_or(|tuning| tuning.is_partial)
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
        match self.needs_tuning() {
            true => !self.is_tuning,
            false => ahead == 0 || ahead < MAX_AHEAD && self.issued.1 < self.expected_frames,
        }
    }

    pub fn next_unit(
        &mut self,
        curve: usize,
        point: usize,
    ) -> Option<(UnitId, Arc<Setting>, Step)> {
        let setting = self.setting.clone()?;
        if self.needs_tuning() {
            self.is_tuning = true;
            return Some((
                UnitId::Tune { curve, point, round: self.pilot_rounds() },
                setting,
                Step::Tune(self.key.child(TUNING_STREAM)),
            ));
        }
        let id = UnitId::Frames { curve, point, batch: self.issued.0 };
        let spans = (0..self.unit_batches()).map(|_| self.next_span()).collect();
        Some((id, setting, Step::Frames(spans)))
    }

    fn unit_batches(&self) -> u64 {
        let Some(seconds) = self.batch_seconds else { return 1 };
        let (batch, before) = self.issued;
        let left = self.expected_frames.saturating_sub(before) / self.batch_frames(batch);
        ((UNIT_SECONDS / seconds) as u64).min(left / AMPLE_UNITS).clamp(1, MAX_UNIT_BATCHES)
    }

    fn next_span(&mut self) -> Span {
        let (batch, before) = self.issued;
        let frames = self.batch_frames(batch).min(self.gauge().max_frames() - before);
        self.issued = (batch + 1, before + frames);
        // A rate's draws are found by their position alone.
        let key = if self.method == Method::Rates { self.key } else { self.key.child(batch) };
        Span { key, first: self.first_sample + before, frames }
    }

    /// Learns that each batch from `batch` on took `seconds`.
    pub fn note_time(&mut self, batch: u64, seconds: f64) {
        if self.batch_frames(batch) == self.batch_frames(u64::MAX) {
            self.batch_seconds = Some(self.batch_seconds.unwrap_or(0.0).max(seconds));
        }
    }

    fn batch_frames(&self, batch: u64) -> u64 {
        let (first, least, multiple) = match self.method {
            Method::MonteCarlo => (FIRST_BATCH_COST, 128, LANES as u64),
            Method::Importance => (FIRST_DEAR_BATCH_COST, 128, LANES as u64),
            Method::Rates => (
                FIRST_DEAR_BATCH_COST,
                4096,
                if self.samples.is_some() { LANES as u64 } else { rates::BLOCK_FRAMES },
            ),
        };
        let frames = |cost: f64| (cost / self.progress.frame_cost) as u64;
        let growing = frames(first).max(least) << (batch / 3).min(20);
        growing.min(frames(UNIT_COST)).max(1).next_multiple_of(multiple)
    }

    pub fn fold_tuning(&mut self, tuning: Tuning) {
        if self.needs_tuning()
            && self.progress.stop.is_none()
            && tuning.rounds > self.pilot_rounds()
        {
            self.is_tuning = false;
            self.progress.ln_unit = tuning.ln_unit;
            self.progress.tuning = Some(tuning);
            // The next unit's setting must carry the tuning.
            self.setting = None;
        }
    }

    /// Takes in the tallies of the batches from `first` on.
    pub fn fold_tallies(&mut self, first: u64, tallies: Vec<Tally>) {
        let awaited = self.progress.batches..self.issued.0;
        if self.progress.stop.is_some() || !awaited.contains(&first) {
            return;
        }
        self.early.extend((first..awaited.end).zip(tallies));
        while let Some(tally) = self.early.remove(&self.progress.batches) {
            self.progress.batches += 1;
            self.progress.tally.merge(&tally);
            self.progress.stop = self.gauge().reason_to_stop();
            if self.progress.stop.is_some() {
                (self.progress.tuning, self.setting) = (None, None);
                self.early.clear();
            }
        }
        self.expected_frames = self.gauge().guess_frames();
    }

    pub fn is_under_min_ber(&self) -> bool {
        let is_under =
            |min_ber| self.progress.tally.frames > 0 && self.gauge().watched().mean < min_ber;
        self.progress.stop.is_some() && self.stop_rule.min_ber.is_some_and(is_under)
    }

    /// Roughly the nanoseconds done and in all, given the cost of a frame before the link is known.
    pub fn cost(&self, unstarted_frame_cost: f64) -> (f64, f64) {
        let (frames, max_frames) = (self.progress.tally.frames, self.gauge().max_frames());
        let total = match self.method {
            _ if self.progress.stop.is_some() => frames,
            _ if self.stop_rule.rel_error == 0.0 => max_frames,
            Method::Importance | Method::Rates if frames == 0 => max_frames.min(200_000),
            Method::MonteCarlo if self.progress.tally.errors == 0.0 => {
                max_frames / if frames == 0 { 3 } else { 1 }
            }
            _ => self.expected_frames.max(frames),
        };
        let frame_cost = if frames == 0 { unstarted_frame_cost } else { self.progress.frame_cost };
        (frames as f64 * frame_cost, total as f64 * frame_cost)
    }
}
