//! Runs the server's jobs: accepts them, shares the workers among them, and saves their work.

mod active;
pub mod cluster;
mod estimate;
mod pool;
mod rename;
mod scheduler;
mod submit;
mod supervisor;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::spec::limits::Limits;
use crate::store::{Deletion, Job, JobFilter, Page, Store, StoreError, StoreResult, now};
use crate::study::SpecError;
use crate::study::library::Library;
use active::ActiveJob;
pub use pool::spawn_workers;
pub use rename::FIGURE_OPTIONS;
pub use scheduler::{Scheduler, WorkerInfo};
pub use submit::{DryRun, Request};

/// How long a request waits for a cancelled job to be saved.
const CANCEL_PATIENCE: Duration = Duration::from_secs(5);

/// Locks `mutex`. A panic under it fails the job that caused it, and leaves the rest usable.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Why a request about a job could not be met.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Invalid(#[from] SpecError),
    #[error(
        "the queue is full: the limit is {0} unfinished jobs (--max-queued-jobs); try again when one has ended"
    )]
    QueueFull(usize),
    #[error("{0}")]
    Unavailable(String),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("internal error: {0}")]
    Internal(#[from] tokio::task::JoinError),
}

impl From<serde_json::Error> for RunError {
    fn from(error: serde_json::Error) -> Self {
        Self::Store(error.into())
    }
}

/// Runs `work` off the async threads, and turns its panic into an error.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, RunError> {
    Ok(tokio::task::spawn_blocking(work).await?)
}

/// Runs `write` to its end even if the client goes away: a commit that is dropped midway may still
/// take effect, and what follows from it must then happen too.
async fn uninterrupted<T: Send + 'static>(
    write: impl Future<Output = Result<T, RunError>> + Send + 'static,
) -> Result<T, RunError> {
    tokio::spawn(write).await?
}

/// Tells work on another thread, through its flag, that no one waits for it any longer.
#[derive(Default)]
pub struct AbandonOnDrop(pub Arc<AtomicBool>);

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Bounds on the jobs that a server holds.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    /// Unfinished jobs, running or not.
    pub max_queued_jobs: usize,
    /// Jobs that share the workers at one time.
    pub max_running_jobs: usize,
}

/// An unfinished job, as requests see it.
struct LiveJob {
    state: watch::Sender<Job>,
    cancel: CancellationToken,
    /// Present while it has a share of the workers.
    active: Mutex<Option<Arc<ActiveJob>>>,
}

/// The jobs of one server.
pub struct Runner {
    pub store: Store,
    pub scheduler: Arc<Scheduler>,
    pub limits: Limits,
    /// Cancelled when the server stops.
    pub shutdown: CancellationToken,
    capacity: Capacity,
    live: Mutex<HashMap<String, Arc<LiveJob>>>,
    running_slots: Semaphore,
    /// A permit for each megabyte that running jobs may hold. Jobs get theirs in the order that they ask.
    memory: Semaphore,
    /// Lets one job at a time run of those that may have killed the process.
    probation: Semaphore,
    /// Held from checking a spec to storing it, so that what it needs cannot be deleted between.
    admission: tokio::sync::Mutex<()>,
    /// Held from reading a job's names to saving new ones.
    editing: tokio::sync::Mutex<()>,
}

impl Runner {
    /// Starts running, and takes up the jobs that `store` holds unfinished.
    pub async fn start(
        store: Store,
        scheduler: Arc<Scheduler>,
        limits: Limits,
        capacity: Capacity,
    ) -> StoreResult<Arc<Self>> {
        let unfinished = store.unfinished_jobs().await?;
        let runner = Arc::new(Self {
            store,
            scheduler,
            limits,
            shutdown: CancellationToken::new(),
            capacity,
            live: Mutex::default(),
            running_slots: Semaphore::new(capacity.max_running_jobs),
            memory: Semaphore::new(limits.memory_mb().min(u32::MAX as usize)),
            probation: Semaphore::new(1),
            admission: tokio::sync::Mutex::default(),
            editing: tokio::sync::Mutex::default(),
        });
        for (job, fruitless_starts) in unfinished {
            tracing::info!(job = job.id, "job resumed");
            runner.supervise(job, None, fruitless_starts);
        }
        let store = runner.store.clone();
        tokio::spawn(async move { store.sweep().await });
        Ok(runner)
    }

    fn live_job(&self, id: &str) -> Option<Arc<LiveJob>> {
        lock(&self.live).get(id).cloned()
    }

    /// The job with this id, through its changes until it ends.
    pub async fn watch(&self, id: &str) -> StoreResult<Option<watch::Receiver<Job>>> {
        match self.live_job(id) {
            Some(live) => Ok(Some(live.state.subscribe())),
            None => Ok(self.store.job(id).await?.map(|job| watch::channel(job).1)),
        }
    }

    /// The job with this id, once it has ended or `patience` has run out.
    pub async fn job(&self, id: &str, patience: Duration) -> StoreResult<Option<Job>> {
        let Some(mut changes) = self.watch(id).await? else { return Ok(None) };
        if !patience.is_zero() {
            let ended =
                tokio::time::timeout(patience, changes.wait_for(|job| job.status.has_ended()));
            self.shutdown.run_until_cancelled(ended).await;
        }
        Ok(Some(changes.borrow().clone()))
    }

    /// The jobs that `filter` selects, with their progress as of now.
    pub async fn jobs(&self, filter: &JobFilter) -> Result<Page<Job>, RunError> {
        if !filter.search.is_empty() {
            self.learn_legends().await?;
        }
        let mut page = self.store.jobs(filter).await?;
        for job in &mut page.items {
            let current = self.live_job(&job.id).map(|live| live.state.borrow().clone());
            if let Some(current) = current.filter(|current| current.status == job.status) {
                *job = current;
            }
        }
        Ok(page)
    }

    /// A job's result so far, as JSON.
    pub async fn result(&self, id: &str) -> Result<Option<String>, RunError> {
        let Some(job) = self.job(id, Duration::ZERO).await? else { return Ok(None) };
        let text = match self.live_job(id).and_then(|live| lock(&live.active).clone()) {
            Some(active) => Some(blocking(move || active.result_text()).await??),
            None => self.store.snapshot(id).await?.map(|snapshot| snapshot.result),
        };
        let names = self.store.given_names(job.spec.get()).await?;
        Ok(blocking(move || text.map(|text| rename::overlay(&job, &names, text)).transpose())
            .await??)
    }

    /// Those of `ids` that exist. A running job's result may name a codebook before the job is
    /// next saved, and it is then saved here.
    pub async fn library(&self, ids: &[String]) -> StoreResult<Library> {
        let running: Vec<_> =
            lock(&self.live).values().filter_map(|live| lock(&live.active).clone()).collect();
        let mut library = self.store.library(ids).await?;
        for id in ids {
            if !library.contains_key(id)
                && let Some(record) = running.iter().find_map(|job| job.codebook(id))
            {
                self.store.add_codebook(&record).await?;
                library.insert(id.clone(), record);
            }
        }
        Ok(library)
    }

    /// Stops a job and keeps what it computed. A job that has ended is left as it is.
    pub async fn cancel(&self, id: &str) -> Result<Option<Job>, RunError> {
        if let Some(live) = self.live_job(id) {
            live.cancel.cancel();
        }
        match self.job(id, CANCEL_PATIENCE).await? {
            Some(job) if !job.status.has_ended() => {
                let cause = job.waiting.unwrap_or_else(|| "the server is busy or stopping".into());
                Err(RunError::Unavailable(format!(
                    "the job has stopped, but that is not saved yet: {cause}"
                )))
            }
            job => Ok(job),
        }
    }

    /// Stops a job and deletes it. Returns whether there was one.
    pub async fn delete_job(self: Arc<Self>, id: String) -> Result<bool, RunError> {
        uninterrupted(async move {
            let exists = self.cancel(&id).await?.is_some();
            let _admission = self.admission.lock().await;
            Ok(exists && self.store.delete_job(&id).await?)
        })
        .await
    }

    /// Deletes a codebook, unless an unfinished job needs it.
    pub async fn delete_codebook(self: Arc<Self>, id: String) -> Result<Deletion, RunError> {
        uninterrupted(async move {
            let _admission = self.admission.lock().await;
            Ok(self.store.delete_codebook(&id).await?)
        })
        .await
    }

    /// Deletes a channel set, or precoders that are stored as one, and frees the space, unless an unfinished job needs it.
    pub async fn delete_set(self: Arc<Self>, id: String) -> Result<Deletion, RunError> {
        uninterrupted(async move {
            let admission = self.admission.lock().await;
            let deletion = self.store.delete_set(&id).await?;
            drop(admission);
            self.store.set_cache.hold_only(&[]);
            self.store.sweep().await;
            Ok(deletion)
        })
        .await
    }

    /// Puts every job down and saves its work, for the next start to take up.
    pub async fn stop(&self) {
        self.shutdown.cancel();
        let mut changes: Vec<_> =
            lock(&self.live).values().map(|live| live.state.subscribe()).collect();
        for changes in &mut changes {
            while changes.changed().await.is_ok() {}
        }
        self.scheduler.close();
    }
}
