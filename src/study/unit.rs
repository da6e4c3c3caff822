//! Work units. A unit's outcome is a pure function of its content, so it can run on any thread or
//! machine, any number of times.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use crate::channel::ChannelSet;
use crate::codebooks::{Candidate, Recipe, Task, TaskId, mapping};
use crate::feedback::Feedback;
use crate::link::{Link, Precoders};
use crate::sim::importance::{self, Tuning};
use crate::sim::{Batch, Tally, monte_carlo};
use crate::simd::{Isa, Key};

/// A unit's place in its job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnitId {
    Build { build: usize, task: TaskId },
    Anneal { curve: usize },
    Tune { curve: usize, point: usize },
    Frames { curve: usize, point: usize, batch: u64 },
}

/// What many units have in common. It can be large, so a cluster sends it once.
#[derive(Debug, Serialize, Deserialize)]
pub enum Setting {
    Recipe(Recipe),
    Labels {
        precoders: Arc<Precoders>,
        feedback: Feedback,
    },
    /// A link to simulate: by importance sampling if it has a tuning.
    Link {
        link: Box<Link>,
        tuning: Option<Tuning>,
    },
}

/// What is a unit's own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Step {
    Build(Task),
    Anneal,
    Tune(Key),
    Frames { key: Key, frames: u64 },
}

/// A piece of work of at most about a second.
#[derive(Clone, Debug)]
pub struct Unit {
    pub id: UnitId,
    pub setting: Arc<Setting>,
    pub step: Step,
    /// The channel set that it draws from. A cluster sends each set once to a worker.
    pub set: Option<Arc<ChannelSet>>,
}

/// What a unit computed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Outcome {
    Candidate(Candidate),
    Mapping(Vec<usize>),
    Tuning(Tuning),
    Tally(Tally),
}

impl Unit {
    /// Does the work. Gives `Ok(None)` soon after `abandon` is set, and an error for a panic.
    pub fn run(self, isa: Isa, abandon: &AtomicBool) -> Result<Option<Outcome>, String> {
        catch_unwind(AssertUnwindSafe(|| self.compute(isa, abandon)))
            .map_err(|panic| panic_message(&*panic))
    }

    fn compute(self, isa: Isa, abandon: &AtomicBool) -> Option<Outcome> {
        Some(match (&*self.setting, self.step) {
            (Setting::Recipe(recipe), Step::Build(task)) => {
                Outcome::Candidate(recipe.run(isa, task, abandon)?)
            }
            (Setting::Labels { precoders, feedback }, Step::Anneal) => {
                Outcome::Mapping(mapping::anneal(precoders, feedback, abandon)?)
            }
            (Setting::Link { link, .. }, Step::Tune(key)) => {
                Outcome::Tuning(importance::tune(isa, link, key, abandon)?)
            }
            (Setting::Link { link, tuning }, Step::Frames { key, frames }) => {
                let batch = Batch { key, frames, abandon };
                Outcome::Tally(match tuning {
                    Some(tuning) => importance::simulate(isa, link, tuning, batch)?,
                    None => monte_carlo::simulate(isa, link, batch)?,
                })
            }
            _ => panic!("a unit's step does not belong to its setting"),
        })
    }
}

/// What a caught panic said.
pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    format!("internal error: {}", text.unwrap_or("a panic"))
}
