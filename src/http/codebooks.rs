//! Uploading, listing, reading, exporting and deleting codebooks.

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::downloads::download;
use super::extract::{Id, SizeLimit, Upload};
use super::problem::{Problem, deletion_status};
use super::query::{Paging, Parameters};
use super::renaming::{self, NewName};
use super::{App, Shared, examples};
use crate::files::read::{UploadOptions, read_codebook};
use crate::files::write::CodebookFormat;
use crate::link::IndexRule;
use crate::spec::DesignedFor;
use crate::spec::fields::name_of;
use crate::store::Dated;
use crate::study::library::{CodebookRecord, CodebookSummary};

/// Codebooks, newest first.
#[derive(Serialize, ToSchema)]
pub struct CodebookList {
    codebooks: Vec<Dated<CodebookSummary>>,
    /// The `cursor` of the next page, or null on the last.
    next: Option<String>,
}

/// A codebook to upload, with either `precoders` or `vectors`.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes the body, which `files` reads")]
struct CodebookUpload {
    name: Option<String>,
    /// `[K][N][L]` of `[re, im]`.
    precoders: Option<Vec<Vec<Vec<Vec<f64>>>>>,
    /// `[K][N]` of `[re, im]`.
    vectors: Option<Vec<Vec<Vec<f64>>>>,
    /// Instead of those: the tables of a staged codebook, as a fetched one has them.
    #[schema(value_type = Option<Object>)]
    staged: Option<serde_json::Value>,
    /// Or those of a joint codebook.
    #[schema(value_type = Option<Object>)]
    joint: Option<serde_json::Value>,
    encoder: Option<IndexRule>,
    /// The channels that it was trained on, as a fetched codebook lists them.
    #[schema(value_type = Option<Vec<Object>>)]
    trained_on: Option<serde_json::Value>,
    designed_for: Option<DesignedFor>,
}

/// Upload a codebook
///
/// The body is the file, whose format is told by its content. `notes` says how it was read and
/// scaled. A file with several readings is refused. A copy of a stored codebook gives that codebook.
#[utoipa::path(
    post, path = "/codebooks", tag = "codebooks", operation_id = "upload_codebook",
    params(UploadOptions, ("dry_run" = Option<bool>, Query, description = "Reads the file, and stores nothing.")),
    request_body(content(
        (CodebookUpload = "application/json", example = json!(examples::upload())),
        (String = "text/csv", example = "1,1\n1,-1\n1,1i\n1,-1i\n"),
        (String = "application/octet-stream"),
    )),
    responses(
        (status = 200, description = "The codebook of a dry run.", body = CodebookRecord, example = json!(examples::codebook())),
        (
            status = 201, description = "The codebook.", body = CodebookRecord,
            headers(("Location" = String, description = "The codebook's path.")),
            example = json!(examples::codebook())
        ),
    )
)]
pub async fn upload(
    app: Shared,
    parameters: Parameters,
    request: Request,
) -> Result<Response, Problem> {
    let limit = SizeLimit { megabytes: app.settings.max_codebook_mb, flag: "--max-codebook-mb" };
    let Upload(body) = Upload::read(request, limit, &app).await?;
    let (options, limits) = (UploadOptions::read(&parameters.fields()?)?, app.runner.limits);
    let mut record = app.convert(move || Ok(read_codebook(&body, &options, &limits)?)).await?;
    if let Some(stored) = app.runner.store.original_of(&record).await? {
        record.notes.push("This codebook is already stored, and was left as it is.".into());
        record = CodebookRecord { notes: record.notes, ..stored };
    } else if !parameters.is_dry_run()? {
        app.runner.store.add_codebook(&record).await?;
    }
    if parameters.is_dry_run()? {
        return Ok(Json(record).into_response());
    }
    let location = format!("/api/v1/codebooks/{}", record.summary.id);
    Ok((StatusCode::CREATED, [(header::LOCATION, location)], Json(record)).into_response())
}

/// List codebooks
#[utoipa::path(
    get, path = "/codebooks", tag = "codebooks", operation_id = "list_codebooks",
    params(Paging),
    responses((
        status = 200, description = "A page of codebooks.", body = CodebookList,
        example = json!({"codebooks": [examples::codebook().summary], "next": null})
    ))
)]
pub async fn list(app: Shared, parameters: Parameters) -> Result<Json<CodebookList>, Problem> {
    let (before, limit) = parameters.page_bounds()?;
    let page = app.runner.store.codebooks(before, limit).await?;
    Ok(Json(CodebookList { codebooks: page.items, next: page.next }))
}

pub async fn find(app: &App, id: &str) -> Result<Arc<CodebookRecord>, Problem> {
    app.runner
        .library(&[id.into()])
        .await?
        .remove(id)
        .ok_or_else(|| Problem::no_such("codebook", id))
}

/// Get a codebook
#[utoipa::path(
    get, path = "/codebooks/{id}", tag = "codebooks", operation_id = "get_codebook", params(("id" = String, Path)),
    responses((
        status = 200, description = "The codebook, which can be uploaded again as it is.",
        body = CodebookRecord, example = json!(examples::codebook())
    ))
)]
pub async fn get(app: Shared, Id(id): Id) -> Result<Json<Arc<CodebookRecord>>, Problem> {
    find(&app, &id).await.map(Json)
}

/// Rename a codebook
#[utoipa::path(
    patch, path = "/codebooks/{id}", tag = "codebooks", operation_id = "rename_codebook", params(("id" = String, Path)),
    request_body(content = NewName, example = json!({"name": "Campus"})),
    responses((status = 200, description = "What was renamed.", body = CodebookSummary, example = json!(examples::codebook().summary)))
)]
pub async fn rename(
    app: Shared,
    Id(id): Id,
    Upload(body): Upload,
) -> Result<Json<CodebookSummary>, Problem> {
    find(&app, &id).await?;
    renaming::rename(&app, &id, body).await?;
    Ok(Json(find(&app, &id).await?.summary.clone()))
}

/// Delete a codebook
///
/// The answer is 409 while an unfinished job needs it.
#[utoipa::path(
    delete, path = "/codebooks/{id}", tag = "codebooks", operation_id = "delete_codebook", params(("id" = String, Path)),
    responses((status = 204, description = "The codebook is gone."))
)]
pub async fn delete(app: Shared, Id(id): Id) -> Result<StatusCode, Problem> {
    deletion_status(app.runner.clone().delete_codebook(id.clone()).await?, "codebook", &id)
}

pub async fn export(
    app: &App,
    id: String,
    _: Parameters,
    format: CodebookFormat,
) -> Result<Response, Problem> {
    let record = find(app, &id).await?;
    if !format.holds(&record) {
        let detail = "a staged or joint codebook is several arrays; use export.npz or export.mat";
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    }
    let name = record.summary.name.clone();
    let bytes = app.convert(move || Ok(format.write(&record))).await?;
    Ok(download(name.as_deref(), &id, &name_of(&format), bytes))
}
