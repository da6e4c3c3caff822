//! Whether the server is up, and who works for it.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;

use super::Shared;
use crate::runner::WorkerInfo;
use crate::study::VERSION;

/// The server and its workers.
#[derive(Serialize, ToSchema)]
pub struct ServerStatus {
    version: &'static str,
    /// The instruction set of the server's own threads.
    simd: &'static str,
    workers: Vec<WorkerInfo>,
}

/// Get the server's version and workers
#[utoipa::path(
    get, path = "/status", tag = "server", operation_id = "get_status",
    responses((
        status = 200, description = "The status.", body = ServerStatus,
        example = json!({
            "version": VERSION, "simd": "avx2",
            "workers": [{"name": "local", "threads": 8, "units": 1204}]
        })
    ))
)]
pub async fn get(app: Shared) -> Json<ServerStatus> {
    Json(ServerStatus {
        version: VERSION,
        simd: app.settings.isa.name(),
        workers: app.runner.scheduler.workers(),
    })
}

/// Check that the server is up
///
/// This needs no token.
#[utoipa::path(
    get, path = "/healthz", tag = "server", security(()),
    responses((status = 200, description = "It is.", body = String, example = "ok\n"))
)]
pub async fn health() -> &'static str {
    "ok\n"
}
