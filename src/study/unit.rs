//! Work units. A unit's outcome is a pure function of its content, so it can run on any thread or
//! machine, any number of times.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::channel::ChannelSet;
use crate::simd::Isa;
use crate::work::{AnyWork, Context, Envelope, Work, unless_abandoned};

/// Every kind of work that a cluster's workers may be sent.
const KINDS: [(&str, Reader); 9] = [
    kind::<crate::codebooks::ListedRecipe>(),
    kind::<crate::codebooks::staged::StagedSetting>(),
    kind::<crate::codebooks::staged::ClosedLoop>(),
    kind::<crate::codebooks::joint::JointSetting>(),
    kind::<crate::codebooks::Exam>(),
    kind::<crate::feedback::PolarCode>(),
    kind::<crate::codebooks::mapping::Relabelling>(),
    kind::<crate::sim::Experiment>(),
    kind::<super::plan::Drawing>(),
];

type Reader = fn(&str) -> serde_json::Result<Arc<dyn AnyWork>>;

const fn kind<W: Work>() -> (&'static str, Reader) {
    (W::NAME, |json| Ok(Arc::new(serde_json::from_str::<W>(json)?)))
}

/// What [`AnyWork::to_json`] wrote, read again.
pub struct Setting(pub Arc<dyn AnyWork>);

impl<'de> Deserialize<'de> for Setting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, json) = <(&str, &RawValue)>::deserialize(deserializer)?;
        let unknown = || D::Error::custom(format!("there is no work called {name}"));
        let (_, read) = KINDS.iter().find(|(known, _)| *known == name).ok_or_else(unknown)?;
        read(json.get()).map(Self).map_err(D::Error::custom)
    }
}

/// A unit's place in its job: the position of what it is for, and its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnitId {
    Dependency(usize, u64),
    Pass(usize, u64),
}

/// A piece of work of at most about a second.
#[derive(Clone)]
pub struct Unit {
    pub id: UnitId,
    pub setting: Arc<dyn AnyWork>,
    pub step: Envelope,
    /// The channel set that it draws from. A cluster sends each set once to a worker.
    pub set: Option<Arc<ChannelSet>>,
    /// The precoders that were made elsewhere for that set, which travel as another.
    pub given: Option<Arc<ChannelSet>>,
}

impl Unit {
    /// Does the work. Gives `Ok(None)` soon after `abandon` is set, and an error for a panic.
    pub fn run(self, isa: Isa, abandon: &Arc<AtomicBool>) -> Result<Option<Envelope>, String> {
        let (Self { id, setting, step, set, given }, start) = (self, Instant::now());
        let context = Context { isa, set: set.as_ref(), given: given.as_deref() };
        let outcome = unless_abandoned(abandon, || setting.run(step, context));
        tracing::debug!(?id, seconds = start.elapsed().as_secs_f64(), "unit ended");
        outcome.map_err(|panic| panic_message(&*panic))?.transpose().map_err(unreadable)
    }

    /// Whether it needs no set, and its outcome is sure to fit in one message.
    pub fn is_plain(&self) -> bool {
        self.set.is_none() && self.setting.has_small_outcome(&self.step)
    }
}

/// The failure that a step or an outcome is not of its unit's type.
pub fn unreadable(error: serde_json::Error) -> String {
    format!("internal error: {error}")
}

/// What a caught panic said.
pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    let text = owned.or(panic.downcast_ref::<&str>().copied());
    format!("internal error: {}", text.unwrap_or("a panic"))
}
