//! The HTTP service.

mod access;
mod assets;
mod caching;
mod channels;
mod codebooks;
mod connections;
mod declared;
mod downloads;
mod events;
mod examples;
mod extract;
mod figures;
mod jobs;
mod manual;
mod metrics;
mod openapi;
mod precoders;
mod presets;
mod problem;
mod proxy;
mod query;
mod renaming;
mod results;
mod router;
mod samples;
mod schema;
mod set_transfer;
mod status;
mod streaming;

use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::runner::{Runner, blocking};
use crate::simd::Isa;
use connections::Connections;
use problem::Problem;

/// Bodies that are parsed, or files that are made, at one time. It bounds the memory that they take.
const CONVERSIONS: usize = 4;

/// How a server is set up.
pub struct Settings {
    /// Required of every client, if set.
    pub token: Option<String>,
    pub max_body_mb: usize,
    /// The size of a codebook's file.
    pub max_codebook_mb: usize,
    /// A channel set's file, and the set once it is read.
    pub max_channels_mb: usize,
    /// Event streams, waiting requests and exports of channel sets.
    pub max_streams: usize,
    pub max_connections: usize,
    /// How long a client may keep the server waiting.
    pub idle_timeout: Duration,
    pub isa: Isa,
}

/// Serves on `listener` until `runner` stops, and then until the requests under way are answered.
pub async fn serve(listener: TcpListener, runner: Arc<Runner>, settings: Settings) {
    let Settings { max_connections, idle_timeout, .. } = settings;
    let connections = Connections::new(max_connections, idle_timeout, runner.shutdown.clone());
    connections.serve(listener, router::router(App::new(runner, settings))).await;
}

/// What every handler shares.
pub struct App {
    runner: Arc<Runner>,
    settings: Settings,
    metrics: metrics::Metrics,
    streams: Arc<Semaphore>,
    conversions: Semaphore,
    /// Specs have their own turns, so that no figure waits for one.
    spec_checks: Semaphore,
    /// Channel sets are read one at a time, since each takes large buffers.
    set_conversions: Semaphore,
}

type Shared = axum::extract::State<Arc<App>>;

impl App {
    fn new(runner: Arc<Runner>, settings: Settings) -> Self {
        Self {
            metrics: metrics::Metrics::new(),
            streams: Arc::new(Semaphore::new(settings.max_streams)),
            conversions: Semaphore::new(CONVERSIONS),
            spec_checks: Semaphore::new(CONVERSIONS),
            set_conversions: Semaphore::new(1),
            runner,
            settings,
        }
    }

    /// The right to hold a request open.
    fn open_stream(&self) -> Result<OwnedSemaphorePermit, Problem> {
        self.streams.clone().try_acquire_owned().map_err(|_| {
            let limit = self.settings.max_streams;
            Problem::too_many(format!(
                "too many open streams and waiting requests: the limit is {limit} (--max-streams)"
            ))
        })
    }

    /// Parses or makes a file, off the async threads.
    async fn convert<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let _turn = self.conversions.acquire().await;
        blocking(work).await?
    }
}
