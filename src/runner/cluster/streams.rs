//! Makes a service's streams, with as many replicas and bytes as the broker allows.
//!
//! They are made once, when the server starts. A stream for each job would need permissions on
//! every stream of the account, and could not be replicated while a node is down.

use std::time::{Duration, Instant};

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use futures_util::future::join_all;

use super::broker::{Broker, COMPLAINT, StreamKind, StreamOptions};
use super::error::{ClusterError, code, if_found, is_full};

/// The largest first, since it is the likeliest to be refused.
const ALL: [StreamKind; 3] = [StreamKind::Objects, StreamKind::Units, StreamKind::Reports];
const QUEUES: [StreamKind; 2] = [StreamKind::Units, StreamKind::Reports];

/// The fewest replicas that outlive the loss of a node.
const SAFE_REPLICAS: usize = 3;

/// The sizes to try, in MB, for an account that requires one. The largest holds a set of 1 GB.
const STORAGES_MB: [usize; 9] = [2048, 1024, 512, 256, 128, 64, 32, 16, 8];

/// Each queue has one part in this many of the storage, and the objects have the rest.
const QUEUE_SHARE: i64 = 16;

/// How long a cluster may take to elect leaders; and to come up at all.
const ELECTION_PATIENCE: Duration = Duration::from_secs(15);
const START_PATIENCE: Duration = Duration::from_secs(60);

/// How long nodes that start together may take to find each other.
const PEER_PATIENCE: Duration = Duration::from_secs(3);
const RETRY_DELAY: Duration = Duration::from_millis(500);

const SETTING_UP: &str = "waiting for JetStream";

/// A service's streams, and the form that the broker accepted for them.
#[derive(Clone)]
pub struct Streams {
    pub broker: Broker,
    replicas: usize,
    storage_bytes: Option<i64>,
}

impl Streams {
    /// Leaves the service with empty streams, whatever was there.
    pub async fn set_up(broker: &Broker) -> Result<Self, String> {
        let start = Instant::now();
        loop {
            let error = match Self::renew(broker, start.elapsed() < ELECTION_PATIENCE).await {
                Ok(streams) => {
                    broker.troubles.clear(SETTING_UP);
                    let (replicas, storage_mb) =
                        (streams.replicas, streams.storage_bytes.map(|bytes| bytes >> 20));
                    tracing::info!(replicas, storage_mb, "the streams are ready");
                    return Ok(streams);
                }
                Err(error) => error,
            };
            let is_late = start.elapsed() > START_PATIENCE;
            let late = is_late.then(|| "most nodes of the broker's cluster must be running".into());
            if let Some(advice) = advice(broker, &error).or(late) {
                return Err(format!("cannot set up the streams on NATS: {error}; {advice}"));
            }
            broker.troubles.note(SETTING_UP, error);
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    async fn renew(broker: &Broker, waits_for_leaders: bool) -> Result<Self, ClusterError> {
        let units = broker.jetstream.get_stream(broker.stream_name(StreamKind::Units)).await;
        match if_found(units).map(|units| units.map(|units| units.cached_info().config.clone())) {
            // Made anew while a node is down, they would lose their replicas.
            Ok(Some(config))
                if config.num_replicas > 1 && config.description == Some(description(broker)) =>
            {
                let storage_bytes = (config.max_bytes > 0).then(|| config.max_bytes * QUEUE_SHARE);
                let replicas = config.num_replicas;
                for kind in ALL {
                    if_found(broker.stream(kind).await?.purge().await)?;
                }
                return Ok(Self { broker: broker.clone(), replicas, storage_bytes });
            }
            Err(error) if waits_for_leaders => return Err(error),
            _ => {}
        }
        delete(broker, &ALL).await?;
        Self::fit_replicas(broker).await
    }

    async fn fit_replicas(broker: &Broker) -> Result<Self, ClusterError> {
        let (asked, start) = (broker.options.streams.replicas, Instant::now());
        let refusal = loop {
            let error = match Self::fit_storage(broker, asked.unwrap_or(SAFE_REPLICAS)).await {
                Ok(streams) => return Ok(streams),
                Err(error) => error,
            };
            if !lacks_peers(&error) || start.elapsed() > PEER_PATIENCE {
                break error;
            }
            tokio::time::sleep(RETRY_DELAY).await;
        };
        if asked.is_some() || !is_refusal(&refusal) {
            return Err(refusal);
        }
        let streams = Self::fit_storage(broker, 1).await?;
        if broker.client.server_info().cluster.is_some() {
            tracing::warn!(
                "the broker refused {SAFE_REPLICAS} replicas, so jobs stop if the node with the streams does: {refusal}"
            );
        }
        Ok(streams)
    }

    /// A size reserves that much of the broker, so none is given unless it is asked or required.
    async fn fit_storage(broker: &Broker, replicas: usize) -> Result<Self, ClusterError> {
        let sized = |megabytes: Option<usize>| Self {
            broker: broker.clone(),
            replicas,
            storage_bytes: megabytes.map(|megabytes| (megabytes as i64) << 20),
        };
        let mut made = sized(broker.options.streams.storage_mb).create().await;
        if matches!(&made, Err(error) if code(error) == Some(ErrorCode::STREAM_MAX_BYTES_REQUIRED))
        {
            for megabytes in STORAGES_MB {
                made = sized(Some(megabytes)).create().await;
                if !matches!(&made, Err(error) if is_full(error) || lacks_peers(error)) {
                    break;
                }
            }
        }
        made
    }

    async fn create(self) -> Result<Self, ClusterError> {
        match self.create_each(&ALL).await {
            Err(error) if code(&error) == Some(ErrorCode::MAXIMUM_STREAMS_LIMIT) => {
                self.create_each(&QUEUES).await?;
                tracing::warn!(%error, "jobs that need the stream of objects will fail");
            }
            made => made?,
        }
        Ok(self)
    }

    /// Makes all of `kinds`, or none.
    async fn create_each(&self, kinds: &[StreamKind]) -> Result<(), ClusterError> {
        for (made, kind) in kinds.iter().enumerate() {
            if let Err(error) = self.broker.jetstream.create_stream(self.config(*kind)).await {
                delete(&self.broker, &kinds[..made]).await?;
                return Err(error.into());
            }
        }
        Ok(())
    }

    /// The stream with its present state. It is made again if the broker has lost it.
    pub async fn ensure(&self, kind: StreamKind) -> Result<Stream, ClusterError> {
        let stream = self.broker.jetstream.get_or_create_stream(self.config(kind));
        Ok(self.broker.answer(stream).await?)
    }

    fn config(&self, kind: StreamKind) -> Config {
        let is_queue = kind != StreamKind::Objects;
        let share = if is_queue { 1 } else { QUEUE_SHARE - QUEUES.len() as i64 };
        Config {
            name: self.broker.stream_name(kind),
            description: Some(description(&self.broker)),
            subjects: vec![self.broker.subject_in(kind, ">")],
            retention: if is_queue { RetentionPolicy::WorkQueue } else { RetentionPolicy::Limits },
            // A full stream must refuse a message, not drop an older one in silence.
            discard: DiscardPolicy::New,
            max_bytes: self.storage_bytes.map_or(-1, |bytes| bytes / QUEUE_SHARE * share),
            num_replicas: self.replicas,
            allow_direct: !is_queue,
            ..Default::default()
        }
    }
}

/// Records the flags that a stream was made with.
fn description(broker: &Broker) -> String {
    let StreamOptions { replicas, storage_mb } = broker.options.streams;
    let show = |flag: Option<usize>| flag.map_or("fitted".into(), |value| value.to_string());
    format!("beamlab; replicas: {}; MB: {}", show(replicas), show(storage_mb))
}

fn lacks_peers(error: &ClusterError) -> bool {
    matches!(code(error), Some(ErrorCode::CLUSTER_NO_PEERS | ErrorCode::INSUFFICIENT_RESOURCES))
}

/// Whether JetStream refused a request, rather than being unable to answer it yet.
fn is_refusal(error: &ClusterError) -> bool {
    code(error).is_some_and(|code| {
        !matches!(
            code,
            ErrorCode::CLUSTER_NOT_AVAILABLE
                | ErrorCode::CLUSTER_NOT_LEADER
                | ErrorCode::STREAM_OFFLINE
                | ErrorCode::STREAM_NAME_EXIST
        )
    })
}

/// What to do about `error`; `None` if waiting may be enough.
fn advice(broker: &Broker, error: &ClusterError) -> Option<String> {
    let server = broker.client.server_info();
    let advice = match code(error) {
        None if let Some(complaint) = broker.troubles.latest(COMPLAINT) => {
            return Some(format!(
                "{complaint}; the manual's page on clusters lists the permissions"
            ));
        }
        None if !server.jetstream && server.cluster.is_none() => "is JetStream on? nats-server -js",
        Some(ErrorCode::JETSTREAM_NOT_ENABLED) => "is JetStream on? nats-server -js",
        Some(ErrorCode::JETSTREAM_NOT_ENABLED_FOR_ACCOUNT) => "turn JetStream on for this account",
        Some(ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED | ErrorCode::NO_LIMITS) => {
            "change --nats-replicas"
        }
        _ if lacks_peers(error) => {
            "start more nodes, or lower --nats-replicas or --nats-storage-mb"
        }
        _ if is_full(error) => "lower --nats-storage-mb, or raise the broker's limit on storage",
        _ if is_refusal(error) => "see the broker's limits in the manual's page on clusters",
        _ => return None,
    };
    Some(advice.into())
}

async fn delete(broker: &Broker, kinds: &[StreamKind]) -> Result<(), ClusterError> {
    let names = kinds.iter().map(|kind| broker.stream_name(*kind));
    let deleted = join_all(names.map(|name| broker.jetstream.delete_stream(name))).await;
    deleted.into_iter().try_for_each(|deleted| if_found(deleted).map(drop))
}
