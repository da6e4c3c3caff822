//! Runs a plan on plain threads, without a server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::library::Library;
use super::plan::{Plan, Sets};
use super::{JobResult, Spec, SpecError};
use crate::simd::Isa;
use crate::spec::fields::Read;
use crate::spec::limits::Limits;

/// How often progress is reported and `interrupt` is noticed.
const TICK: Duration = Duration::from_millis(100);

/// Runs `spec` to its end on `workers` threads. The result does not depend on their number.
///
/// # Errors
///
/// If the spec names a stored codebook or channel set, or cannot be run.
pub fn run(spec: &Spec, workers: usize) -> Result<JobResult, SpecError> {
    let mut plan = Plan::new(spec.clone(), &Library::new(), &Sets::new(), &Limits::DEFAULT)?;
    run_plan(&mut plan, workers, &AtomicBool::new(false), |_| {})?;
    Ok(plan.result())
}

struct Shared<'a> {
    plan: &'a mut Plan,
    failure: Option<String>,
}

/// Runs `plan` until it is done or `interrupt` is set, calling `watch` on it now and then.
pub(crate) fn run_plan(
    plan: &mut Plan,
    workers: usize,
    interrupt: &AtomicBool,
    mut watch: impl FnMut(&Plan),
) -> Read<()> {
    let isa = Isa::selected().map_err(SpecError::whole)?;
    let shared = Mutex::new(Shared { plan, failure: None });
    let (folded, ended, is_over) =
        (Condvar::new(), Condvar::new(), Arc::new(AtomicBool::new(false)));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let is_finished = |state: &MutexGuard<Shared>| {
        state.plan.is_done()
            || state.failure.is_some()
            || shared.is_poisoned()
            || interrupt.load(Ordering::Relaxed)
    };
    let work = || {
        let mut state = lock();
        while !is_finished(&state) {
            let Some(unit) = state.plan.next_unit() else {
                state = folded.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(state);
            // Where there was one unit there may be more.
            folded.notify_one();
            let start = Instant::now();
            let (id, outcome, seconds) =
                (unit.id, unit.run(isa, &is_over), start.elapsed().as_secs_f64());
            state = lock();
            let fold = |outcome: Option<_>| {
                outcome.map_or(Ok(()), |outcome| state.plan.fold(id, outcome, seconds))
            };
            if let Err(failure) = outcome.and_then(fold) {
                state.failure = Some(failure);
            }
        }
        ended.notify_one();
    };
    std::thread::scope(|scope| {
        for _ in 0..workers.max(1) {
            scope.spawn(work);
        }
        let mut state = lock();
        while !is_finished(&state) {
            watch(state.plan);
            state = ended.wait_timeout(state, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
        is_over.store(true, Ordering::Relaxed);
        folded.notify_all();
    });
    lock().failure.take().map_or(Ok(()), |failure| Err(SpecError::whole(failure)))
}
