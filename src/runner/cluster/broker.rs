//! The connection to NATS, and the names of one service's subjects and streams on it.

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use async_nats::jetstream::stream::Stream;
use async_nats::{
    Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, Request, ServerAddr, jetstream,
};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use tokio::sync::Semaphore;

use super::cache::Cache;
use super::error::ClusterError;
use super::troubles::{OVERDUE, Troubles};
use crate::channel::ChannelSet;

/// Chunks of objects on their way at once, over all transfers. More would hold up the messages
/// that keep units alive, and could get the connection cut off as a slow consumer.
pub const CHUNKS_IN_FLIGHT: usize = 8;

/// The activity under which errors are noted that the broker sends apart from any answer. A
/// request that it does not permit just times out, and only such an error says why.
pub const COMPLAINT: &str = "the broker says";

/// A silent node keeps its connections open and refuses nothing, so only these find it out.
/// The client leaves a node at the third ping in a row without an answer.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
const PING_INTERVAL: Duration = Duration::from_secs(2);

const BRIEF_WAIT: Duration = Duration::from_secs(1);

/// How to use the broker.
#[derive(Clone, Default)]
pub struct BrokerOptions {
    /// Comma-separated. A URL may hold `user:password@` or `token@`.
    pub urls: String,
    /// Keeps services that share a broker apart.
    pub namespace: String,
    pub credentials: Option<PathBuf>,
    pub root_certificates: Option<PathBuf>,
    /// A certificate and its key.
    pub client_certificate: Option<(PathBuf, PathBuf)>,
    /// What a server asks of its streams.
    pub streams: StreamOptions,
    /// A worker's memory for the channel sets that it has fetched.
    pub cache_mb: usize,
}

/// What a server asks of its streams. What is `None` is fitted to the broker.
#[derive(Clone, Copy, Default)]
pub struct StreamOptions {
    pub replicas: Option<usize>,
    /// The size of all three together, for one replica.
    pub storage_mb: Option<usize>,
}

/// One of a service's streams.
#[derive(Clone, Copy, PartialEq)]
pub enum StreamKind {
    Units,
    Reports,
    Objects,
}

/// A connection, and what all its users share.
#[derive(Clone)]
pub struct Broker {
    pub(super) client: Client,
    pub(super) jetstream: jetstream::Context,
    pub(super) options: Arc<BrokerOptions>,
    pub(super) troubles: Arc<Troubles>,
    pub(super) chunks_in_flight: Arc<Semaphore>,
    /// Whether objects are read from their stream's leader, rather than from any replica.
    pub(super) reads_from_leader: Arc<AtomicBool>,
    /// A server lends its sets to this, so that its own threads fetch no second copy.
    pub(super) sets: Arc<Cache<ChannelSet>>,
}

/// Why there is no connection.
struct NoConnection {
    message: String,
    /// Whether the broker may just not be there yet.
    may_pass: bool,
}

impl From<String> for NoConnection {
    fn from(message: String) -> Self {
        Self { message, may_pass: false }
    }
}

impl Broker {
    /// Connects. Once connected, it reconnects for as long as it takes.
    pub async fn connect(options: &BrokerOptions) -> Result<Self, String> {
        Self::try_connect(options).await.map_err(|failure| failure.message)
    }

    /// As `connect`, but waits for a broker that is not there yet. Wrong credentials still fail.
    pub async fn await_connection(options: &BrokerOptions) -> Result<Self, String> {
        let mut said = None;
        loop {
            match Self::try_connect(options).await {
                Err(NoConnection { message, may_pass: true }) => {
                    if said.as_ref() != Some(&message) {
                        tracing::warn!("waiting for the broker: {message}");
                    }
                    said = Some(message);
                }
                result => return result.map_err(|failure| failure.message),
            }
            tokio::time::sleep(BRIEF_WAIT).await;
        }
    }

    async fn try_connect(options: &BrokerOptions) -> Result<Self, NoConnection> {
        let addresses: Result<Vec<ServerAddr>, _> =
            options.urls.split(',').map(|url| url.trim().parse()).collect();
        let addresses =
            addresses.map_err(|_| "--nats is not a URL such as nats://HOST:4222".to_string())?;
        let troubles = Arc::new(Troubles::default());
        let listener = troubles.clone();
        let connect = options.for_client(&addresses).await?.event_callback(move |event| {
            match event {
                Event::Connected | Event::Closed | Event::Draining => {
                    tracing::info!(%event, "broker")
                }
                Event::ServerError(error) => {
                    if listener.latest(COMPLAINT).is_none() {
                        tracing::warn!(%error, "broker");
                    }
                    listener.note(COMPLAINT, error);
                }
                _ => tracing::warn!(%event, "broker"),
            }
            std::future::ready(())
        });
        let places: Vec<String> =
            addresses.iter().map(|at| format!("{}:{}", at.host(), at.port())).collect();
        let client = connect.connect(addresses).await.map_err(|error| NoConnection {
            message: format!("cannot connect to NATS at {}: {error}", places.join(" or ")),
            may_pass: may_pass(&error),
        })?;
        Ok(Self {
            jetstream: jetstream::ContextBuilder::new()
                .timeout(REQUEST_TIMEOUT)
                .build(client.clone()),
            client,
            options: Arc::new(options.clone()),
            troubles,
            chunks_in_flight: Arc::new(Semaphore::new(CHUNKS_IN_FLIGHT)),
            reads_from_leader: Arc::default(),
            sets: Arc::new(Cache::new(options.cache_mb.saturating_mul(1 << 20))),
        })
    }

    pub(super) fn is_connected(&self) -> bool {
        self.client.connection_state() == async_nats::connection::State::Connected
    }

    /// Awaits `request`, and lets jobs say so if it is overdue.
    pub(super) async fn answer<T>(&self, request: impl IntoFuture<Output = T>) -> T {
        self.troubles.watch(OVERDUE, request.into_future()).await
    }

    /// This service's subject for `topic`.
    pub(super) fn subject(&self, topic: &str) -> String {
        format!("beamlab.{}.{topic}", self.options.namespace)
    }

    /// The subject of `topic` in one of this service's streams.
    pub(super) fn subject_in(&self, kind: StreamKind, topic: &str) -> String {
        self.subject(&format!("{}.{topic}", kind.name()))
    }

    pub(super) fn stream_name(&self, kind: StreamKind) -> String {
        format!("beamlab_{}_{}", self.options.namespace, kind.name())
    }

    /// A handle on a stream, without asking whether it exists.
    pub(super) async fn stream(&self, kind: StreamKind) -> Result<Stream<()>, ClusterError> {
        Ok(self.jetstream.get_stream_no_info(self.stream_name(kind)).await?)
    }

    /// The answer of this namespace's server, if one is running.
    pub(super) async fn ask_for_server(&self) -> Option<Vec<u8>> {
        let question = Request::new().timeout(Some(BRIEF_WAIT));
        Some(self.client.send_request(self.subject("server"), question).await.ok()?.payload.into())
    }

    /// Publishes news that nothing depends on.
    pub(super) async fn announce(&self, topic: &str, news: &impl Serialize) {
        let payload = serde_json::to_vec(news).unwrap_or_default();
        let published = self.client.publish(self.subject(topic), payload.into());
        let _ = tokio::time::timeout(BRIEF_WAIT, published).await;
    }

    /// Publishes to a stream, and returns the message's sequence number once it is stored.
    pub(super) async fn store(
        &self,
        kind: StreamKind,
        topic: &str,
        payload: Vec<u8>,
    ) -> Result<u64, ClusterError> {
        let stored = self.jetstream.publish(self.subject_in(kind, topic), payload.into()).await?;
        Ok(self.answer(stored).await?.sequence)
    }
}

impl BrokerOptions {
    async fn for_client(&self, addresses: &[ServerAddr]) -> Result<ConnectOptions, String> {
        let mut connect = ConnectOptions::new().name("beamlab").ping_interval(PING_INTERVAL);
        // The client leaves a URL's credentials unused.
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        match addresses.iter().find_map(|address| Some((address.username()?, address.password()))) {
            Some((user, Some(password))) => {
                connect = connect.user_and_password(decode(user), decode(password))
            }
            Some((token, None)) => connect = connect.token(decode(token)),
            None => {}
        }
        if let Some(path) = &self.credentials {
            let loaded = connect.credentials_file(path).await;
            connect = loaded
                .map_err(|error| format!("cannot read --nats-creds {}: {error}", path.display()))?;
        }
        if let Some(path) = &self.root_certificates {
            connect = connect.add_root_certificates(path.clone()).require_tls(true);
        }
        if let Some((certificate, key)) = &self.client_certificate {
            connect =
                connect.add_client_certificate(certificate.clone(), key.clone()).require_tls(true);
        }
        Ok(connect)
    }
}

fn may_pass(error: &ConnectError) -> bool {
    match error.kind() {
        ConnectErrorKind::Dns | ConnectErrorKind::TimedOut => true,
        // TLS 1.3 refuses a client's certificate only after the handshake, as invalid data.
        ConnectErrorKind::Io => (error.source().and_then(|cause| cause.downcast_ref()))
            .is_none_or(|cause: &std::io::Error| cause.kind() != std::io::ErrorKind::InvalidData),
        _ => false,
    }
}

impl StreamKind {
    fn name(self) -> &'static str {
        match self {
            Self::Units => "units",
            Self::Reports => "reports",
            Self::Objects => "objects",
        }
    }
}
