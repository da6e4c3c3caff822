//! Ready-made specs.

use axum::Json;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::examples;
use super::extract::Id;
use super::problem::Problem;
use crate::spec::JobSpec;
use crate::study::presets::{PRESETS, Preset, find};

/// Every preset.
#[derive(Serialize, ToSchema)]
pub struct PresetList {
    presets: Vec<Preset>,
}

/// List presets
#[utoipa::path(
    get, path = "/presets", tag = "presets", operation_id = "list_presets",
    responses((
        status = 200, description = "Their names, titles, groups, descriptions and times.",
        body = PresetList, example = json!({"presets": PRESETS})
    ))
)]
pub async fn list() -> Json<PresetList> {
    Json(PresetList { presets: PRESETS.into() })
}

/// Get a preset
#[utoipa::path(
    get, path = "/presets/{name}", tag = "presets", operation_id = "get_preset", params(("name" = String, Path, example = "fig3")),
    responses((status = 200, description = "A spec, ready to post.", body = JobSpec, example = json!(examples::ber_spec())))
)]
pub async fn get(Id(name): Id) -> Result<impl IntoResponse, Problem> {
    Ok((
        [(header::CONTENT_TYPE, "application/json")],
        find(&name).map_err(Problem::not_found)?.spec,
    ))
}
