//! Shares the workers among jobs: the job that has had the least processor time goes next.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use serde::Serialize;
use tokio::sync::Notify;
use utoipa::ToSchema;

use super::active::ActiveJob;
use super::lock;
use crate::study::unit::{Unit, UnitId};
use crate::work::Envelope;

/// The seconds that a job is charged for a unit until its real time is known, so that one job
/// cannot take every worker before any of its units returns.
const DEPOSIT: f64 = 0.05;

/// A remote worker that has been silent this long is no longer listed.
const WORKER_SILENCE: Duration = Duration::from_secs(4);

/// A process that does work.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct WorkerInfo {
    pub name: String,
    pub threads: usize,
    /// The units that it has delivered.
    pub units: u64,
    /// When it last reported; `None` for the server's own threads.
    #[serde(skip)]
    pub last_seen: Option<Instant>,
}

/// A unit that has been handed out.
pub struct Lease {
    pub job: Arc<ActiveJob>,
    pub unit: Unit,
}

/// What came of a unit.
pub struct Completion {
    pub id: UnitId,
    pub outcome: Result<Envelope, String>,
    pub cpu_seconds: f64,
}

#[derive(Default)]
struct Queue {
    /// Each job with the seconds charged to it.
    jobs: Vec<(Arc<ActiveJob>, f64)>,
    /// Rises with each event that may have made a unit available.
    changes: u64,
    is_closed: bool,
}

/// The jobs that want work, and the workers that do it.
#[derive(Default)]
pub struct Scheduler {
    queue: Mutex<Queue>,
    thread_signal: Condvar,
    /// As `thread_signal`, for the cluster's dispatcher.
    pub(super) task_signal: Notify,
    workers: Mutex<BTreeMap<String, WorkerInfo>>,
    /// What keeps the cluster from working, if anything does.
    pub(super) outage: Mutex<Option<String>>,
    pub units: Counter,
    pub cpu_seconds: Counter<f64>,
}

impl Scheduler {
    fn change(&self, change: impl FnOnce(&mut Queue)) {
        let mut queue = lock(&self.queue);
        change(&mut queue);
        queue.changes += 1;
        self.thread_signal.notify_all();
        self.task_signal.notify_one();
    }

    pub(super) fn add(&self, job: Arc<ActiveJob>) {
        self.change(|queue| {
            // A newcomer starts level with the others, so that it neither waits nor starves them.
            let level = queue.jobs.iter().map(|(_, charged)| *charged).reduce(f64::min);
            queue.jobs.insert(0, (job, level.unwrap_or(0.0)));
        });
    }

    pub(super) fn remove(&self, job: &Arc<ActiveJob>) {
        job.halt();
        self.change(|queue| queue.jobs.retain(|(other, _)| !Arc::ptr_eq(other, job)));
    }

    /// Lets the worker threads end.
    pub(super) fn close(&self) {
        self.change(|queue| queue.is_closed = true);
    }

    fn charge(queue: &mut Queue, job: &Arc<ActiveJob>, seconds: f64) {
        if let Some((_, charged)) = queue.jobs.iter_mut().find(|(other, _)| Arc::ptr_eq(other, job))
        {
            *charged += seconds;
        }
    }

    /// The next unit, if any job has one.
    pub(super) fn try_take(&self) -> Option<Lease> {
        let mut jobs = lock(&self.queue).jobs.clone();
        jobs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (lease, level) = jobs
            .into_iter()
            .find_map(|(job, level)| Some((Lease { unit: job.next_unit()?, job }, level)))?;
        let mut queue = lock(&self.queue);
        // A job that had nothing to hand out does not save up its turns.
        queue.jobs.iter_mut().for_each(|(_, charged)| *charged = charged.max(level - 1.0));
        Self::charge(&mut queue, &lease.job, DEPOSIT);
        Some(lease)
    }

    /// The next unit, waiting for one. `None` once the scheduler is closed.
    pub(super) fn take(&self) -> Option<Lease> {
        loop {
            let seen = lock(&self.queue).changes;
            if let Some(lease) = self.try_take() {
                return Some(lease);
            }
            let is_unchanged = |queue: &mut Queue| queue.changes == seen && !queue.is_closed;
            let queue = self.thread_signal.wait_while(lock(&self.queue), is_unchanged);
            if queue.unwrap_or_else(PoisonError::into_inner).is_closed {
                return None;
            }
        }
    }

    /// Folds what `worker` computed into `job`.
    pub(super) fn complete(&self, job: &Arc<ActiveJob>, worker: &str, completion: Completion) {
        job.fold(completion.id, completion.outcome, completion.cpu_seconds);
        self.units.inc();
        self.cpu_seconds.inc_by(completion.cpu_seconds);
        if let Some(worker) = lock(&self.workers).get_mut(worker) {
            worker.units += 1;
        }
        self.change(|queue| Self::charge(queue, job, completion.cpu_seconds - DEPOSIT));
    }

    /// Notes that a worker is there with this many threads, or with none that it has left.
    pub(super) fn greet(&self, name: &str, threads: usize, last_seen: Option<Instant>) {
        let mut workers = lock(&self.workers);
        let units = workers.remove(name).map_or(0, |known| known.units);
        if threads > 0 {
            workers
                .insert(name.into(), WorkerInfo { name: name.into(), threads, units, last_seen });
        }
        self.task_signal.notify_one();
    }

    fn present_workers(&self) -> MutexGuard<'_, BTreeMap<String, WorkerInfo>> {
        let mut workers = lock(&self.workers);
        workers.retain(|_, worker| {
            worker.last_seen.is_none_or(|seen| seen.elapsed() < WORKER_SILENCE)
        });
        workers
    }

    /// The workers that are there now.
    pub fn workers(&self) -> Vec<WorkerInfo> {
        self.present_workers().values().cloned().collect()
    }

    /// The threads of all workers together.
    pub(super) fn threads(&self) -> usize {
        self.present_workers().values().map(|worker| worker.threads).sum()
    }

    /// Why no job can advance, if none can.
    pub(super) fn obstacle(&self) -> Option<String> {
        let idle = "no workers are connected; start one with `beamlab worker --nats URL`";
        let outage = lock(&self.outage).clone();
        outage.or_else(|| (self.threads() == 0).then(|| idle.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{Outcome, Tally};
    use crate::testing::plan;

    #[test]
    fn a_new_job_gets_half_the_time_whatever_its_units_cost() {
        let stop = serde_json::json!({"rel_error": 0, "max_frames": 1e15});
        let spec = serde_json::json!({"kind": "ber", "snr_db": 0, "stop": stop, "curves": {"antennas": 1}});
        let scheduler = Scheduler::default();
        let run = |units| {
            let mut seconds = [0.0, 0.0];
            for _ in 0..units {
                let Lease { job, unit } = scheduler.try_take().unwrap();
                let (which, cpu_seconds) = if job.id == "old" { (0, 0.1) } else { (1, 0.01) };
                seconds[which] += cpu_seconds;
                let outcome =
                    Ok(Envelope::new(Outcome::Tallies(vec![vec![(0, Tally::of_frames(1))]])));
                scheduler.complete(&job, "local", Completion { id: unit.id, outcome, cpu_seconds });
            }
            seconds
        };
        scheduler.add(Arc::new(ActiveJob::new("old".into(), plan(&spec))));
        run(1000);
        scheduler.add(Arc::new(ActiveJob::new("new".into(), plan(&spec))));
        let [old, new] = run(220);
        assert!((old - new).abs() <= 0.11, "{old} {new}");
    }
}
