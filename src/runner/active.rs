//! A job that has a share of the workers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use super::lock;
use crate::channel::ChannelSet;
use crate::store::Snapshot;
use crate::study::library::CodebookRecord;
use crate::study::plan::Plan;
use crate::study::unit::{Unit, UnitId, panic_message};
use crate::work::Envelope;

/// A plan that threads take units from and fold outcomes into.
pub struct ActiveJob {
    pub id: String,
    /// Set once no more work is wanted, whatever the reason. Running units watch it.
    pub is_halted: Arc<AtomicBool>,
    /// Signalled when the plan is done or has failed.
    pub ended: Notify,
    /// Why it alone cannot advance for now. Meanwhile it hands out no units.
    pub hold: Mutex<Option<String>>,
    work: Mutex<Work>,
}

struct Work {
    plan: Plan,
    standing: Standing,
    /// The result as JSON, until the next fold.
    result_text: Option<String>,
}

/// How far a job has come.
#[derive(Clone, Debug, Default)]
pub struct Standing {
    pub is_done: bool,
    pub failure: Option<String>,
    pub progress: f64,
    /// Since this process took the job up, as is `folds`.
    pub cpu_seconds: f64,
    pub folds: u64,
}

impl ActiveJob {
    pub fn new(id: String, plan: Plan) -> Self {
        let work = Mutex::new(Work { plan, standing: Standing::default(), result_text: None });
        let (is_halted, ended, hold) = Default::default();
        Self { id, is_halted, ended, hold, work }
    }

    /// Wants no more work. Outcomes that arrive later are dropped.
    pub fn halt(&self) {
        self.is_halted.store(true, Ordering::Relaxed);
    }

    pub fn is_halted(&self) -> bool {
        self.is_halted.load(Ordering::Relaxed)
    }

    /// Changes the plan. An error or a panic fails this job alone.
    fn update<T>(&self, change: impl FnOnce(&mut Work) -> Result<Option<T>, String>) -> Option<T> {
        let mut work = lock(&self.work);
        if self.is_halted() {
            return None;
        }
        let changed = catch_unwind(AssertUnwindSafe(|| change(&mut work)));
        let changed = changed.unwrap_or_else(|panic| Err(panic_message(&*panic)));
        work.standing.failure = changed.as_ref().err().cloned();
        if changed.is_err() || work.plan.is_done() {
            self.halt();
            self.ended.notify_one();
        }
        changed.ok().flatten()
    }

    pub fn next_unit(&self) -> Option<Unit> {
        if lock(&self.hold).is_some() {
            return None;
        }
        self.update(|work| Ok(work.plan.next_unit()))
    }

    pub fn fold(&self, id: UnitId, outcome: Result<Envelope, String>, cpu_seconds: f64) {
        self.update::<()>(|work| {
            work.standing.cpu_seconds += cpu_seconds;
            work.plan.fold(id, outcome?, cpu_seconds)?;
            work.standing.folds += 1;
            work.result_text = None;
            Ok(None)
        });
    }

    pub fn standing(&self) -> Standing {
        let work = lock(&self.work);
        Standing {
            is_done: work.plan.is_done(),
            progress: work.plan.progress(),
            ..work.standing.clone()
        }
    }

    /// The result so far, as JSON.
    pub fn result_text(&self) -> serde_json::Result<String> {
        lock(&self.work).result_text()
    }

    /// The codebook with this id, if the job holds it.
    pub fn codebook(&self, id: &str) -> Option<Arc<CodebookRecord>> {
        lock(&self.work).plan.codebook(id).cloned()
    }

    /// The samples that it has of its sets.
    pub fn samples(&self) -> Vec<Arc<ChannelSet>> {
        lock(&self.work).plan.samples()
    }

    /// The work so far. Each codebook comes in only one snapshot.
    pub fn snapshot(&self) -> serde_json::Result<Snapshot> {
        let mut work = lock(&self.work);
        let (result, checkpoint) = (work.result_text()?, work.plan.checkpoint());
        let (codebooks, sets) = work.plan.take_new_products();
        let kept = work.plan.take_kept();
        drop(work);
        let checkpoint = Some(serde_json::to_string(&checkpoint)?);
        Ok(Snapshot { result, checkpoint, codebooks, sets, kept })
    }
}

impl Work {
    fn result_text(&mut self) -> serde_json::Result<String> {
        Ok(match &mut self.result_text {
            Some(text) => text.clone(),
            none => none.insert(serde_json::to_string(&self.plan.result())?).clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;
    use crate::testing::plan;

    #[test]
    fn a_broken_unit_fails_its_job_with_the_reason() {
        let spec = serde_json::json!({"kind": "ber", "snr_db": 0, "curves": {"antennas": 1}});
        let job = ActiveJob::new("j1".into(), plan(&spec));
        let broken = Unit { step: Envelope::new(()), ..job.next_unit().unwrap() };
        let (id, outcome) = (broken.id, broken.run(Isa::Scalar, &job.is_halted));
        job.fold(id, outcome.map(Option::unwrap), 0.0);
        assert!(job.standing().failure.unwrap().contains("does not belong"));
        assert!(job.next_unit().is_none());
    }
}
