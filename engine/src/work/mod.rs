//! Units of work, and what is built from them.
//!
//! The service schedules units, but only the engine knows where a computation can pause. So
//! training, packing and the pilots of importance sampling cut themselves into slices. They go by
//! estimated costs, never by the clock, so that results repeat.

mod abandon;
mod build;
mod envelope;

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::channel::ChannelSet;
use crate::simd::Isa;

pub use abandon::{stop_if_abandoned, unless_abandoned};
pub use build::{Build, BuildCost, Building, Several};
pub use envelope::{Contents, Envelope};

/// Roughly the most nanoseconds that a unit of work takes on vector code. Scalar code takes some
/// forty times as long.
pub const UNIT_COST: f64 = 3e7;

/// What a unit runs with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub isa: Isa,
    /// The samples of its channel, if that is a set.
    pub set: Option<&'a Arc<ChannelSet>>,
    /// The precoders of a [`crate::schemes::Given`].
    pub given: Option<&'a ChannelSet>,
}

/// What many units have in common. It can be large, so a cluster sends it once.
pub trait Work: Serialize + DeserializeOwned + Send + Sync + 'static {
    /// What a cluster's messages call it.
    const NAME: &str;
    /// What is a unit's own.
    type Step: Contents;
    type Outcome: Contents;

    /// Does one `step`, whose outcome depends on nothing else.
    fn run(&self, step: Self::Step, context: Context) -> Self::Outcome;

    /// Whether the outcome of `step` is sure to fit in one message.
    fn has_small_outcome(&self, _step: &Self::Step) -> bool {
        false
    }
}

/// A [`Work`] of any type.
pub trait AnyWork: Send + Sync {
    /// Its name and itself, as a JSON pair.
    fn to_json(&self) -> serde_json::Result<Box<RawValue>>;
    fn run(&self, step: Envelope, context: Context) -> serde_json::Result<Envelope>;
    fn has_small_outcome(&self, step: &Envelope) -> bool;
}

impl<W: Work> AnyWork for W {
    fn to_json(&self) -> serde_json::Result<Box<RawValue>> {
        serde_json::value::to_raw_value(&(W::NAME, self))
    }

    fn run(&self, step: Envelope, context: Context) -> serde_json::Result<Envelope> {
        Ok(Envelope::new(Work::run(self, step.open()?, context)))
    }

    fn has_small_outcome(&self, step: &Envelope) -> bool {
        step.peek().is_some_and(|step| Work::has_small_outcome(self, step))
    }
}
