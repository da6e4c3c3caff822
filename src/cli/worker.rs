//! `beamlab worker`.

use std::process::ExitCode;

use clap::Args;
use tokio_util::sync::CancellationToken;

use super::options::{Logging, MAX_THREADS, Nats, cores, count};
use super::signals::stop_requested;
use crate::runner::cluster::{self, Broker};
use crate::simd::Isa;

#[derive(Args)]
pub struct Worker {
    /// Threads that compute [default: every core]
    #[arg(long, env = "BEAMLAB_WORKERS", value_name = "N", value_parser = count(1, MAX_THREADS))]
    workers: Option<usize>,
    /// The name under which the server lists it [default: the host's name and the process id]
    #[arg(long, env = "BEAMLAB_NAME")]
    name: Option<String>,
    #[command(flatten)]
    nats: Nats,
    #[command(flatten)]
    logging: Logging,
}

impl Worker {
    pub async fn execute(self, isa: Isa) -> Result<ExitCode, String> {
        self.logging.start()?;
        let options =
            self.nats.options().ok_or("a worker needs the broker's address: --nats URL")?;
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
        cluster::work(Broker::connect(&options).await?, name, isa, threads, stop).await?;
        Ok(ExitCode::SUCCESS)
    }
}
