//! Precoders that were made elsewhere for the samples of a channel set.

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::{Id, Upload};
use super::problem::{Problem, deletion_status};
use super::query::{Paging, Parameters};
use super::renaming::{self, NewName};
use super::set_transfer::{self, StoredSamples};
use super::{App, Shared, channels, examples};
use crate::channel::{Part, Split};
use crate::files::read::{PrecoderOptions, Workspace, convert_precoders};
use crate::packed::decode_complex;
use crate::store::Dated;
use crate::study::set_record::SetRecord;

const KIND: &str = "set of precoders";

/// A precoder for each sample of part of a channel set.
#[derive(Serialize, ToSchema)]
pub struct GivenPrecoders {
    /// For `{"scheme": "given", "id"}`.
    id: String,
    name: Option<String>,
    channel_set: String,
    part: Part,
    split: Split,
    feedback_bits: usize,
    samples: usize,
    /// Present if each sample has precoders for every instant of its set.
    #[serde(skip_serializing_if = "Option::is_none")]
    instants: Option<usize>,
    subbands: usize,
    antennas: usize,
    rank: usize,
    /// How the file was read.
    notes: Vec<String>,
    /// What results on them warn of, such as near copies on both sides of their split.
    warnings: Vec<String>,
}

impl GivenPrecoders {
    fn of(SetRecord { summary, given, notes, warnings, .. }: SetRecord) -> Option<Self> {
        let (given, shape) = (given?, summary.shape);
        Some(Self {
            id: summary.id,
            name: summary.name,
            channel_set: given.channel_set,
            part: given.part,
            split: given.split,
            feedback_bits: given.feedback_bits,
            samples: shape.samples,
            instants: shape.interval_ms.map(|_| shape.instants),
            subbands: shape.frequencies,
            antennas: shape.antennas,
            rank: shape.receive_antennas,
            notes,
            warnings,
        })
    }
}

/// Given precoders, newest first.
#[derive(Serialize, ToSchema)]
pub struct PrecoderList {
    precoders: Vec<Dated<GivenPrecoders>>,
    /// The `cursor` of the next page, or null on the last.
    next: Option<String>,
}

/// Upload precoders for a channel set
///
/// The body is a file with one for each row of the set's export of one `part`.
#[utoipa::path(
    post, path = "/channels/{id}/precoders", tag = "channels", operation_id = "upload_precoders",
    params(("id" = String, Path), PrecoderOptions), request_body(content((String = "application/octet-stream"))),
    responses((
        status = 201, description = "The precoders.", body = GivenPrecoders,
        headers(("Location" = String, description = "Their path.")), example = json!(examples::given_precoders())
    ))
)]
pub async fn upload(
    app: Shared,
    Id(id): Id,
    parameters: Parameters,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let (options, store) =
        (PrecoderOptions::read(&parameters.fields()?)?, app.runner.store.clone());
    let set = channels::find(&app, &id).await?;
    let conversion = move |file, workspace: Workspace| {
        let channels = |rows: &[usize]| {
            Ok(decode_complex(&StoredSamples::new(&store, &set).bytes(rows)?).collect())
        };
        convert_precoders(file, &options, (&set, channels), workspace)
    };
    let received = set_transfer::receive(app.0.clone(), conversion, request, false).await;
    if app.runner.store.set_record(&id).await?.is_none() {
        return Err(Problem::not_found(format!(
            "the channel set {id} was deleted during the upload"
        )));
    }
    let record = received?;
    let location = format!("/api/v1/precoders/{}", record.summary.id);
    Ok((StatusCode::CREATED, [(header::LOCATION, location)], Json(GivenPrecoders::of(record))))
}

/// List given precoders
#[utoipa::path(
    get, path = "/precoders", tag = "channels", operation_id = "list_precoders", params(Paging),
    responses((
        status = 200, description = "A page of them.", body = PrecoderList,
        example = json!({"precoders": [examples::given_precoders()], "next": null})
    ))
)]
pub async fn list(app: Shared, parameters: Parameters) -> Result<Json<PrecoderList>, Problem> {
    let (before, limit) = parameters.page_bounds()?;
    let page = app.runner.store.given_precoders(before, limit).await?;
    let precoders = page
        .items
        .into_iter()
        .filter_map(|Dated { item, created_at }| {
            Some(Dated { item: GivenPrecoders::of(item)?, created_at })
        })
        .collect();
    Ok(Json(PrecoderList { precoders, next: page.next }))
}

async fn find(app: &App, id: &str) -> Result<GivenPrecoders, Problem> {
    let record = app.runner.store.set_record(id).await?.map(Arc::unwrap_or_clone);
    record.and_then(GivenPrecoders::of).ok_or_else(|| Problem::no_such(KIND, id))
}

/// Get given precoders
#[utoipa::path(
    get, path = "/precoders/{id}", tag = "channels", operation_id = "get_precoders", params(("id" = String, Path)),
    responses((status = 200, description = "What is known of them.", body = GivenPrecoders, example = json!(examples::given_precoders())))
)]
pub async fn get(app: Shared, Id(id): Id) -> Result<Json<GivenPrecoders>, Problem> {
    find(&app, &id).await.map(Json)
}

/// Rename given precoders
#[utoipa::path(
    patch, path = "/precoders/{id}", tag = "channels", operation_id = "rename_precoders", params(("id" = String, Path)),
    request_body(content = NewName, example = json!({"name": "Campus"})),
    responses((status = 200, description = "What was renamed.", body = GivenPrecoders, example = json!(examples::given_precoders())))
)]
pub async fn rename(
    app: Shared,
    Id(id): Id,
    Upload(body): Upload,
) -> Result<Json<GivenPrecoders>, Problem> {
    find(&app, &id).await?;
    renaming::rename(&app, &id, body).await?;
    find(&app, &id).await.map(Json)
}

/// Delete given precoders
///
/// The answer is 409 while an unfinished job needs them.
#[utoipa::path(
    delete, path = "/precoders/{id}", tag = "channels", operation_id = "delete_precoders", params(("id" = String, Path)),
    responses((status = 204, description = "They are gone, and their space is free."))
)]
pub async fn delete(app: Shared, Id(id): Id) -> Result<StatusCode, Problem> {
    find(&app, &id).await?;
    deletion_status(app.runner.clone().delete_set(id.clone()).await?, KIND, &id)
}
