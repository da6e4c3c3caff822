//! A link, what is measured on it, and the points at which that is done on the same channels.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::importance::{self, Tuning};
use super::link::{Link, OperatingPoint, Setup, Signal};
use super::measure::{Estimator, Measure};
use super::quantity::Quantity;
use super::rates::RateOptions;
use super::tally::{Batch, Tally};
use super::theory::{self, ClosedForm};
use super::{index_error, monte_carlo, rates};
use crate::feedback::Payload;
use crate::place_in;
use crate::sim::shared_reports;
use crate::simd::{Isa, Key, LANES};

/// What is measured, and how.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Measurement {
    /// Data is sent through noise, and its errors are counted.
    Counting(Signal),
    /// Error rates by importance sampling, which can run once a pilot has found its tuning.
    Importance(Signal, Option<Arc<Tuning>>),
    /// Rates and SGCS.
    Rates(RateOptions),
}

/// How a measurement's frames are cut into batches.
#[derive(Clone, Copy)]
pub struct Batching {
    /// Roughly the nanoseconds in the first batch, which must repay setting it up.
    pub first_cost: f64,
    pub least_frames: u64,
    /// A batch's frames are a multiple of this.
    pub multiple: u64,
}

impl Measurement {
    /// Whether a frame is a channel and no more. Its draws then follow from its position alone, so
    /// that every point sees the same channels, and no sample of a set is visited twice.
    pub fn is_of_channels_alone(&self) -> bool {
        matches!(self, Self::Rates(_))
    }

    /// The same measurement, with what its pilot has found.
    pub fn with_tuning(&self, tuning: Option<Arc<Tuning>>) -> Self {
        match self {
            Self::Importance(signal, _) => Self::Importance(*signal, tuning),
            other => other.clone(),
        }
    }

    /// Whether a pilot must run before its batches can.
    pub fn needs_pilot(&self) -> bool {
        matches!(self, Self::Importance(_, tuning) if tuning.as_ref().is_none_or(|tuning| tuning.is_partial))
    }

    /// The most points that may share a batch. A costly report is worth sharing widely; otherwise a
    /// point adds about as much work as it shares, and a batch must stay short.
    pub fn most_points(&self, has_costly_reports: bool) -> usize {
        match self {
            _ if has_costly_reports => 256,
            Self::Rates(_) => 16,
            Self::Counting(_) | Self::Importance(..) => 1,
        }
    }

    /// How its frames are cut, on a set or on Gaussian fading.
    pub fn batching(&self, is_on_set: bool) -> Batching {
        let (first_cost, least_frames) = match self {
            Self::Counting(_) => (1.5e5, 128),
            Self::Importance(..) => (1e6, 128),
            Self::Rates(_) => (1e6, 4096),
        };
        let is_in_blocks = self.is_of_channels_alone() && !is_on_set;
        Batching {
            first_cost,
            least_frames,
            multiple: if is_in_blocks { rates::BLOCK_FRAMES } else { LANES as u64 },
        }
    }
}

/// Points that share their channels and reports. Each one's numbers are the same with or without the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Experiment {
    pub setup: Setup,
    pub points: Vec<OperatingPoint>,
    pub measurement: Measurement,
}

impl Experiment {
    fn link(&self, signal: Signal, point: usize) -> Link {
        Link::new(&self.setup, signal, &self.points[point])
    }

    /// Whether its reports cost so much more than a frame that its points should share them.
    fn shares_reports(&self) -> bool {
        self.setup.payload().is_long()
            || self.setup.reporting.reports > 1
            || self.points.iter().any(|point| point.delay_ms > 0.0)
    }

    /// What each point reports. A stop rule watches the first.
    pub fn measures(&self) -> Vec<Measure> {
        let channel = &self.setup.channel;
        let mut measures = match &self.measurement {
            Measurement::Counting(signal) => {
                let frame_bits = self.link(*signal, 0).frame_bits() as u64;
                monte_carlo::measures(frame_bits, channel.subset().map(|subset| subset.count()))
            }
            Measurement::Importance(_, tuning) => {
                importance::measures(tuning.as_ref().map_or(0.0, |tuning| tuning.ln_unit))
            }
            Measurement::Rates(options) => rates::measures(&self.setup, options),
        };
        let payload = self.setup.payload();
        let has_bits = payload.bits().is_some();
        let may_fail = has_bits || self.points.iter().any(|point| point.feedback.loses(payload));
        let of_reports = [(Quantity::IndexError, may_fail), (Quantity::FeedbackBits, has_bits)];
        for (quantity, _) in of_reports.into_iter().filter(|(_, is_known)| *is_known) {
            measures.push(Measure::new(quantity, Estimator::Steady));
        }
        measures
    }

    /// Roughly the nanoseconds that one point takes on a channel. It sizes batches, so it must not be a measurement.
    pub fn frame_cost(&self) -> f64 {
        match &self.measurement {
            Measurement::Counting(signal) => monte_carlo::frame_cost(&self.link(*signal, 0)),
            Measurement::Importance(signal, _) => importance::frame_cost(&self.link(*signal, 0)),
            Measurement::Rates(_) => {
                let users = self.points.iter().map(|point| point.users).max().unwrap_or(1);
                let delays = self.points.iter().fold(Vec::new(), |mut delays, point| {
                    place_in(&mut delays, point.delay_ms);
                    delays
                });
                rates::sample_cost(&self.setup, users, &delays)
            }
        }
    }

    /// What is known exactly of one of its points.
    pub fn closed_form(&self, point: usize) -> ClosedForm {
        let (setup, payload) = (&self.setup, self.setup.payload());
        if payload != Payload::Nothing && setup.reporting.csi_snr_db.is_some()
            || self.points[point].feedback.loses(payload)
        {
            return ClosedForm::default();
        }
        match &self.measurement {
            Measurement::Counting(signal) | Measurement::Importance(signal, _) => ClosedForm {
                value: theory::bit_error_rate(&self.link(*signal, point)),
                outage: None,
            },
            Measurement::Rates(options) => {
                theory::rates(&self.setup, &self.points[point], options.outage_rate)
                    .unwrap_or_default()
            }
        }
    }

    /// Runs more of the pilot that it needs.
    pub(super) fn tune(&self, isa: Isa, key: Key) -> Tuning {
        let Measurement::Importance(signal, partial) = &self.measurement else {
            panic!("only importance sampling has a pilot")
        };
        importance::tune(isa, &self.link(*signal, 0), partial.as_deref(), key)
    }

    /// Runs a batch, for a tally at each of `points`.
    pub(super) fn run_batch(&self, isa: Isa, points: &[usize], batch: Batch) -> Vec<Tally> {
        let links =
            |signal: &Signal| Vec::from_iter(points.iter().map(|point| self.link(*signal, *point)));
        let alone = |link: &Link, tally| index_error::added_to(tally, isa, link, batch);
        match &self.measurement {
            Measurement::Rates(options) => {
                let points: Vec<_> = points.iter().map(|point| &self.points[*point]).collect();
                rates::simulate(isa, &self.setup, &points, options, batch)
            }
            Measurement::Counting(signal) if self.shares_reports() => {
                shared_reports::simulate(isa, &links(signal), batch)
            }
            Measurement::Counting(signal) => links(signal)
                .iter()
                .map(|link| alone(link, monte_carlo::simulate(isa, link, batch)))
                .collect(),
            Measurement::Importance(signal, tuning) => {
                let tuning = tuning.as_ref().expect("the pilot runs first");
                links(signal)
                    .iter()
                    .map(|link| alone(link, importance::simulate(isa, link, tuning, batch)))
                    .collect()
            }
        }
    }
}
