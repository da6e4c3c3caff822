//! One job's life: wait for a slot, take up its checkpoint, save its work as it goes, and end it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{SemaphorePermit, watch};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::active::{ActiveJob, Standing};
use super::estimate::Pace;
use super::{LiveJob, RunError, Runner, blocking, lock, now};

use crate::spec::limits::Limits;
use crate::store::{Job, Snapshot, Status, StoreError};
use crate::study::plan::Plan;
use crate::study::{JobResult, Spec};

/// How often progress is published.
const TICK: Duration = Duration::from_millis(200);

/// How often work is saved, and so about the most that a crash loses.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);

/// After this many starts without new work saved, a job may be what kills the process. It then
/// runs apart from other such jobs, so that they are not blamed with it.
const STARTS_BEFORE_PROBATION: u32 = 3;
const MAX_FRUITLESS_STARTS: u32 = 10;

impl Runner {
    /// Sees `job` through to its end, or until the server stops.
    /// `plan` is the one that accepted it, if this process did.
    pub(super) fn supervise(self: &Arc<Self>, job: Job, plan: Option<Plan>, fruitless_starts: u32) {
        let (id, span) = (job.id.clone(), tracing::info_span!("job", job = job.id));
        let (state, cancel) = (watch::Sender::new(job.clone()), CancellationToken::new());
        let live = Arc::new(LiveJob { state, cancel, active: Default::default() });
        lock(&self.live).insert(id.clone(), live.clone());
        let runner = self.clone();
        let task = async move {
            let supervisor = Supervisor { runner: &runner, live, job, unsaved: None, memory: None };
            supervisor.run(plan, fruitless_starts).await;
            lock(&runner.live).remove(&id);
        };
        tokio::spawn(task.instrument(span));
    }
}

/// Why a job's work ended before it was done.
enum Halt {
    /// It was cancelled, or the server is stopping.
    Stopped,
    Failed(String),
}

impl From<RunError> for Halt {
    fn from(error: RunError) -> Self {
        Self::Failed(error.to_string())
    }
}

struct Supervisor<'a> {
    runner: &'a Runner,
    live: Arc<LiveJob>,
    job: Job,
    /// Work that the database does not have yet.
    unsaved: Option<Snapshot>,
    /// Its share of the limit. The job holds its sets until its end is saved, so this goes last.
    memory: Option<SemaphorePermit<'a>>,
}

impl<'a> Supervisor<'a> {
    async fn run(mut self, plan: Option<Plan>, fruitless_starts: u32) {
        let (status, error) = match self.work(plan, fruitless_starts).await {
            Ok(()) => (Status::Succeeded, None),
            Err(Halt::Stopped) if self.live.cancel.is_cancelled() => (Status::Cancelled, None),
            Err(Halt::Stopped) => return self.put_down().await,
            Err(Halt::Failed(error)) => (Status::Failed, Some(error)),
        };
        // The end is published only once it is saved, so that no client sees it undone by a crash.
        let progress = if status == Status::Succeeded { 1.0 } else { self.job.progress };
        let ended = Job {
            status,
            error,
            progress,
            seconds_left: None,
            waiting: None,
            finished_at: Some(now()),
            ..self.job.clone()
        };
        while let Err(error) = self.save_end(&ended).await {
            self.report_unsaved(&error);
            let pause = tokio::time::sleep(SAVE_INTERVAL);
            if self.runner.shutdown.run_until_cancelled(pause).await.is_none() {
                return;
            }
        }
        tracing::info!(status = ?ended.status, cpu_seconds = ended.cpu_seconds, error = ended.error, "job ended");
        lock(&self.live.active).take();
        self.publish(ended);
    }

    /// Shows `job` to requests, under the names that they may have given it meanwhile.
    fn publish(&self, mut job: Job) {
        self.live.state.send_modify(|shown| {
            job.take_edits(shown);
            *shown = job;
        });
    }

    /// Waits for `event`, unless the job is cancelled or the server stops first.
    async fn unless_stopped<T>(&self, event: impl Future<Output = T>) -> Result<T, Halt> {
        let event = self.live.cancel.run_until_cancelled(event);
        self.runner.shutdown.run_until_cancelled(event).await.flatten().ok_or(Halt::Stopped)
    }

    /// Runs the job until it is done.
    async fn work(&mut self, plan: Option<Plan>, fruitless_starts: u32) -> Result<(), Halt> {
        if fruitless_starts >= MAX_FRUITLESS_STARTS {
            return Err(Halt::Failed(format!(
                "the server died {fruitless_starts} times in a row before this job saved any new \
                 work, so it is not tried again"
            )));
        }
        let runner = self.runner;
        // A long queue must not hold the memory of all its plans.
        let plan = plan.filter(|_| runner.running_slots.available_permits() > 0);
        let admission = async {
            let probation = if fruitless_starts < STARTS_BEFORE_PROBATION {
                None
            } else {
                runner.probation.acquire().await.ok()
            };
            (probation, runner.running_slots.acquire().await)
        };
        let (probation, _slot) = self.unless_stopped(admission).await?;
        let plan = match plan {
            Some(plan) => plan,
            None => {
                self.unless_stopped(self.despite_database_faults(|| self.fresh_plan())).await??
            }
        };
        self.memory = Some(self.wait_for_memory(plan.memory_mb()).await?);
        let started = Job {
            status: Status::Running,
            started_at: self.job.started_at.clone().or(Some(now())),
            ..self.job.clone()
        };
        let save_start = || async { Ok(runner.store.save_job(&started, None).await?) };
        self.despite_database_faults(save_start).await?;
        self.job = started;
        let plan = self.with_earlier_work(plan).await?;
        let active = Arc::new(ActiveJob::new(self.job.id.clone(), plan));
        *lock(&self.live.active) = Some(active.clone());
        tracing::info!("job started");
        runner.scheduler.add(active.clone());
        let followed = self.follow(&active, probation).await;
        runner.scheduler.remove(&active);
        self.take_snapshot(&active).await?;
        runner.store.set_cache.hold(active.samples());
        match followed? {
            Standing { failure: Some(failure), .. } => Err(Halt::Failed(failure)),
            Standing { is_done, .. } => is_done.then_some(()).ok_or(Halt::Stopped),
        }
    }

    /// Repeats `step` while the database fails, since that may pass.
    async fn despite_database_faults<T, F>(&self, step: impl Fn() -> F) -> Result<T, Halt>
    where
        F: Future<Output = Result<T, RunError>>,
    {
        loop {
            match step().await {
                Err(error @ RunError::Store(StoreError::Database(_))) => {
                    self.report_unsaved(&error)
                }
                outcome => return Ok(outcome?),
            }
            self.unless_stopped(tokio::time::sleep(SAVE_INTERVAL)).await?;
        }
    }

    /// Takes the job's share of the memory limit, saying why if it must wait.
    async fn wait_for_memory(&self, needed_mb: usize) -> Result<SemaphorePermit<'a>, Halt> {
        // A job that was accepted under a higher limit runs alone.
        let (memory, limit) = (&self.runner.memory, self.runner.limits.memory_mb());
        let permits = u32::try_from(needed_mb.min(limit)).unwrap_or(u32::MAX);
        if let Ok(permit) = memory.try_acquire_many(permits) {
            return Ok(permit);
        }
        let reason = format!(
            "it needs about {needed_mb} MB, and earlier jobs hold too much of the limit of {limit} MB (--max-memory-mb)"
        );
        self.publish(Job { waiting: Some(reason), ..self.job.clone() });
        self.unless_stopped(memory.acquire_many(permits)).await?.map_err(|_| Halt::Stopped)
    }

    /// The job's plan, without its samples or any earlier work.
    async fn fresh_plan(&self) -> Result<Plan, RunError> {
        let text = self.job.spec.clone();
        let spec = blocking(move || {
            Ok::<_, RunError>(Spec::read(&serde_json::from_str(text.get())?, &Limits::NONE)?)
        })
        .await??;
        self.runner.plan(spec, Limits::NONE).await
    }

    /// `plan` with its earlier work and its stored sets.
    async fn with_earlier_work(&self, mut plan: Plan) -> Result<Plan, Halt> {
        let (store, set_ids, codebook_ids) =
            (&self.runner.store, plan.set_ids(), plan.codebook_ids());
        store.set_cache.hold_only(&set_ids);
        let drawn = plan.sets_drawn_whole();
        let load = || async {
            let mut sets = Vec::new();
            for (id, record) in store.set_records(&set_ids).await? {
                // Drawn whole, a set is quicker to use than one that is drawn on demand.
                let samples = match drawn.contains(&id) {
                    true => store.set_cache.held(&id),
                    false => store.channel_set(&id).await?,
                };
                sets.extend(samples.map(|samples| (record, samples)));
            }
            Ok((sets, store.library(&codebook_ids).await?, store.snapshot(&self.job.id).await?))
        };
        let (sets, library, snapshot) =
            self.unless_stopped(self.despite_database_faults(load)).await??;
        let restore = move || {
            sets.into_iter().for_each(|set| plan.give_set(set));
            plan.reuse(&library);
            // Later it would hold the job's lock, which cancelling needs.
            plan.find_closed_forms();
            // A checkpoint that another release wrote in another form only costs its work again.
            if let Some(checkpoint) =
                snapshot.and_then(|saved| serde_json::from_str(&saved.checkpoint?).ok())
            {
                plan.restore(checkpoint);
            }
            plan
        };
        Ok(self.unless_stopped(blocking(restore)).await??)
    }

    /// Publishes and saves progress until the job ends or is stopped, and returns the last standing.
    async fn follow(
        &mut self,
        active: &Arc<ActiveJob>,
        mut probation: Option<SemaphorePermit<'a>>,
    ) -> Result<Standing, RunError> {
        let (began, earlier_cpu, mut pace) =
            (Instant::now(), self.job.cpu_seconds, Pace::default());
        let (mut next_save, mut saved_folds, mut save_fault) = (began, 0, None);
        loop {
            let obstacle =
                || self.runner.scheduler.obstacle().or_else(|| lock(&active.hold).clone());
            self.job.waiting = save_fault.clone().or_else(obstacle);
            self.publish(self.job.clone());
            let tick = tokio::time::timeout(TICK, active.ended.notified());
            if self.unless_stopped(tick).await.is_err() {
                active.halt();
            }
            let (is_over, job) = (active.is_halted(), active.clone());
            let standing = blocking(move || job.standing()).await?;
            self.job.progress = self.job.progress.max(standing.progress.min(0.99));
            self.job.cpu_seconds = earlier_cpu + standing.cpu_seconds;
            let seconds_left = pace.seconds_left(began.elapsed().as_secs_f64(), standing.progress);
            self.job.seconds_left = seconds_left.filter(|_| self.job.waiting.is_none());
            if is_over || standing.is_done {
                return Ok(standing);
            }
            if standing.folds > saved_folds && Instant::now() >= next_save {
                let started = Instant::now();
                self.take_snapshot(active).await?;
                save_fault =
                    self.save(self.job.clone()).await.err().map(|error| unsaved_message(&error));
                if save_fault.is_none() {
                    saved_folds = standing.folds;
                    probation.take();
                }
                // A large checkpoint is saved less often, so that saving stays a small part of the work.
                next_save = Instant::now()
                    + SAVE_INTERVAL.max(10 * started.elapsed()).min(4 * SAVE_INTERVAL);
            }
        }
    }

    async fn take_snapshot(&mut self, active: &Arc<ActiveJob>) -> Result<(), RunError> {
        let active = active.clone();
        let mut snapshot = blocking(move || active.snapshot()).await??;
        if let Some(earlier) = self.unsaved.take() {
            snapshot.codebooks.extend(earlier.codebooks);
            snapshot.sets.extend(earlier.sets);
            snapshot.kept.splice(..0, earlier.kept);
        }
        self.unsaved = Some(snapshot);
        Ok(())
    }

    async fn save(&mut self, job: Job) -> Result<(), RunError> {
        self.runner.store.save_job(&job, self.unsaved.as_ref()).await?;
        self.unsaved = None;
        Ok(())
    }

    /// Saves the work for the next start.
    async fn put_down(mut self) {
        if self.unsaved.is_some()
            && let Err(error) = self.save(self.job.clone()).await
        {
            self.report_unsaved(&error);
        }
    }

    async fn save_end(&mut self, ended: &Job) -> Result<(), RunError> {
        let mut snapshot = match self.unsaved.take() {
            Some(snapshot) => snapshot,
            None => self.runner.store.snapshot(&ended.id).await?.unwrap_or_default(),
        };
        snapshot.checkpoint = None;
        if ended.status != Status::Succeeded
            && let Ok(mut result) = serde_json::from_str::<JobResult>(&snapshot.result)
        {
            result.cancel();
            snapshot.result = serde_json::to_string(&result)?;
        }
        self.unsaved = Some(snapshot);
        self.save(ended.clone()).await
    }

    fn report_unsaved(&self, error: &RunError) {
        self.live.state.send_modify(|job| job.waiting = Some(unsaved_message(error)));
    }
}

/// Logs a failed save, and words it for the job's owner.
fn unsaved_message(error: &RunError) -> String {
    tracing::error!(%error, "the job cannot be saved");
    format!("the job cannot be saved, and this is being retried; {error}")
}
