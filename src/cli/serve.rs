//! `beamlab serve`.

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::options::{Logging, MAX_THREADS, Nats, cores};
use super::signals::{input_closed, stop_requested};
use crate::http::{self, Settings};
use crate::runner::cluster::{self, Broker, BrokerOptions};
use crate::runner::{Capacity, Runner, Scheduler, spawn_workers};
use crate::simd::Isa;
use crate::spec::limits::{Limits, count, limit};
use crate::store::Store;

/// The time for jobs to be saved and requests to end, and then for the database to close.
const STOP_PATIENCE: Duration = Duration::from_secs(3);
const CLOSE_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Args)]
pub struct Serve {
    /// The address to serve on; port 0 picks a free one. Any but loopback needs a token
    #[arg(
        long,
        env = "BEAMLAB_LISTEN",
        value_name = "HOST:PORT",
        default_value = "127.0.0.1:8080"
    )]
    listen: String,
    /// The SQLite file, which is made if it is missing
    #[arg(long, env = "BEAMLAB_DB", value_name = "FILE", default_value = "beamlab.db")]
    db: PathBuf,
    /// Threads that compute; 0 only coordinates a cluster [default: every core]
    #[arg(long, env = "BEAMLAB_WORKERS", value_name = "N", value_parser = count(0, MAX_THREADS))]
    workers: Option<usize>,
    /// The bearer token that clients must send [default: none on loopback, else a new one]
    #[arg(long, env = "BEAMLAB_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Stop when standard input closes, so as not to outlive the program that holds it
    #[arg(long, env = "BEAMLAB_EXIT_WITH_STDIN", value_parser = clap::builder::FalseyValueParser::new())]
    exit_with_stdin: bool,
    #[command(flatten)]
    nats: Nats,
    #[command(flatten)]
    logging: Logging,
    #[command(flatten)]
    limits: Limits,
    /// The size of a request's body
    #[arg(long, env = "BEAMLAB_MAX_BODY_MB", value_name = "MB", value_parser = limit(), default_value_t = 8)]
    max_body_mb: usize,
    /// The size of a codebook's file
    #[arg(long, env = "BEAMLAB_MAX_CODEBOOK_MB", value_name = "MB", value_parser = limit(), default_value_t = 144)]
    max_codebook_mb: usize,
    /// The size of a channel set, as a file and at 8 bytes an entry
    #[arg(long, env = "BEAMLAB_MAX_CHANNELS_MB", value_name = "MB", value_parser = limit(), default_value_t = 4096)]
    max_channels_mb: usize,
    /// Unfinished jobs, running or not
    #[arg(long, env = "BEAMLAB_MAX_QUEUED_JOBS", value_name = "N", value_parser = limit(), default_value_t = 1000)]
    max_queued_jobs: usize,
    /// Jobs that share the workers at one time; the rest wait in order
    #[arg(long, env = "BEAMLAB_MAX_RUNNING_JOBS", value_name = "N", value_parser = limit(), default_value_t = 64)]
    max_running_jobs: usize,
    /// Event streams, waiting requests and exports of channel sets
    #[arg(long, env = "BEAMLAB_MAX_STREAMS", value_name = "N", value_parser = limit(), default_value_t = 256)]
    max_streams: usize,
    /// Open connections
    #[arg(long, env = "BEAMLAB_MAX_CONNECTIONS", value_name = "N", value_parser = count(1, 1 << 20), default_value_t = 1024)]
    max_connections: usize,
    /// The wait for a request's headers, or for a stalled client to send or take more
    #[arg(long, env = "BEAMLAB_IDLE_SECONDS", value_name = "S", value_parser = limit(), default_value_t = 30)]
    idle_seconds: usize,
}

impl Serve {
    pub async fn execute(self, isa: Isa) -> Result<ExitCode, String> {
        self.logging.start(isa)?;
        let stop = stop_requested()?;
        allow_open_files();
        let given_token = self.token.filter(|token| !token.is_empty());
        if !given_token.iter().flat_map(|token| token.bytes()).all(|byte| byte.is_ascii_graphic()) {
            return Err("--token must be ASCII without spaces, so that it fits in a header".into());
        }
        let (threads, broker) = (self.workers.unwrap_or_else(cores), self.nats.options());
        let store = Store::open(&self.db).await?;
        let advice = "choose another HOST:PORT with --listen";
        let cannot_listen = |error| format!("cannot listen on {}: {error}; {advice}", self.listen);
        let listener = TcpListener::bind(&self.listen).await.map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;

        let (scheduler, stop_worker) = (Arc::new(Scheduler::default()), CancellationToken::new());
        match broker {
            Some(options) => join_cluster(&options, &scheduler, isa, threads, &stop_worker).await?,
            None if threads == 0 => tracing::warn!(
                "with --workers 0 and no --nats, jobs are stored but nothing runs them"
            ),
            None => spawn_workers(&scheduler, isa, threads)
                .map_err(|error| format!("cannot start a thread: {error}"))?,
        }
        let capacity = Capacity {
            max_queued_jobs: self.max_queued_jobs,
            max_running_jobs: self.max_running_jobs,
        };
        let runner = Runner::start(store, scheduler, self.limits, capacity)
            .await
            .map_err(|error| error.to_string())?;

        let is_public = !address.ip().to_canonical().is_loopback();
        let new_token = (given_token.is_none() && is_public)
            .then(|| format!("{:032x}", rand::random::<u128>()));
        let token = given_token.or(new_token.clone());
        let settings = Settings {
            token,
            max_body_mb: self.max_body_mb,
            max_codebook_mb: self.max_codebook_mb,
            max_channels_mb: self.max_channels_mb,
            max_streams: self.max_streams,
            max_connections: self.max_connections,
            idle_timeout: Duration::from_secs(self.idle_seconds as u64),
            isa,
        };
        let serving = tokio::spawn(http::serve(listener, runner.clone(), settings));
        tracing::info!(%address, threads, simd = isa.name(), database = %self.db.display(), "serving");
        announce(address, new_token.as_deref());

        tokio::select! {
            () = stop => {}
            () = input_closed(), if self.exit_with_stdin => {}
        }
        tracing::info!("stopping");
        stop_worker.cancel();
        let _ = timeout(STOP_PATIENCE, async { tokio::join!(runner.stop(), serving) }).await;
        let _ = timeout(CLOSE_PATIENCE, runner.store.close()).await;
        Ok(ExitCode::SUCCESS)
    }
}

/// Raises the limit on open files, whose usual 1024 would be met before `--max-connections`.
fn allow_open_files() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

        let limit = getrlimit(Resource::Nofile);
        // macOS reports no maximum, and refuses more than this.
        let current = limit.maximum.or(limit.current.map(|current| current.max(10_240)));
        // If it is refused, connections past the limit wait their turn.
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

/// Puts the server's units on the broker, from which its own threads take them as any worker does.
async fn join_cluster(
    options: &BrokerOptions,
    scheduler: &Arc<Scheduler>,
    isa: Isa,
    threads: usize,
    stop: &CancellationToken,
) -> Result<(), String> {
    let broker = Broker::connect(options).await?;
    cluster::coordinate(broker.clone(), scheduler.clone()).await?;
    if threads > 0 {
        let worker = cluster::work(broker, "server".into(), isa, threads, stop.clone());
        tokio::spawn(async {
            worker.await.inspect_err(|error| {
                tracing::error!(error, "the server's own threads have stopped")
            })
        });
    }
    Ok(())
}

/// Prints the address, and the link with a token that the server made up. A given token is not shown.
fn announce(address: SocketAddr, new_token: Option<&str>) {
    let mut text = format!("listening on http://{address}\n");
    if let Some(token) = new_token {
        let host = if address.ip().is_unspecified() {
            format!("localhost:{}", address.port())
        } else {
            address.to_string()
        };
        text += &format!("open http://{host}/?token={token}\n");
    }
    // Whoever started the server may have stopped reading, which is no reason to stop serving.
    let _ = std::io::stdout().write_all(text.as_bytes());
}
