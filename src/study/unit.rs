//! Work units. A unit's outcome is a pure function of its content, so it can run on any thread or
//! machine, any number of times.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::channel::ChannelSet;
use crate::channel::models::Model;
use crate::codebooks::staged::{StagedOutcome, StagedSetting, StagedTask};
use crate::codebooks::{Candidate, Recipe, Task, TaskId, mapping};
use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::packed::{Packed, encode_complex};
use crate::sim::importance::Tuning;
use crate::sim::{Batch, Experiment, Measurement, Tally};
use crate::simd::{Isa, Key};

/// The tallies of this many points fit in a broker's message.
const MOST_PLAIN_POINTS: usize = 16;

/// A unit's place in its job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnitId {
    Build {
        dependency: usize,
        task: TaskId,
    },
    /// The one unit of an annealing or a trial.
    Whole {
        dependency: usize,
    },
    Channels {
        dependency: usize,
        block: usize,
    },
    Tune {
        pass: usize,
        round: u64,
    },
    Frames {
        pass: usize,
        batch: u64,
    },
}

/// What many units have in common. It can be large, so a cluster sends it once.
#[derive(Debug, Serialize, Deserialize)]
pub enum Setting {
    Recipe(Recipe),
    Staged(StagedSetting),
    /// A precoder for each index, and the sizes of the index's fields.
    Labels {
        table: Arc<Precoders>,
        fields: Vec<usize>,
        feedback: Feedback,
    },
    Model(Model),
    Experiment(Box<Experiment>),
}

/// What is a unit's own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Step {
    Build(Task),
    Staged(StagedTask),
    Anneal,
    /// Making these rows of a model's set, for their entries or for their power alone.
    Channels(std::ops::Range<usize>),
    Power(std::ops::Range<usize>),
    Tune(Key),
    /// Batches that follow one another, at some of the experiment's points.
    Frames {
        spans: Vec<Span>,
        points: Vec<usize>,
    },
}

/// The frames of one batch.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Span {
    pub key: Key,
    pub first_sample: u64,
    pub earlier_frames: u64,
    pub frames: u64,
}

/// What one batch measured, by the place of each point in its experiment.
pub type BatchTallies = Vec<(usize, Tally)>;

/// A piece of work of at most about a second.
#[derive(Clone, Debug)]
pub struct Unit {
    pub id: UnitId,
    pub setting: Arc<Setting>,
    pub step: Step,
    /// The channel set that it draws from. A cluster sends each set once to a worker.
    pub set: Option<Arc<ChannelSet>>,
    /// The precoders that were made elsewhere for that set, which travel as another.
    pub given: Option<Arc<ChannelSet>>,
}

/// What a unit computed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Outcome {
    Candidate(Box<Candidate>),
    Staged(StagedOutcome),
    Mapping(Vec<usize>),
    /// Entries of `H`, as little-endian pairs of single-precision numbers.
    Channels(Packed),
    /// The sum of some entries' powers.
    Power(f64),
    Tuning(Tuning),
    /// One for each batch.
    Tallies(Vec<BatchTallies>),
}

impl Unit {
    /// Does the work. Gives `Ok(None)` soon after `abandon` is set, and an error for a panic.
    pub fn run(self, isa: Isa, abandon: &AtomicBool) -> Result<Option<Outcome>, String> {
        let (id, start) = (self.id, Instant::now());
        let outcome = catch_unwind(AssertUnwindSafe(|| self.compute(isa, abandon)));
        tracing::debug!(?id, seconds = start.elapsed().as_secs_f64(), "unit ended");
        outcome.map_err(|panic| panic_message(&*panic))
    }

    /// Whether it needs no set, and its outcome is sure to fit in one message.
    pub fn is_plain(&self) -> bool {
        let (Setting::Experiment(experiment), Step::Frames { points, .. }) =
            (&*self.setting, &self.step)
        else {
            return false;
        };
        let has_cdf =
            matches!(experiment.measurement, Measurement::Rates(options) if options.has_cdf);
        self.set.is_none() && points.len() <= MOST_PLAIN_POINTS && !has_cdf
    }

    fn compute(self, isa: Isa, abandon: &AtomicBool) -> Option<Outcome> {
        let (set, given) = (self.set.as_ref(), self.given.as_deref());
        Some(match (&*self.setting, self.step) {
            (Setting::Recipe(recipe), Step::Build(task)) => {
                Outcome::Candidate(Box::new(recipe.run(isa, task, set, abandon)?))
            }
            (Setting::Staged(setting), Step::Staged(task)) => {
                Outcome::Staged(setting.run(isa, &task, set, abandon)?)
            }
            (Setting::Labels { table, fields, feedback }, Step::Anneal) => {
                Outcome::Mapping(mapping::anneal(table, fields, feedback, abandon)?)
            }
            (Setting::Model(model), Step::Channels(rows)) => {
                Outcome::Channels(Packed(encode_complex(&model.generate(&Vec::from_iter(rows)))))
            }
            (Setting::Model(model), Step::Power(rows)) => {
                Outcome::Power(power_of(&model.generate(&Vec::from_iter(rows))))
            }
            (Setting::Experiment(experiment), Step::Tune(key)) => {
                Outcome::Tuning(experiment.tune(isa, key, abandon)?)
            }
            (Setting::Experiment(experiment), Step::Frames { spans, points }) => {
                let run = |Span { key, first_sample, earlier_frames, frames }| {
                    let batch =
                        Batch { key, first_sample, earlier_frames, frames, set, given, abandon };
                    Some(points.iter().copied().zip(experiment.run(isa, &points, batch)?).collect())
                };
                Outcome::Tallies(spans.into_iter().map(run).collect::<Option<_>>()?)
            }
            _ => panic!("a unit's step does not belong to its setting"),
        })
    }
}

/// The sum of the powers of `entries`.
pub fn power_of(entries: &[crate::simd::Cx32]) -> f64 {
    entries.iter().map(|entry| f64::from(entry.norm_sqr())).sum()
}

/// What a caught panic said.
pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    let text = owned.or(panic.downcast_ref::<&str>().copied());
    format!("internal error: {}", text.unwrap_or("a panic"))
}
