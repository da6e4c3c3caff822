//! Uploading, listing, reading, exporting and deleting channel sets.

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::downloads::download;
use super::extract::{Id, Upload};
use super::problem::{Problem, deletion_status};
use super::query::{Paging, Parameters};
use super::renaming::{self, NewName};
use super::{App, Shared, examples, set_transfer};
use crate::channel::{Part, SetShape};
use crate::files::read::{ExportOptions, SetOptions, Workspace, convert_set};
use crate::files::set_export::SetFormat;
use crate::spec::fields::name_of;
use crate::store::Dated;
use crate::study::SpecError;
use crate::study::set_record::{SetRecord, SetSummary};

const KIND: &str = "channel set";

/// Channel sets, newest first.
#[derive(Serialize, ToSchema)]
pub struct SetList {
    channels: Vec<Dated<SetSummary>>,
    /// The `cursor` of the next page, or null on the last.
    next: Option<String>,
}

/// Upload a channel set
///
/// The body is the file, whose format is told by its content. `notes` says how it was read. The id
/// is a hash of the samples, so uploading them again keeps the set that is there.
#[utoipa::path(
    post, path = "/channels", tag = "channels", operation_id = "upload_channels",
    params(SetOptions, ("dry_run" = Option<bool>, Query, description = "Reads the file, and stores nothing.")),
    request_body(content((String = "application/octet-stream"))),
    responses((
        status = 200, description = "The set of a dry run.", body = SetRecord, example = json!(examples::channel_set())
    ), (
        status = 201, description = "The set.", body = SetRecord,
        headers(("Location" = String, description = "The set's path.")),
        example = json!(examples::channel_set())
    ))
)]
pub async fn upload(
    app: Shared,
    parameters: Parameters,
    request: Request,
) -> Result<Response, Problem> {
    let (options, is_dry_run) =
        (SetOptions::read(&parameters.fields()?)?, parameters.is_dry_run()?);
    let conversion = move |file, workspace: Workspace| convert_set(file, &options, workspace);
    let record = set_transfer::receive(app.0, conversion, request, is_dry_run).await?;
    if is_dry_run {
        return Ok(Json(record).into_response());
    }
    let location = format!("/api/v1/channels/{}", record.summary.id);
    Ok((StatusCode::CREATED, [(header::LOCATION, location)], Json(record)).into_response())
}

/// List channel sets
#[utoipa::path(
    get, path = "/channels", tag = "channels", operation_id = "list_channels", params(Paging),
    responses((
        status = 200, description = "A page of sets.", body = SetList,
        example = json!({"channels": [examples::channel_set().summary], "next": null})
    ))
)]
pub async fn list(app: Shared, parameters: Parameters) -> Result<Json<SetList>, Problem> {
    let (before, limit) = parameters.page_bounds()?;
    let page = app.runner.store.sets(before, limit).await?;
    Ok(Json(SetList { channels: page.items, next: page.next }))
}

/// The set of channels with this id.
pub async fn find(app: &App, id: &str) -> Result<Arc<SetRecord>, Problem> {
    let record = app.runner.store.set_record(id).await?;
    record.filter(|record| record.given.is_none()).ok_or_else(|| Problem::no_such(KIND, id))
}

/// Get a channel set
#[utoipa::path(
    get, path = "/channels/{id}", tag = "channels", operation_id = "get_channels", params(("id" = String, Path)),
    responses((status = 200, description = "The set, without its samples.", body = SetRecord, example = json!(examples::channel_set())))
)]
pub async fn get(app: Shared, Id(id): Id) -> Result<Json<Arc<SetRecord>>, Problem> {
    find(&app, &id).await.map(Json)
}

/// Rename a channel set
#[utoipa::path(
    patch, path = "/channels/{id}", tag = "channels", operation_id = "rename_channels", params(("id" = String, Path)),
    request_body(content = NewName, example = json!({"name": "Campus"})),
    responses((status = 200, description = "What was renamed.", body = SetRecord, example = json!(examples::channel_set())))
)]
pub async fn rename(
    app: Shared,
    Id(id): Id,
    Upload(body): Upload,
) -> Result<Json<Arc<SetRecord>>, Problem> {
    find(&app, &id).await?;
    renaming::rename(&app, &id, body).await?;
    find(&app, &id).await.map(Json)
}

/// Delete a channel set
///
/// The precoders that were given for it go too. The answer is 409 while an unfinished job needs it.
#[utoipa::path(
    delete, path = "/channels/{id}", tag = "channels", operation_id = "delete_channels", params(("id" = String, Path)),
    responses((status = 204, description = "The set is gone, and its space is free."))
)]
pub async fn delete(app: Shared, Id(id): Id) -> Result<StatusCode, Problem> {
    find(&app, &id).await?;
    deletion_status(app.runner.clone().delete_set(id.clone()).await?, KIND, &id)
}

pub async fn export(
    app: &App,
    id: String,
    parameters: Parameters,
    format: SetFormat,
) -> Result<Response, Problem> {
    let record = find(app, &id).await?;
    let (set, ExportOptions { part, split }) =
        (&record.summary, ExportOptions::read(&parameters.fields()?)?);
    let (subset, _) = record.subset(part.unwrap_or(Part::All), split)?;
    let shape = SetShape { samples: subset.count() as usize, ..set.shape };
    // With the length declared, a client can tell a download that was cut short.
    let length = format.length(shape).map_err(SpecError::whole)?;
    let samples = set_transfer::send(app, record.clone(), subset, format)?;
    let body = ([(header::CONTENT_LENGTH, length)], samples);
    let part = part.filter(|part| *part != Part::All);
    let names = [
        part.map(|part| name_of(&part)),
        part.and(split).map(|split| name_of(&split)),
        Some(name_of(&format)),
    ];
    Ok(download(
        set.name.as_deref(),
        &id,
        &Vec::from_iter(names.into_iter().flatten()).join("."),
        body,
    ))
}
