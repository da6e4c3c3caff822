//! The two work queues: a stream each, with one consumer that all its readers share.

use std::ops::Range;
use std::time::Duration;

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::stream::Stream;
use futures_util::future::join_all;

use super::broker::{Broker, StreamKind};
use super::error::{ClusterError, code};
use super::streams::Streams;

/// A unit whose worker has been silent this long goes to another.
pub const ACK_WAIT: Duration = Duration::from_secs(4);

/// Checks in a row that must find a unit lost, or a consumer stuck, before it is believed.
/// A report or an acknowledgement may be on its way at the first.
pub const CHECKS_TO_BELIEVE: u32 = 3;

const CONSUMER: &str = "beamlab";

/// The numbers of unacknowledged messages to ask for, in turn, before leaving it to the broker,
/// which then takes the lesser of 1000 and its limit.
const ACKS_PENDING: [i64; 4] = [1 << 20, 50_000, 10_000, 2_500];

/// A queue, as its server sees it.
pub struct Queue {
    streams: Streams,
    kind: StreamKind,
    /// Its oldest message at the last check, and the checks in a row that found it stranded.
    standstill: (u64, u32),
}

/// The consumer of units that the server made.
pub async fn find_units(broker: &Broker) -> Result<PullConsumer, ClusterError> {
    let stream = broker.stream_name(StreamKind::Units);
    Ok(broker.jetstream.get_consumer_from_stream(CONSUMER, stream).await?)
}

impl Queue {
    pub fn new(streams: &Streams, kind: StreamKind) -> Self {
        Self { streams: streams.clone(), kind, standstill: (0, 0) }
    }

    /// Its stream and consumer, which are made if they are missing.
    pub async fn open(&self) -> Result<(Stream, PullConsumer), ClusterError> {
        let stream = self.streams.ensure(self.kind).await?;
        for max_ack_pending in ACKS_PENDING {
            match self.streams.broker.answer(consumer(&stream, max_ack_pending)).await {
                Err(error) if code(&error) == Some(ErrorCode::CONSUMER_MAX_PENDING_ACK_EXCESS) => {}
                opened => return Ok((stream, opened?)),
            }
        }
        let consumer = consumer(&stream, 0).await?;
        if self.kind == StreamKind::Units {
            let units = consumer.cached_info().config.max_ack_pending;
            tracing::warn!("the broker's max_ack_pending lets only {units} units run at once");
        }
        Ok((stream, consumer))
    }

    /// Makes it again if it is gone, and its consumer if that is past messages it never gave out,
    /// as after a broker's power cut. Returns the span of the messages that it holds.
    pub async fn mend(&mut self) -> Result<Range<u64>, ClusterError> {
        let (stream, consumer) = self.open().await?;
        let (state, position) = (&stream.cached_info().state, consumer.cached_info());
        // The two counts are read at different moments, so only a queue that stands still is believed.
        let (oldest, checks) = &mut self.standstill;
        let is_stuck = state.messages > position.num_pending + position.num_ack_pending as u64;
        *checks = if is_stuck && *oldest == state.first_sequence { *checks + 1 } else { 0 };
        *oldest = state.first_sequence;
        if *checks >= CHECKS_TO_BELIEVE {
            *checks = 0;
            stream.delete_consumer(CONSUMER).await?;
            self.open().await?;
        }
        Ok(if state.messages == 0 { 0..0 } else { state.first_sequence..state.last_sequence + 1 })
    }

    /// Removes the messages at `sequences`. Not a purge by subject: on some servers that moves the
    /// consumer past other jobs' units.
    pub async fn remove(&self, sequences: &[u64]) -> Result<(), ClusterError> {
        let stream = self.streams.broker.stream(self.kind).await?;
        for deleted in join_all(sequences.iter().map(|at| stream.delete_message(*at))).await {
            match deleted.map_err(ClusterError::from) {
                // The broker refuses to delete a unit that a worker has just acknowledged.
                Err(error) if code(&error).is_none() => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}

async fn consumer(stream: &Stream, max_ack_pending: i64) -> Result<PullConsumer, ClusterError> {
    // Deliveries are not capped here, since a message past `max_deliver` would stay in the
    // stream unanswered; the worker that sees too many reports the unit as failed.
    let config = pull::Config {
        durable_name: Some(CONSUMER.into()),
        ack_wait: ACK_WAIT,
        max_deliver: -1,
        max_ack_pending,
        max_waiting: 65_536,
        ..Default::default()
    };
    Ok(stream.get_or_create_consumer(CONSUMER, config).await?)
}
