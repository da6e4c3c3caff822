//! The connection to NATS, and the streams and object stores of one service on it.

use std::path::PathBuf;
use std::time::Duration;

use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::context::DeleteStreamErrorKind;
use async_nats::jetstream::stream::{self, DeleteMessageErrorKind, RetentionPolicy, Stream};
use async_nats::jetstream::{self, ErrorCode, object_store};
use async_nats::{Client, ConnectOptions, Event, Request, ServerAddr};
use futures_util::TryStreamExt;
use futures_util::future::join_all;
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use tokio::io::AsyncReadExt;

use super::ClusterError;
use super::wire::{Bulletin, Parcel, compatibility};

/// A unit whose worker has been silent this long goes to another.
pub const ACK_WAIT: Duration = Duration::from_secs(4);

/// Larger values go through the object store, which also lets a worker keep them for the next unit.
const MAX_INLINE_BYTES: usize = 32 << 10;

const BRIEF_WAIT: Duration = Duration::from_secs(1);

/// The one consumer of each stream, shared by everyone who reads it.
const CONSUMER: &str = "beamlab";

/// How to reach the broker.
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
}

/// One of the two work queues.
#[derive(Clone, Copy)]
pub enum Queue {
    Units,
    Reports,
}

/// A connection, and the names of one service's streams.
#[derive(Clone)]
pub struct Broker {
    pub(super) client: Client,
    pub(super) jetstream: jetstream::Context,
    pub(super) namespace: String,
}

impl Broker {
    /// Connects. Once connected, it reconnects for as long as it takes.
    pub async fn connect(options: &BrokerOptions) -> Result<Self, String> {
        let addresses: Result<Vec<ServerAddr>, _> =
            options.urls.split(',').map(|url| url.trim().parse()).collect();
        let addresses =
            addresses.map_err(|_| "--nats is not a URL such as nats://HOST:4222".to_string())?;
        let mut connect =
            ConnectOptions::new().name("beamlab").ping_interval(Duration::from_secs(5));
        // The client leaves a URL's credentials unused.
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        match addresses.iter().find_map(|address| Some((address.username()?, address.password()))) {
            Some((user, Some(password))) => {
                connect = connect.user_and_password(decode(user), decode(password))
            }
            Some((token, None)) => connect = connect.token(decode(token)),
            None => {}
        }
        if let Some(path) = &options.credentials {
            let loaded = connect.credentials_file(path).await;
            connect = loaded
                .map_err(|error| format!("cannot read --nats-creds {}: {error}", path.display()))?;
        }
        if let Some(path) = &options.root_certificates {
            connect = connect.add_root_certificates(path.clone()).require_tls(true);
        }
        if let Some((certificate, key)) = &options.client_certificate {
            connect =
                connect.add_client_certificate(certificate.clone(), key.clone()).require_tls(true);
        }
        let connect = connect.event_callback(|event| async move {
            match event {
                Event::Connected | Event::Closed | Event::Draining => {
                    tracing::info!(%event, "broker")
                }
                _ => tracing::warn!(%event, "broker"),
            }
        });
        let place = format!("{}:{}", addresses[0].host(), addresses[0].port());
        let client = connect
            .connect(addresses)
            .await
            .map_err(|error| format!("cannot connect to NATS at {place}: {error}"))?;
        Ok(Self {
            jetstream: jetstream::new(client.clone()),
            client,
            namespace: options.namespace.clone(),
        })
    }

    /// This service's subject for `topic`.
    pub(super) fn subject(&self, topic: &str) -> String {
        format!("beamlab.{}.{topic}", self.namespace)
    }

    /// The subject of a job's messages on `queue`.
    pub(super) fn job_subject(&self, queue: Queue, job: &str) -> String {
        self.subject(&format!("{}.{job}", queue.name()))
    }

    /// A namespace holds no underscore, so no service's name is a prefix of another's.
    pub(super) fn name(&self, part: &str) -> String {
        format!("beamlab_{}_{part}", self.namespace)
    }

    /// Makes `queue` and its consumer if they are missing.
    pub(super) async fn ensure(
        &self,
        queue: Queue,
    ) -> Result<(Stream, PullConsumer), ClusterError> {
        let stream = self
            .jetstream
            .get_or_create_stream(stream::Config {
                name: self.name(queue.name()),
                subjects: vec![self.job_subject(queue, "*")],
                retention: RetentionPolicy::WorkQueue,
                ..Default::default()
            })
            .await?;
        // Deliveries are not capped here, since a message past `max_deliver` would stay in the
        // stream unanswered; the worker that sees too many reports the unit as failed.
        let config = pull::Config {
            durable_name: Some(CONSUMER.into()),
            ack_wait: ACK_WAIT,
            max_deliver: -1,
            max_ack_pending: -1,
            max_waiting: 65_536,
            ..Default::default()
        };
        let consumer = stream.get_or_create_consumer(CONSUMER, config).await?;
        Ok((stream, consumer))
    }

    /// The consumer of units that the server made.
    pub(super) async fn find_units(&self) -> Result<PullConsumer, ClusterError> {
        Ok(self
            .jetstream
            .get_consumer_from_stream(CONSUMER, self.name(Queue::Units.name()))
            .await?)
    }

    /// The answer of this namespace's server, if one is running.
    pub(super) async fn ask_for_server(&self) -> Option<Vec<u8>> {
        let question = Request::new().timeout(Some(BRIEF_WAIT));
        Some(self.client.send_request(self.subject("server"), question).await.ok()?.payload.into())
    }

    /// Publishes news that nothing depends on.
    pub(super) async fn announce(&self, topic: &str, news: &impl Serialize) {
        let payload = serde_json::to_vec(news).unwrap_or_default();
        let _ = tokio::time::timeout(
            BRIEF_WAIT,
            self.client.publish(self.subject(topic), payload.into()),
        )
        .await;
    }

    /// Publishes to a queue, and returns the message's sequence number once it is stored.
    pub(super) async fn enqueue(
        &self,
        queue: Queue,
        job: &str,
        message: &impl Serialize,
    ) -> Result<u64, ClusterError> {
        let payload = serde_json::to_vec(message)?;
        Ok(self
            .jetstream
            .publish(self.job_subject(queue, job), payload.into())
            .await?
            .await?
            .sequence)
    }

    /// Makes the object store of a job. Each has its own, so that deleting it leaves no markers.
    pub(super) async fn create_store(&self, job: &str) -> Result<(), ClusterError> {
        self.jetstream
            .create_object_store(object_store::Config {
                bucket: self.name(job),
                ..Default::default()
            })
            .await?;
        Ok(())
    }

    fn max_payload(&self) -> usize {
        self.client.server_info().max_payload
    }

    /// Whether `json` is small enough to go in a message.
    pub(super) fn fits_inline(&self, json: &RawValue) -> bool {
        json.get().len() <= MAX_INLINE_BYTES.min(self.max_payload() / 4)
    }

    /// `json` for a message: itself if small, else its name in the job's object store.
    pub(super) async fn pack(
        &self,
        job: &str,
        prefix: &str,
        json: Box<RawValue>,
    ) -> Result<Parcel, ClusterError> {
        if self.fits_inline(&json) {
            return Ok(Parcel::Inline(json.into()));
        }
        // An object that is put again loses its chunks under a reader, so each has a new name.
        let name = format!("{prefix}-{:032x}", rand::random::<u128>());
        let chunk_size = Some((self.max_payload() / 2).min(128 << 10));
        let metadata =
            object_store::ObjectMetadata { name: name.clone(), chunk_size, ..Default::default() };
        self.jetstream
            .get_object_store(self.name(job))
            .await?
            .put(metadata, &mut json.get().as_bytes())
            .await?;
        Ok(Parcel::Stored(name))
    }

    /// The value in `parcel`.
    pub(super) async fn unpack<T: DeserializeOwned>(
        &self,
        job: &str,
        parcel: &Parcel,
    ) -> Result<T, ClusterError> {
        let name = match parcel {
            Parcel::Inline(json) => return Ok(serde_json::from_str(json.get())?),
            Parcel::Stored(name) => name,
        };
        let mut bytes = Vec::new();
        let mut object = self.jetstream.get_object_store(self.name(job)).await?.get(name).await?;
        // A read waits for ever if the store is deleted under it.
        tokio::time::timeout(Duration::from_secs(20), object.read_to_end(&mut bytes)).await??;
        Ok(serde_json::from_slice(&bytes)?)
    }

    /// Frees what `parcel` takes in the object store. If this fails, the job's end frees it.
    pub(super) async fn discard(&self, job: &str, parcel: &Parcel) {
        if let Parcel::Stored(name) = parcel
            && let Ok(store) = self.jetstream.get_object_store(self.name(job)).await
        {
            let _ = store.delete(name).await;
        }
    }

    /// Removes a job's objects and its units at `sequences`, and tells the workers.
    pub(super) async fn clear_job(&self, job: &str, sequences: &[u64]) -> Result<(), ClusterError> {
        // Not a purge by subject: on some servers that moves the consumer past other jobs' units.
        let units = self.jetstream.get_stream_no_info(self.name(Queue::Units.name())).await?;
        for deleted in
            join_all(sequences.iter().map(|sequence| units.delete_message(*sequence))).await
        {
            match deleted {
                // The broker refuses to delete a unit that a worker has just acknowledged.
                Err(error) if !matches!(error.kind(), DeleteMessageErrorKind::JetStream(_)) => {
                    return Err(error.into());
                }
                _ => {}
            }
        }
        self.announce(
            "bulletins",
            &Bulletin { version: compatibility(), ended_job: Some(job.into()) },
        )
        .await;
        self.delete_stream(&format!("OBJ_{}", self.name(job))).await
    }

    /// Removes all this service's queues and object stores.
    pub(super) async fn clear_all(&self) -> Result<(), ClusterError> {
        let names: Vec<String> = self.jetstream.stream_names().try_collect().await?;
        for name in
            names.iter().filter(|name| name.trim_start_matches("OBJ_").starts_with(&self.name("")))
        {
            self.delete_stream(name).await?;
        }
        Ok(())
    }

    async fn delete_stream(&self, name: &str) -> Result<(), ClusterError> {
        match self.jetstream.delete_stream(name).await {
            Ok(_) => Ok(()),
            Err(error) => match error.kind() {
                DeleteStreamErrorKind::JetStream(cause)
                    if cause.error_code() == ErrorCode::STREAM_NOT_FOUND =>
                {
                    Ok(())
                }
                _ => Err(error.into()),
            },
        }
    }
}

impl Queue {
    fn name(self) -> &'static str {
        match self {
            Self::Units => "units",
            Self::Reports => "reports",
        }
    }
}
