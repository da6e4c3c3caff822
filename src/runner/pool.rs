//! Threads that compute, apart from the async threads that serve requests.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::scheduler::{Completion, Lease, Scheduler};
use crate::simd::Isa;
use crate::study::unit::Unit;

/// The name under which the server's own threads are listed.
const LOCAL: &str = "local";

/// Starts `count` threads that work for `scheduler` until it is closed.
pub fn spawn_workers(scheduler: &Arc<Scheduler>, isa: Isa, count: usize) -> std::io::Result<()> {
    scheduler.greet(LOCAL, count, None);
    for _ in 0..count {
        let scheduler = scheduler.clone();
        spawn_compute_thread(move || {
            while let Some(Lease { job, unit }) = scheduler.take() {
                if let Some(completion) = run_timed(unit, isa, &job.is_halted) {
                    scheduler.complete(&job, LOCAL, completion);
                }
            }
        })?;
    }
    Ok(())
}

/// Starts a thread that yields to the ones that serve requests.
pub(super) fn spawn_compute_thread(work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let spawned = std::thread::Builder::new().name("compute".into()).spawn(|| {
        // Only Linux gives each thread its own priority. If it is refused, requests are just slower.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(10);
        work();
    });
    spawned.map(drop)
}

/// Runs a unit on this thread. `None` if it was abandoned.
pub(super) fn run_timed(unit: Unit, isa: Isa, abandon: &Arc<AtomicBool>) -> Option<Completion> {
    let (id, start) = (unit.id, thread_seconds());
    let outcome = unit.run(isa, abandon).transpose()?;
    Some(Completion { id, outcome, cpu_seconds: thread_seconds() - start })
}

#[cfg(unix)]
fn thread_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// Elsewhere, elapsed time stands in for processor time.
#[cfg(not(unix))]
fn thread_seconds() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> =
        std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64()
}
