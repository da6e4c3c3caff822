//! Prometheus metrics, and the log of requests.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Shared;
use super::problem::Problem;
use crate::spec::fields::name_of;
use crate::store::Status;

type Labels<const N: usize> = [(&'static str, String); N];

/// What is counted as it happens. The gauges are read at each scrape.
pub struct Metrics {
    requests: Family<Labels<3>, Counter>,
    request_seconds: Family<Labels<1>, Histogram>,
}

impl Metrics {
    pub fn new() -> Self {
        Self {
            requests: Family::default(),
            request_seconds: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.001, 3.0, 9))
            }),
        }
    }
}

/// Counts and logs a request. The query and the headers may hold a token, and are left out.
pub async fn observe(app: Shared, request: Request, next: Next) -> Response {
    let (start, method, path) =
        (Instant::now(), request.method().clone(), request.uri().path().to_owned());
    // Labels come from fixed sets, so that clients cannot add series without end.
    let route =
        request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let known =
        [Method::GET, Method::HEAD, Method::POST, Method::PATCH, Method::DELETE].contains(&method);
    let response = next.run(request).await;
    let (status, seconds) = (response.status().as_u16(), start.elapsed().as_secs_f64());
    if method.is_safe() && status < 400 {
        tracing::debug!(%method, path, status, seconds, "request");
    } else {
        tracing::info!(%method, path, status, seconds, "request");
    }
    let method = if known { method.to_string() } else { "other".into() };
    app.metrics.request_seconds.get_or_create(&[("route", route.clone())]).observe(seconds);
    let labels = [("method", method), ("route", route), ("status", status.to_string())];
    app.metrics.requests.get_or_create(&labels).inc();
    response
}

/// Get the metrics
#[utoipa::path(
    get, path = "/metrics", tag = "server", operation_id = "get_metrics",
    responses((
        status = 200, description = "Metrics for Prometheus.",
        content_type = "application/openmetrics-text", body = String,
        example = "beamlab_jobs{status=\"running\"} 1\n"
    ))
)]
pub async fn get(app: Shared) -> Result<impl IntoResponse, Problem> {
    let gauges = Family::<Labels<1>, Gauge>::default;
    let (jobs, threads, delivered) = (gauges(), gauges(), Family::<Labels<1>, Counter>::default());
    let counts = app.runner.store.job_counts().await?;
    for status in Status::ALL {
        let count =
            counts.iter().find(|(other, _)| *other == status).map_or(0, |(_, count)| *count);
        jobs.get_or_create(&[("status", name_of(&status))]).set(count);
    }
    let scheduler = &app.runner.scheduler;
    let workers = scheduler.workers();
    for worker in &workers {
        let name = worker.name.replace(|c: char| matches!(c, '"' | '\\') || c.is_control(), "_");
        let name = [("worker", name)];
        threads.get_or_create(&name).set(worker.threads as i64);
        delivered.get_or_create(&name).inc_by(worker.units);
    }
    let connected = ConstGauge::new(workers.len() as i64);
    let streams =
        ConstGauge::new((app.settings.max_streams - app.streams.available_permits()) as i64);
    let (metrics, mut registry) = (&app.metrics, Registry::with_prefix("beamlab"));
    registry.register("jobs", "Stored jobs", jobs);
    registry.register("units", "Work units finished", scheduler.units.clone());
    registry.register("cpu_seconds", "Processor time in work units", scheduler.cpu_seconds.clone());
    registry.register("workers", "Worker processes that are connected", connected);
    registry.register("worker_threads", "Threads of each connected worker", threads);
    registry.register(
        "worker_units",
        "Work units that each connected worker has finished",
        delivered,
    );
    registry.register("open_streams", "Event streams and waiting requests", streams);
    registry.register("http_requests", "Requests answered", metrics.requests.clone());
    registry.register(
        "http_request_seconds",
        "Time to the start of each answer",
        metrics.request_seconds.clone(),
    );
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)
        .map_err(|error| Problem::internal(&error))?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}
