//! Accepting a job.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{RunError, Runner, blocking, lock, now, uninterrupted};
use crate::ids::fingerprint;
use crate::spec::JobSpec;
use crate::spec::limits::Limits;
use crate::store::{Job, NewJob, Status};
use crate::study::plan::{JobCost, Plan};
use crate::study::{Level, Spec, SpecError};

/// A posted spec.
pub struct Request {
    spec: Spec,
    posted: Arc<RawValue>,
    /// Of the spec as it was posted, before a seed was drawn.
    hash: String,
    idempotency_key: Option<String>,
}

impl Request {
    /// Checks the spec in `body`.
    pub fn new(
        mut body: Value,
        idempotency_key: Option<String>,
        runner: &Runner,
    ) -> Result<Self, SpecError> {
        let spec = Spec::read(&body, &runner.limits)?;
        let posted = serde_json::value::to_raw_value(&body).expect("it is JSON").into();
        body.sort_all_objects();
        Ok(Self { spec, posted, hash: fingerprint(body.to_string().as_bytes()), idempotency_key })
    }
}

/// What a job would be, if its spec were posted.
#[derive(Serialize, ToSchema)]
pub struct DryRun {
    /// The spec with every default filled in.
    #[schema(value_type = JobSpec)]
    spec: Arc<RawValue>,
    /// Where the spec may not say what was meant.
    warnings: Vec<String>,
    cost: JobCost,
}

impl Runner {
    /// Stores a job and starts it. A request that repeats an idempotency key gets the first's job.
    pub async fn submit(self: Arc<Self>, request: Request) -> Result<Job, RunError> {
        uninterrupted(async move {
            let _admission = self.admission.lock().await;
            if let Some(earlier) = self.earlier_job(&request).await? {
                return Ok(earlier);
            }
            if lock(&self.live).len() >= self.capacity.max_queued_jobs {
                return Err(RunError::QueueFull(self.capacity.max_queued_jobs));
            }
            let plan = self.plan(request.spec.clone(), self.limits).await?;
            let (new, plan) =
                blocking(move || new_job(&plan, request).map(|new| (new, plan))).await??;
            self.store.add_job(&new).await?;
            tracing::info!(job = new.job.id, kind = new.job.kind, "job accepted");
            self.supervise(new.job.clone(), Some(plan), 0);
            Ok(new.job)
        })
        .await
    }

    /// Checks a request as [`Self::submit`] does, and stores nothing.
    pub async fn dry_run(&self, request: Request) -> Result<DryRun, RunError> {
        let mut plan = self.plan(request.spec, self.limits).await?;
        plan.reuse(&self.store.library(&plan.codebook_ids()).await?);
        let describe = move || {
            let spec = serde_json::value::to_raw_value(plan.spec())?.into();
            let warnings = plan.quick_result().remarks_of(Level::Warning).collect();
            Ok(DryRun { spec, warnings, cost: plan.estimate() })
        };
        blocking(describe).await?
    }

    /// Plans `spec` with the stored things that it names.
    pub(super) async fn plan(&self, spec: Spec, limits: Limits) -> Result<Plan, RunError> {
        let library = self.library(&spec.named_codebooks()).await?;
        let precoders = spec.named_precoders().iter().map(|named| &named.id);
        let ids = Vec::from_iter(spec.named_sets().iter().chain(precoders).cloned());
        let sets = self.store.set_records(&ids).await?;
        Ok(blocking(move || Plan::new(spec, &library, &sets, &limits)).await??)
    }

    async fn earlier_job(&self, request: &Request) -> Result<Option<Job>, RunError> {
        let Some(key) = &request.idempotency_key else { return Ok(None) };
        match self.store.job_with_key(key).await? {
            Some((id, hash)) if hash == request.hash => Ok(self.job(&id, Duration::ZERO).await?),
            Some((id, _)) => {
                let complaint = format!(
                    "is {key:?}, which job {id} used with a different spec; allowed: a new key"
                );
                Err(SpecError::new("Idempotency-Key", complaint).into())
            }
            None => Ok(None),
        }
    }
}

fn new_job(plan: &Plan, request: Request) -> Result<NewJob, RunError> {
    let spec = plan.spec();
    // The letter keeps a spreadsheet or a careless script from reading an id as a number.
    let id = format!("j{:015x}", rand::random::<u64>() >> 4);
    let result = plan.quick_result();
    Ok(NewJob {
        idempotency_key: request.idempotency_key,
        request_hash: request.hash,
        result: serde_json::to_string(&result)?,
        needs: [plan.codebook_ids(), plan.set_ids()].concat(),
        job: Job {
            id,
            kind: spec.kind().into(),
            name: spec.name().map(String::from),
            status: Status::Queued,
            progress: 0.0,
            seconds_left: None,
            waiting: None,
            error: None,
            cpu_seconds: 0.0,
            created_at: now(),
            started_at: None,
            finished_at: None,
            spec: serde_json::value::to_raw_value(spec)?.into(),
            posted_spec: request.posted,
            is_relabelled: false,
            warnings: result.remarks_of(Level::Warning).collect(),
            figure_options: serde_json::Map::new(),
            is_renamed: false,
        },
    })
}
