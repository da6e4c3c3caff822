//! `beamlab worker`.

use std::process::ExitCode;

use clap::Args;
use tokio_util::sync::CancellationToken;

use super::options::{Logging, MAX_THREADS, NatsConnection, cores};
use super::signals::stop_requested;
use crate::runner::cluster::{self, Broker, BrokerOptions};
use crate::simd::Isa;
use crate::spec::limits::count;

#[derive(Args)]
pub struct Worker {
    /// Threads that compute [default: every core]
    #[arg(long, env = "BEAMLAB_WORKERS", value_name = "N", value_parser = count(1, MAX_THREADS))]
    workers: Option<usize>,
    /// The name under which the server lists it [default: the host's name and the process id]
    #[arg(long, env = "BEAMLAB_NAME")]
    name: Option<String>,
    /// The size of the channel sets that are kept for later jobs, large ones on disk; those in use may go beyond it
    #[arg(long, env = "BEAMLAB_CACHE_MB", value_name = "MB", value_parser = count(0, u32::MAX.into()), default_value_t = 2048)]
    cache_mb: usize,
    #[command(flatten)]
    nats: NatsConnection,
    #[command(flatten)]
    logging: Logging,
}

impl Worker {
    pub async fn execute(self, isa: Isa) -> Result<ExitCode, String> {
        self.logging.start(isa)?;
        let options =
            self.nats.options().ok_or("a worker needs the broker's address: --nats URL")?;
        let options = BrokerOptions { cache_mb: self.cache_mb, ..options };
        let (requested, stop) = (stop_requested()?, CancellationToken::new());
        let stopper = stop.clone();
        tokio::spawn(async move {
            requested.await;
            stopper.cancel();
        });
        let default_name =
            || format!("{}-{}", gethostname::gethostname().to_string_lossy(), std::process::id());
        let (name, threads) =
            (self.name.unwrap_or_else(default_name), self.workers.unwrap_or_else(cores));
        if let Some(broker) = stop.run_until_cancelled(Broker::await_connection(&options)).await {
            cluster::work(broker?, name, isa, threads, stop).await?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
