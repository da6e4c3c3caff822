//! A job's result, as JSON and as tables.

use axum::Json;
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::extract::Id;
use super::problem::Problem;
use super::{App, Shared, examples};
use crate::figure::legend_names;
use crate::files::write::ResultFormat;
use crate::store::StoreError;
use crate::study::JobResult;

/// A file to save. Only letters and digits of the user's `name` reach the header.
pub fn download(
    name: Option<&str>,
    id: &str,
    extension: &str,
    content_type: &str,
    body: impl IntoResponse,
) -> Response {
    let words = name
        .unwrap_or_default()
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let stem: String = words.collect::<Vec<_>>().join("-").chars().take(60).collect();
    let disposition = format!(
        "attachment; filename=\"{}.{extension}\"",
        if stem.is_empty() { id } else { &stem }
    );
    let charset = if content_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    (
        [
            (header::CONTENT_TYPE, format!("{content_type}{charset}")),
            (header::CONTENT_DISPOSITION, disposition),
        ],
        body,
    )
        .into_response()
}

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

async fn export(
    app: &App,
    id: String,
    format: ResultFormat,
    extension: &'static str,
    content_type: &'static str,
) -> Result<Response, Problem> {
    let text = result_text(app, &id).await?;
    app.convert(move || {
        let result = parse_result(&text)?;
        Ok(download(
            result.spec["name"].as_str(),
            &id,
            extension,
            content_type,
            format.write(&result),
        ))
    })
    .await
}

macro_rules! export_route {
    ($extension:ident, $path:literal, $operation:literal, $format:ident, $content_type:literal, $summary:literal) => {
        #[utoipa::path(
            get, path = $path, tag = "results", operation_id = $operation, summary = $summary, params(("id" = String, Path)),
            responses((status = 200, description = "The file.", content_type = $content_type))
        )]
        pub async fn $extension(app: Shared, Id(id): Id) -> Result<Response, Problem> {
            export(&app, id, ResultFormat::$format, stringify!($extension), $content_type).await
        }
    };
}

export_route!(
    csv,
    "/jobs/{id}/result.csv",
    "get_result_csv",
    Csv,
    "text/csv",
    "The result as a table"
);
export_route!(
    mat,
    "/jobs/{id}/result.mat",
    "get_result_mat",
    Mat,
    "application/x-matlab-data",
    "The result for MATLAB"
);
export_route!(
    npz,
    "/jobs/{id}/result.npz",
    "get_result_npz",
    Npz,
    "application/zip",
    "The result for NumPy"
);
