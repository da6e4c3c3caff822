//! A job's result, as JSON and as tables.

use axum::Json;
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::downloads::download;
use super::extract::Id;
use super::problem::Problem;
use super::query::Parameters;
use super::{App, Shared, examples};
use crate::figure::legend_names;
use crate::files::write::ResultFormat;
use crate::spec::fields::name_of;
use crate::store::StoreError;
use crate::study::JobResult;

pub async fn result_text(app: &App, id: &str) -> Result<String, Problem> {
    app.runner.result(id).await?.ok_or_else(|| Problem::no_such("job", id))
}

pub fn parse_result(text: &str) -> Result<JobResult, Problem> {
    Ok(serde_json::from_str(text).map_err(StoreError::from)?)
}

/// Get a job's result
///
/// While the job runs, this is the result so far.
#[utoipa::path(
    get, path = "/jobs/{id}/result", tag = "results", operation_id = "get_result", params(("id" = String, Path)),
    responses((status = 200, description = "The result.", body = JobResult, example = json!(examples::result())))
)]
pub async fn json(app: Shared, Id(id): Id) -> Result<Response, Problem> {
    Ok(([(header::CONTENT_TYPE, "application/json")], result_text(&app, &id).await?)
        .into_response())
}

/// Get what a job's figure calls each of its curves, as plain text
#[utoipa::path(
    get, path = "/jobs/{id}/legends", tag = "results", operation_id = "get_legends", params(("id" = String, Path)),
    responses((status = 200, description = "A legend for each curve.", body = Vec<String>, example = json!(["LTE, 4 bits"])))
)]
pub async fn legends(app: Shared, Id(id): Id) -> Result<Json<Vec<String>>, Problem> {
    let text = result_text(&app, &id).await?;
    app.convert(move || Ok(Json(legend_names(&parse_result(&text)?)))).await
}

pub async fn export(
    app: &App,
    id: String,
    _: Parameters,
    format: ResultFormat,
) -> Result<Response, Problem> {
    let text = result_text(app, &id).await?;
    app.convert(move || {
        let result = parse_result(&text)?;
        Ok(download(result.spec["name"].as_str(), &id, &name_of(&format), format.write(&result)))
    })
    .await
}
