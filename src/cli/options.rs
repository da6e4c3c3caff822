//! Flags that several commands share.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use tracing_subscriber::EnvFilter;

use crate::runner::cluster::{BrokerOptions, StreamOptions};
use crate::simd::Isa;
use crate::spec::limits::count;

/// The most threads that a process may be asked for.
pub const MAX_THREADS: u64 = 4096;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct Nats {
    #[command(flatten)]
    connection: NatsConnection,
    /// Copies of each stream [default: 3 if the broker's cluster allows it, else 1]
    #[arg(long, env = "BEAMLAB_NATS_REPLICAS", value_name = "N", value_parser = count(1, 5), requires = "nats")]
    nats_replicas: Option<usize>,
    /// The storage to reserve on the broker [default: no limit, or up to 2048 if the account needs one]
    #[arg(long, env = "BEAMLAB_NATS_STORAGE_MB", value_name = "MB", value_parser = count(8, u32::MAX.into()), requires = "nats")]
    nats_storage_mb: Option<usize>,
}

impl Nats {
    /// How to use the broker, if there is one.
    pub fn options(self) -> Option<BrokerOptions> {
        let streams =
            StreamOptions { replicas: self.nats_replicas, storage_mb: self.nats_storage_mb };
        Some(BrokerOptions { streams, ..self.connection.options()? })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct NatsConnection {
    /// The NATS broker: nats://[USER:PASSWORD@ or TOKEN@]HOST:PORT, or tls://...; several with commas
    #[arg(long, env = "BEAMLAB_NATS", value_name = "URL", hide_env_values = true)]
    nats: Option<String>,
    /// Keeps this service apart from others on the broker [default: default]
    #[arg(long, env = "BEAMLAB_NATS_NAMESPACE", value_name = "NAME", value_parser = namespace, requires = "nats")]
    nats_namespace: Option<String>,
    /// A NATS .creds file
    #[arg(long, env = "BEAMLAB_NATS_CREDS", value_name = "FILE", requires = "nats")]
    nats_creds: Option<PathBuf>,
    /// The certificate authority of the broker, as PEM; TLS is then required
    #[arg(long, env = "BEAMLAB_NATS_CA", value_name = "FILE", requires = "nats")]
    nats_ca: Option<PathBuf>,
    /// A client certificate, as PEM
    #[arg(long, env = "BEAMLAB_NATS_CERT", value_name = "FILE", requires_all = ["nats", "nats_key"])]
    nats_cert: Option<PathBuf>,
    /// The client certificate's key, as PEM
    #[arg(long, env = "BEAMLAB_NATS_KEY", value_name = "FILE", requires = "nats_cert")]
    nats_key: Option<PathBuf>,
}

fn namespace(name: &str) -> Result<String, &'static str> {
    let is_plain = (1..=32).contains(&name.len())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    is_plain.then(|| name.into()).ok_or("allowed: 1 to 32 letters, digits and hyphens")
}

impl NatsConnection {
    /// How to reach the broker, if there is one.
    pub fn options(self) -> Option<BrokerOptions> {
        Some(BrokerOptions {
            urls: self.nats?,
            namespace: self.nats_namespace.unwrap_or_else(|| "default".into()),
            credentials: self.nats_creds,
            root_certificates: self.nats_ca,
            client_certificate: self.nats_cert.zip(self.nats_key),
            ..BrokerOptions::default()
        })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Logging")]
pub struct Logging {
    /// The least severe level to log, or a filter; debug adds every request
    #[arg(long, env = "BEAMLAB_LOG", value_name = "LEVEL", default_value = "info")]
    log: String,
    /// The form of each line on stderr
    #[arg(long, env = "BEAMLAB_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Logging {
    /// Starts the log of a process that computes with `isa`.
    pub fn start(&self, isa: Isa) -> Result<(), String> {
        // The NATS client repeats each failed reconnection, and at its finest levels logs credentials.
        let filter = EnvFilter::try_new(format!("{},async_nats=off", self.log))
            .map_err(|error| format!("--log: {error}"))?;
        let logger = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(std::io::stderr)
            .with_target(false);
        // A log on a full disk must not take the server with it.
        let logger = logger.log_internal_errors(false);
        match self.log_format {
            LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).init(),
            LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
        }
        if let Some(warning) = super::slowness(isa) {
            tracing::warn!("{warning}");
        }
        Ok(())
    }
}
