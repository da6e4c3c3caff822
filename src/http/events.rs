//! A job's progress as server-sent events.

use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};

use super::extract::Id;
use super::problem::Problem;
use super::{Shared, examples};

/// Follow a job
///
/// Each event's data is the job as JSON, some five times a second. The stream closes after the
/// event in which the job has ended.
#[utoipa::path(
    get, path = "/jobs/{id}/events", tag = "jobs", operation_id = "follow_job", params(("id" = String, Path)),
    responses((
        status = 200, description = "The events.", content_type = "text/event-stream",
        body = String, example = json!(format!("data: {}\n\n", examples::job()))
    ))
)]
pub async fn stream(app: Shared, Id(id): Id) -> Result<impl IntoResponse, Problem> {
    let changes = app.runner.watch(&id).await?.ok_or_else(|| Problem::no_such("job", &id))?;
    let events = stream::unfold(Some((changes, app.open_stream()?, true)), |state| async move {
        let (mut changes, permit, is_first) = state?;
        if !is_first {
            changes.changed().await.ok()?;
        }
        let job = changes.borrow_and_update().clone();
        Some((
            Event::default().json_data(&job),
            (!job.status.has_ended()).then_some((changes, permit, false)),
        ))
    });
    let events = Sse::new(events.take_until(app.runner.shutdown.clone().cancelled_owned()));
    // Without this header nginx holds events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], events.keep_alive(KeepAlive::default())))
}
