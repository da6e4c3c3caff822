//! A job's result, in each format.

use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::extract::Id;
use super::problem::Problem;
use super::{App, Shared, examples};
use crate::figure::{Figure, Format, Options};
use crate::files::write::ResultFormat;
use crate::store::StoreError;
use crate::study::{JobResult, SpecError};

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

async fn result_text(app: &App, id: &str) -> Result<String, Problem> {
    app.runner.result(id).await?.ok_or_else(|| Problem::no_such("job", id))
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

async fn export(
    app: &App,
    id: String,
    write: fn(&JobResult) -> Result<Vec<u8>, SpecError>,
    extension: &'static str,
    content_type: &'static str,
) -> Result<Response, Problem> {
    let text = result_text(app, &id).await?;
    app.convert(move || {
        let result: JobResult = serde_json::from_str(&text).map_err(StoreError::from)?;
        Ok(download(result.spec["name"].as_str(), &id, extension, content_type, write(&result)?))
    })
    .await
}

macro_rules! export_route {
    ($extension:ident, $path:literal, $operation:literal, $write:expr, $content_type:literal, $summary:literal) => {
        #[utoipa::path(
            get, path = $path, tag = "results", operation_id = $operation, summary = $summary, params(("id" = String, Path)),
            responses((status = 200, description = "The file.", content_type = $content_type))
        )]
        pub async fn $extension(app: Shared, Id(id): Id) -> Result<Response, Problem> {
            export(&app, id, $write, stringify!($extension), $content_type).await
        }
    };
}

export_route!(
    csv,
    "/jobs/{id}/result.csv",
    "get_result_csv",
    |result| Ok(ResultFormat::Csv.write(result)),
    "text/csv",
    "The result as a table"
);
export_route!(
    svg,
    "/jobs/{id}/result.svg",
    "get_result_svg",
    |result| Ok(Figure::of(result, &Options::default())?.write(Format::Svg)),
    "image/svg+xml",
    "The result as a figure"
);
export_route!(
    tex,
    "/jobs/{id}/result.tex",
    "get_result_tex",
    |result| Ok(Figure::of(result, &Options::default())?.write(Format::Tex)),
    "text/x-tex",
    "The result as a pgfplots picture"
);
export_route!(
    mat,
    "/jobs/{id}/result.mat",
    "get_result_mat",
    |result| Ok(ResultFormat::Mat.write(result)),
    "application/x-matlab-data",
    "The result for MATLAB"
);
export_route!(
    npz,
    "/jobs/{id}/result.npz",
    "get_result_npz",
    |result| Ok(ResultFormat::Npz.write(result)),
    "application/zip",
    "The result for NumPy"
);
