//! Posting, listing, reading, renaming, cancelling and deleting jobs.

use std::time::Duration;

use axum::Json;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::{Id, Upload};
use super::problem::Problem;
use super::query::{Paging, Parameters};
use super::{Shared, examples, figures};
use crate::files::read::read_json;
use crate::runner::{DryRun, Request, blocking};
use crate::spec::JobSpec;
use crate::spec::fields::Field;
use crate::store::{Job, JobFilter, Status};
use crate::study::SpecError;

const MAX_WAIT_SECONDS: f64 = 86_400.0;
const MAX_KEY_LENGTH: usize = 255;

/// Jobs, newest first.
#[derive(Serialize, ToSchema)]
pub struct JobList {
    jobs: Vec<Job>,
    /// The `cursor` of the next page, or null on the last.
    next: Option<String>,
}

/// Post a job
///
/// Any content type is taken to mean JSON. The job is on disk before the answer is sent.
#[utoipa::path(
    post, path = "/jobs", tag = "jobs", operation_id = "post_job",
    params(
        ("Idempotency-Key" = Option<String>, Header, description = "Posting the same key and spec again gives the first job."),
        ("dry_run" = Option<bool>, Query, description = "Checks the spec, and stores nothing."),
    ),
    request_body(
        content = JobSpec,
        examples(
            ("ber" = (value = json!(examples::ber_spec()))),
            ("design" = (value = json!(examples::design_spec())))
        )
    ),
    responses(
        (
            status = 200, description = "A dry run's findings.", body = DryRun,
            example = json!({"spec": examples::job()["spec"], "warnings": [], "cost": {"trainings": 0, "cpu_seconds": 0.2, "memory_mb": 9}})
        ),
        (
            status = 202, description = "The job.", body = Job,
            headers(("Location" = String, description = "The job's path.")),
            example = json!(examples::job())
        ),
    )
)]
pub async fn post(
    app: Shared,
    headers: HeaderMap,
    parameters: Parameters,
    Upload(body): Upload,
) -> Result<Response, Problem> {
    let key = headers.get("idempotency-key").map(|key| {
        let text = key.to_str().ok().filter(|key| (1..=MAX_KEY_LENGTH).contains(&key.len()));
        let complaint = format!("is not 1 to {MAX_KEY_LENGTH} ASCII characters");
        text.map(String::from).ok_or_else(|| SpecError::new("Idempotency-Key", complaint))
    });
    let (key, runner) = (key.transpose()?, app.runner.clone());
    let _turn = app.spec_checks.acquire().await;
    let check =
        move || Ok::<_, Problem>(Request::new(read_json(&body, &runner.limits)?, key, &runner)?);
    let request = blocking(check).await??;
    if parameters.is_dry_run()? {
        return Ok(Json(app.runner.dry_run(request).await?).into_response());
    }
    let job = app.runner.clone().submit(request).await?;
    let location = [(header::LOCATION, format!("/api/v1/jobs/{}", job.id))];
    Ok((StatusCode::ACCEPTED, location, Json(job)).into_response())
}

/// List jobs
#[utoipa::path(
    get, path = "/jobs", tag = "jobs", operation_id = "list_jobs",
    params(
        ("status" = Option<Status>, Query),
        ("q" = Option<String>, Query, description = "Words that must all be in the id, kind, name, labels or legends."),
        Paging,
    ),
    responses((status = 200, description = "A page of jobs.", body = JobList, example = json!({"jobs": [examples::job()], "next": null})))
)]
pub async fn list(app: Shared, parameters: Parameters) -> Result<Json<JobList>, Problem> {
    let fields = parameters.fields()?;
    let (before, limit) = parameters.page_bounds()?;
    let status = fields.optional("status", |status| status.choice(&Status::ALL))?;
    let search = fields.or("q", String::new(), Field::text)?;
    let page = app.runner.jobs(&JobFilter { status, search, before, limit }).await?;
    Ok(Json(JobList { jobs: page.items, next: page.next }))
}

/// Get a job
#[utoipa::path(
    get, path = "/jobs/{id}", tag = "jobs", operation_id = "get_job",
    params(
        ("id" = String, Path),
        (
            "wait" = Option<f64>, Query, minimum = 0, maximum = 86400,
            description = "Holds the answer until the job ends, or for this many seconds.",
            example = 1
        )
    ),
    responses((status = 200, description = "The job.", body = Job, example = json!(examples::job())))
)]
pub async fn get(app: Shared, Id(id): Id, parameters: Parameters) -> Result<Json<Job>, Problem> {
    let wait = parameters.fields()?.or("wait", 0.0, |wait| wait.number(0.0..=MAX_WAIT_SECONDS))?;
    let _stream = (wait > 0.0).then(|| app.open_stream()).transpose()?;
    let job = app.runner.job(&id, Duration::from_secs_f64(wait)).await?;
    job.map(Json).ok_or_else(|| Problem::no_such("job", &id))
}

/// New names for a job and its curves, and options for its figure. What is left out stays as it is.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes the body, which the runner reads")]
struct Renaming {
    /// Null removes the name.
    name: Option<String>,
    /// One for each curve: null keeps its label, and "" has one made up. An object from present
    /// labels to new ones does as well.
    labels: Option<Vec<Option<String>>>,
    /// Those of `result.svg`, by name. They replace all that were saved, and null removes them.
    #[schema(value_type = Option<Object>)]
    figure_options: Option<serde_json::Value>,
}

/// Rename a job and its curves, or save its figure's options
///
/// The names replace those in the job's spec, its result and every export. No number changes.
#[utoipa::path(
    patch, path = "/jobs/{id}", tag = "jobs", operation_id = "rename_job", params(("id" = String, Path)),
    request_body(content = Renaming, example = json!({"name": "Figure 3", "labels": ["LTE"]})),
    responses((status = 200, description = "The job.", body = Job, example = json!(examples::job())))
)]
pub async fn rename(app: Shared, Id(id): Id, Upload(body): Upload) -> Result<Json<Job>, Problem> {
    let limits = app.runner.limits;
    let changes = app.convert(move || Ok(read_json(&body, &limits)?)).await?;
    figures::check_saved_options(&app, &id, &changes).await?;
    let job = app.runner.clone().edit(id.clone(), changes).await?;
    job.map(Json).ok_or_else(|| Problem::no_such("job", &id))
}

/// Cancel a job
///
/// What was computed is kept. A job that has ended is left as it is.
#[utoipa::path(
    post, path = "/jobs/{id}/cancel", tag = "jobs", operation_id = "cancel_job", params(("id" = String, Path)),
    responses((status = 200, description = "The job, now ended.", body = Job, example = json!(examples::job())))
)]
pub async fn cancel(app: Shared, Id(id): Id) -> Result<Json<Job>, Problem> {
    app.runner.cancel(&id).await?.map(Json).ok_or_else(|| Problem::no_such("job", &id))
}

/// Delete a job
///
/// A job that is running is stopped first. The codebooks that it made are kept.
#[utoipa::path(
    delete, path = "/jobs/{id}", tag = "jobs", operation_id = "delete_job", params(("id" = String, Path)),
    responses((status = 204, description = "The job and its result are gone."))
)]
pub async fn delete(app: Shared, Id(id): Id) -> Result<StatusCode, Problem> {
    let deleted = app.runner.clone().delete_job(id.clone()).await?;
    deleted.then_some(StatusCode::NO_CONTENT).ok_or_else(|| Problem::no_such("job", &id))
}
