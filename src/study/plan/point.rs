//! One point of a curve: its batches, folded in order, and the rule that stops them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::link::Link;
use crate::sim::importance::{self, Tuning};
use crate::sim::{Estimate, Tally, monte_carlo, theory};
use crate::simd::{Key, LANES};
use crate::spec::{BerSpec, Method, Stop};
use crate::study::unit::{Setting, Step, Unit, UnitId};
use crate::study::{Point, StopReason};

/// Roughly the nanoseconds in a point's first batch and in its longest. Batches double every third
/// time, so a point overshoots its precision by at most about a quarter.
const FIRST_BATCH_COST: f64 = 1.5e5;
const FIRST_IMPORTANCE_BATCH_COST: f64 = 1e6;
const LONGEST_BATCH_COST: f64 = 1.2e8;

/// The most batches that may wait for an earlier one.
const MAX_AHEAD: u64 = 8192;

/// An importance estimate says so when it rests on fewer effective frames, or gives one frame a
/// larger share.
const MIN_EFFECTIVE_FRAMES: f64 = 30.0;
const MAX_FRAME_SHARE: f64 = 0.1;

/// Rates under this are near the end of a double's range.
const SMALLEST_RATE: f64 = 1e-290;

const TUNING_STREAM: u64 = u64::MAX - 1;

/// What a point has folded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PointProgress {
    batches: u64,
    tally: Tally,
    pub stop: Option<StopReason>,
    /// Dropped when the point ends.
    tuning: Option<Tuning>,
    /// The tally's unit, for importance sampling.
    ln_unit: f64,
    frame_bits: u64,
    frame_cost: f64,
    /// Set when the point ends.
    pub closed_form: Option<f64>,
}

/// A point under way.
pub struct PointPlan {
    pub snr_db: f64,
    ebn0_db: f64,
    /// The position of its codebook among the job's.
    pub build: Option<usize>,
    pub stop_rule: Stop,
    method: Method,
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
}

impl PointPlan {
    pub fn new(
        job: &BerSpec,
        (snr_db, ebn0_db): (f64, f64),
        build: Option<usize>,
        key: Key,
    ) -> Self {
        let mut point = Self {
            snr_db,
            ebn0_db,
            build,
            stop_rule: job.stop,
            method: job.method,
            key,
            progress: PointProgress::default(),
            setting: None,
            is_tuning: false,
            issued: (0, 0),
            early: BTreeMap::new(),
            expected_frames: 0,
        };
        point.expected_frames = point.guess_frames();
        point
    }

    pub fn restore(&mut self, progress: PointProgress) {
        self.issued = (progress.batches, progress.tally.frames);
        self.progress = progress;
        self.expected_frames = self.guess_frames();
    }

    pub fn has_link(&self) -> bool {
        self.setting.is_some()
    }

    pub fn set_link(&mut self, link: Link) {
        self.progress.frame_bits = link.frame_bits() as u64;
        self.progress.frame_cost = match self.method {
            Method::MonteCarlo => monte_carlo::frame_cost(&link),
            Method::Importance => importance::frame_cost(&link),
        };
        self.setting = Some(Arc::new(Setting::Link {
            link: Box::new(link),
            tuning: self.progress.tuning.clone(),
        }));
    }

    fn link(&self) -> Option<&Link> {
        match self.setting.as_deref()? {
            Setting::Link { link, .. } => Some(link),
            _ => None,
        }
    }

    fn needs_tuning(&self) -> bool {
        self.method == Method::Importance && self.progress.tuning.is_none()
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

    pub fn next_unit(&mut self, curve: usize, point: usize) -> Option<Unit> {
        let setting = self.setting.clone()?;
        if self.needs_tuning() {
            self.is_tuning = true;
            let step = Step::Tune(self.key.child(TUNING_STREAM));
            return Some(Unit { id: UnitId::Tune { curve, point }, setting, step, set: None });
        }
        let (batch, before) = self.issued;
        let frames = self.batch_frames(batch).min(self.stop_rule.max_frames - before);
        self.issued = (batch + 1, before + frames);
        let step = Step::Frames { key: self.key.child(batch), frames };
        Some(Unit { id: UnitId::Frames { curve, point, batch }, setting, step, set: None })
    }

    fn batch_frames(&self, batch: u64) -> u64 {
        let first = match self.method {
            Method::MonteCarlo => FIRST_BATCH_COST,
            Method::Importance => FIRST_IMPORTANCE_BATCH_COST,
        };
        let frames = |cost: f64| (cost / self.progress.frame_cost) as u64;
        let growing = frames(first).max(8 * LANES as u64) << (batch / 3).min(20);
        growing.min(frames(LONGEST_BATCH_COST)).max(1).next_multiple_of(LANES as u64)
    }

    pub fn fold_tuning(&mut self, tuning: Tuning) {
        if self.needs_tuning() && self.progress.stop.is_none() {
            self.progress.ln_unit = tuning.ln_unit;
            self.progress.tuning = Some(tuning);
            // The next unit's setting must carry the tuning.
            self.setting = None;
        }
    }

    pub fn fold_tally(&mut self, batch: u64, tally: Tally) {
        if self.progress.stop.is_some() || !(self.progress.batches..self.issued.0).contains(&batch)
        {
            return;
        }
        self.early.insert(batch, tally);
        while let Some(tally) = self.early.remove(&self.progress.batches) {
            self.progress.batches += 1;
            self.progress.tally.merge(&tally);
            self.progress.stop = self.reason_to_stop();
            if self.progress.stop.is_some() {
                self.progress.closed_form = self.link().and_then(theory::closed_form);
                (self.progress.tuning, self.setting) = (None, None);
                self.early.clear();
            }
        }
        self.expected_frames = self.guess_frames();
    }

    /// The BER of one unit of the tally.
    fn unit(&self) -> f64 {
        match self.method {
            Method::MonteCarlo => 1.0 / self.progress.frame_bits as f64,
            Method::Importance => libm::exp(self.progress.ln_unit),
        }
    }

    fn estimate(&self) -> Estimate {
        self.progress.tally.estimate(match self.method {
            // In the deepest fade each bit is a guess; a frame that errs has at least one wrong.
            Method::MonteCarlo => (self.progress.frame_bits + 1) as f64 / 2.0,
            // The unit is the largest weight that the pilot met, and a rate is under 1.
            Method::Importance => 1.0,
        })
    }

    /// What `min_frame_errors` is held against.
    fn erring_frames(&self) -> f64 {
        match self.method {
            Method::MonteCarlo => self.progress.tally.frame_errors,
            Method::Importance => self.progress.tally.effective_frames(),
        }
    }

    fn warning(&self) -> Option<String> {
        let tally = &self.progress.tally;
        let (effective, share) = (tally.effective_frames(), tally.largest / tally.errors);
        match self.method {
            Method::MonteCarlo => None,
            _ if self.unit() < SMALLEST_RATE => {
                Some("the error rate is too small to represent".into())
            }
            _ if effective < MIN_EFFECTIVE_FRAMES || share > MAX_FRAME_SHARE => Some(format!(
                "a few weights dominate ({effective:.0} effective frames), so the interval may be too narrow; raise max_frames"
            )),
            Method::Importance => None,
        }
    }

    fn reason_to_stop(&self) -> Option<StopReason> {
        let Stop { rel_error, min_frame_errors, max_frames, .. } = self.stop_rule;
        let is_precise = self.erring_frames() >= min_frame_errors as f64
            && self.estimate().relative_error() <= rel_error
            && self.warning().is_none();
        if rel_error > 0.0 && (is_precise || self.unit() < SMALLEST_RATE) {
            Some(StopReason::Precision)
        } else {
            (self.progress.tally.frames >= max_frames).then_some(StopReason::MaxFrames)
        }
    }

    fn guess_frames(&self) -> u64 {
        let Stop { rel_error, min_frame_errors, max_frames, .. } = self.stop_rule;
        let tally = &self.progress.tally;
        let growth = if rel_error == 0.0 {
            return max_frames;
        } else if tally.errors == 0.0 {
            32.0
        } else {
            // The spread alone: the interval's allowance for unseen errors shrinks faster than this.
            let spread = 1.0 / tally.effective_frames() - 1.0 / tally.frames as f64;
            (3.84 * spread / (rel_error * rel_error))
                .max(min_frame_errors as f64 / self.erring_frames())
        };
        ((tally.frames as f64 * growth) as u64).min(max_frames)
    }

    pub fn is_under_min_ber(&self) -> bool {
        let is_under = |min_ber| self.estimate().mean * self.unit() < min_ber;
        self.progress.stop.is_some() && self.stop_rule.min_ber.is_some_and(is_under)
    }

    /// Roughly the nanoseconds done and in all, given the cost of a frame before the link is known.
    pub fn cost(&self, unstarted_frame_cost: f64) -> (f64, f64) {
        let (frames, max_frames) = (self.progress.tally.frames, self.stop_rule.max_frames);
        let total = match self.method {
            _ if self.progress.stop.is_some() => frames,
            _ if self.stop_rule.rel_error == 0.0 => max_frames,
            Method::Importance if frames == 0 => max_frames.min(200_000),
            Method::MonteCarlo if self.progress.tally.errors == 0.0 => {
                max_frames / if frames == 0 { 3 } else { 1 }
            }
            _ => self.expected_frames.max(frames),
        };
        let frame_cost = if frames == 0 { unstarted_frame_cost } else { self.progress.frame_cost };
        (frames as f64 * frame_cost, total as f64 * frame_cost)
    }

    /// The point as a result shows it.
    pub fn report(&self, codebook: Option<String>) -> Point {
        let PointProgress { tally, stop, frame_bits, .. } = self.progress;
        let unmeasured =
            Point { snr_db: self.snr_db, ebn0_db: self.ebn0_db, stop, ..Point::default() };
        if tally.frames == 0 {
            return unmeasured;
        }
        let (estimate, is_counted) = (self.estimate(), self.method == Method::MonteCarlo);
        let unit = if self.unit() < SMALLEST_RATE { 0.0 } else { self.unit() };
        let bits = tally.frames.saturating_mul(frame_bits);
        let ber =
            if is_counted { tally.errors / bits as f64 } else { (estimate.mean * unit).min(1.0) };
        let fer = tally.frame_errors / tally.frames as f64 * if is_counted { 1.0 } else { unit };
        Point {
            ber: Some(ber),
            ber_low: Some((estimate.low * unit).min(ber)),
            ber_high: Some(if unit > 0.0 {
                (estimate.high * unit).min(1.0)
            } else {
                SMALLEST_RATE
            }),
            fer: Some(fer.min(1.0)),
            frames: Some(tally.frames),
            bits: is_counted.then_some(bits),
            bit_errors: is_counted.then_some(tally.errors as u64),
            frame_errors: is_counted.then_some(tally.frame_errors as u64),
            codebook,
            warning: self.warning(),
            ..unmeasured
        }
    }
}
