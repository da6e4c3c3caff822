//! The JSON Schema of a spec.

use axum::Json;
use serde_json::Value;

/// Get the JSON Schema of a spec
///
/// Give its address as a spec's `$schema`, and an editor completes and checks the fields.
#[utoipa::path(
    get, path = "/schema", tag = "jobs", operation_id = "get_schema",
    responses((status = 200, description = "The schema.", body = Object, example = json!({"title": "beamlab job"})))
)]
pub async fn get() -> Json<Value> {
    Json(crate::spec::schema::document())
}
