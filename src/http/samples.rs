//! Each sample's outcome at one point of a job, as a file.

use std::io;

use axum::http::StatusCode;
use axum::response::Response;
use tokio::runtime::Handle;

use super::App;
use super::downloads::download;
use super::problem::Problem;
use super::query::Parameters;
use super::results::{parse_result, result_text};
use super::streaming::streamed;
use crate::files::sample_export::SampleFormat;
use crate::spec::fields::name_of;
use crate::study::kept::PointArrays;

/// Which point of a job.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it only describes what `export` reads")]
pub struct Place {
    /// The curve's position, from 0, which is the default.
    #[param(minimum = 0)]
    curve: Option<usize>,
    /// The point's position on that curve, likewise.
    #[param(minimum = 0)]
    point: Option<usize>,
}

pub async fn export(
    app: &App,
    id: String,
    parameters: Parameters,
    format: SampleFormat,
) -> Result<Response, Problem> {
    let text = result_text(app, &id).await?;
    let result = app.convert(move || parse_result(&text)).await?;
    if result.spec["keep_samples"] != true {
        return Err(Problem::not_found(format!(
            r#"job {id} keeps no samples; run a rate job with "keep_samples": true"#
        )));
    }
    let (fields, curves) = (parameters.fields()?, result.curves());
    let curve = fields.or("curve", 0, |curve| curve.count(0..=curves.len() - 1))?;
    let point = fields.or("point", 0, |point| point.count(0..=curves[curve].points.len() - 1))?;
    let store = app.runner.store.clone();
    let all = store.kept_arrays(&id).await?;
    let arrays = PointArrays::of((curve, point), &all)
        .map_err(|error| Problem::new(StatusCode::CONFLICT, error.message))?;
    format.check(&arrays)?;
    let job = id.clone();
    let body = streamed(app, move |output| {
        let fetch = |at: usize, offset| {
            Handle::current()
                .block_on(store.kept_bytes(&job, &all[at].0, offset))
                .map_err(io::Error::other)
        };
        format.write(&arrays, fetch, output)
    })?;
    let extension = format!("samples-{curve}-{point}.{}", name_of(&format));

    Ok(download(result.spec["name"].as_str(), &id, &extension, body))
}
