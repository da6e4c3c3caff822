//! Values too large for a message, as numbered chunks in the stream of objects.
//!
//! This is not NATS's object store, which leaves a marker for each deleted object, makes a consumer
//! for each read, and starts a transfer over when a node fails. The stream has no consumer, so it
//! is safe to purge by subject.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::Duration;

use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{DirectGetErrorKind, RawMessageErrorKind};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;

use super::broker::{Broker, CHUNKS_IN_FLIGHT, StreamKind};
use super::error::{ClusterError, if_found, is_full};
use super::wire::{Object, Parcel};

/// Larger values become objects, which also lets a worker keep them for the next unit.
const MAX_INLINE_BYTES: usize = 32 << 10;

const MAX_CHUNK_BYTES: usize = 128 << 10;

/// The pauses between tries at a chunk: short for a replica that lags, long for an election.
const RETRY_DELAYS_MS: [u64; 4] = [20, 200, 1000, 3000];

impl Object {
    fn chunks(&self) -> usize {
        self.bytes.div_ceil(self.chunk_bytes)
    }

    fn span(&self, chunk: usize) -> Range<usize> {
        chunk * self.chunk_bytes..self.bytes.min((chunk + 1) * self.chunk_bytes)
    }

    fn topic(&self, chunk: usize) -> String {
        format!("{}.{chunk}", self.name)
    }
}

impl Broker {
    /// Names an object that is yet to be put. Its chunks are a multiple of 8 bytes.
    pub(super) fn new_object(&self, owner: &str, bytes: usize) -> Object {
        let chunk_bytes = (self.client.max_payload() / 2).min(MAX_CHUNK_BYTES).next_multiple_of(8);
        Object { name: format!("{owner}.{:016x}", rand::random::<u64>()), bytes, chunk_bytes }
    }

    /// Stores `object`, asking `read` for one span of its bytes at a time.
    pub(super) async fn put(
        &self,
        object: &Object,
        read: impl Fn(Range<usize>) -> std::io::Result<Vec<u8>> + Sync,
    ) -> Result<(), ClusterError> {
        let read = &read;
        let put_chunk = |chunk| {
            self.transfer(move || async move {
                self.store(StreamKind::Objects, &object.topic(chunk), read(object.span(chunk))?)
                    .await
            })
        };
        let stored = stream::iter(0..object.chunks()).map(put_chunk).buffered(CHUNKS_IN_FLIGHT);
        let stored = stored.try_fold((), |(), _| std::future::ready(Ok(()))).await;
        if stored.is_err() {
            self.discard_object(object).await;
        }
        stored
    }

    /// Gives `write` the chunks of `object`, in order.
    pub(super) async fn get(
        &self,
        object: &Object,
        mut write: impl FnMut(&[u8]) -> Result<(), ClusterError>,
    ) -> Result<(), ClusterError> {
        let get_chunk = |chunk| {
            self.transfer(move || async move {
                let missing = || format!("chunk {chunk} of {} is lost", object.name).into();
                self.chunk(object, chunk).await?.ok_or_else(missing)
            })
        };
        let mut chunks = stream::iter(0..object.chunks()).map(get_chunk).buffered(CHUNKS_IN_FLIGHT);
        while let Some(chunk) = chunks.try_next().await? {
            write(&chunk)?;
        }
        Ok(())
    }

    /// `None` if the broker says that it lacks the chunk, or has only part of it.
    async fn chunk(&self, object: &Object, chunk: usize) -> Result<Option<Vec<u8>>, ClusterError> {
        let subject = self.subject_in(StreamKind::Objects, &object.topic(chunk));
        let message = self.answer(self.read(&subject, None)).await?;
        let payload = message.map(|message| Vec::from(message.payload));
        Ok(payload.filter(|payload| payload.len() == object.span(chunk).len()))
    }

    /// The first message on `subject` from the sequence `start` on, or without that the last.
    ///
    /// Any replica may answer, which spreads the load. But a silent one gets its share of the
    /// requests for minutes, whereas a silent leader is replaced in seconds. So after a timeout
    /// this process asks the leader, until that fails in turn.
    async fn read(
        &self,
        subject: &str,
        start: Option<u64>,
    ) -> Result<Option<StreamMessage>, ClusterError> {
        let objects = self.stream(StreamKind::Objects).await?;
        if !self.reads_from_leader.load(Ordering::Relaxed) {
            let answer = match start {
                Some(_) => objects.direct_get_next_for_subject(subject, start).await,
                None => objects.direct_get_last_for_subject(subject).await,
            };
            match answer.as_ref().map_err(|error| error.kind()) {
                Err(DirectGetErrorKind::NotFound) => return Ok(None),
                Err(DirectGetErrorKind::TimedOut) => {
                    self.reads_from_leader.store(true, Ordering::Relaxed)
                }
                _ => return Ok(Some(answer?)),
            }
        }
        let answer = match start {
            Some(start) => objects.get_first_raw_message_by_subject(subject, start).await,
            None => objects.get_last_raw_message_by_subject(subject).await,
        };
        match answer {
            Ok(message) => Ok(Some(message)),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => {
                self.reads_from_leader.store(false, Ordering::Relaxed);
                Err(error.into())
            }
        }
    }

    /// Moves one chunk, trying again unless the broker is full.
    async fn transfer<T, F>(&self, attempt: impl Fn() -> F) -> Result<T, ClusterError>
    where
        F: Future<Output = Result<T, ClusterError>>,
    {
        let mut delays = RETRY_DELAYS_MS.into_iter().map(Duration::from_millis);
        loop {
            let turn = self.chunks_in_flight.acquire().await?;
            let delay = match (attempt().await, delays.next()) {
                (Err(error), Some(delay)) if !is_full(&error) => delay,
                (result, _) => return result,
            };
            drop(turn);
            tokio::time::sleep(delay).await;
        }
    }

    /// Whether `object` seems whole. A broker loses its oldest messages or its latest. One that
    /// does not answer may have lost nothing, so that is an error.
    pub(super) async fn holds(&self, object: &Object) -> Result<bool, ClusterError> {
        Ok(self.chunk(object, 0).await?.is_some()
            && self.chunk(object, object.chunks() - 1).await?.is_some())
    }

    /// Frees the objects whose names start with `prefix`: an owner, or a whole name.
    pub(super) async fn purge(&self, prefix: &str) -> Result<(), ClusterError> {
        let objects = self.stream(StreamKind::Objects).await?;
        let subject = self.subject_in(StreamKind::Objects, &format!("{prefix}.>"));
        if self.client.server_info().version.starts_with("2.9.") {
            self.delete_each(&subject).await?;
        }
        // Until nothing is found, in case the broker skips some of a large object.
        let purge = || self.answer(objects.purge().filter(&subject));
        while if_found(purge().await)?.is_some_and(|gone| gone.purged > 0) {}
        Ok(())
    }

    /// Deletes chunks one at a time. What NATS 2.9.10 purges by subject still counts against the
    /// account and the broker, until it restarts.
    async fn delete_each(&self, subject: &str) -> Result<(), ClusterError> {
        let request = format!("STREAM.MSG.DELETE.{}", self.stream_name(StreamKind::Objects));
        let mut next = 1;
        while let Ok(Some(chunk)) = self.answer(self.read(subject, Some(next))).await {
            // The client's own request has each chunk overwritten first. A refusal means that it is gone.
            let deletion = serde_json::json!({"seq": chunk.sequence, "no_erase": true});
            let _: IgnoredAny =
                self.answer(self.jetstream.request(request.clone(), &deletion)).await?;
            next = chunk.sequence + 1;
        }
        Ok(())
    }

    /// Frees `object`. If this fails, its job's end frees it.
    pub(super) async fn discard_object(&self, object: &Object) {
        let _ = self.purge(&object.name).await;
    }

    /// Frees what `parcel` takes among the objects.
    pub(super) async fn discard(&self, parcel: &Parcel) {
        if let Parcel::Stored(object) = parcel {
            self.discard_object(object).await;
        }
    }

    /// Whether `json` is small enough to go in a message.
    pub(super) fn fits_inline(&self, json: &RawValue) -> bool {
        json.get().len() <= MAX_INLINE_BYTES.min(self.client.max_payload() / 4)
    }

    /// `json` for a message: itself if small, else an object of `job`.
    pub(super) async fn pack(&self, job: &str, json: &RawValue) -> Result<Parcel, ClusterError> {
        if self.fits_inline(json) {
            return Ok(Parcel::Inline(json.to_owned().into()));
        }
        let bytes = json.get().as_bytes();
        let object = self.new_object(job, bytes.len());
        self.put(&object, |span| Ok(bytes[span].to_vec())).await?;
        Ok(Parcel::Stored(object))
    }

    /// The value in `parcel`.
    pub(super) async fn unpack<T>(&self, parcel: &Parcel) -> Result<T, ClusterError>
    where
        T: DeserializeOwned + Send + 'static,
    {
        let object = match parcel {
            Parcel::Inline(json) => return Ok(serde_json::from_str(json.get())?),
            Parcel::Stored(object) => object,
        };
        let mut json = Vec::new();
        json.try_reserve_exact(object.bytes)?;
        self.get(object, |chunk| Ok(std::io::Write::write_all(&mut json, chunk)?)).await?;
        // Megabytes of JSON would hold up the messages that keep units alive.
        Ok(tokio::task::spawn_blocking(move || serde_json::from_slice(&json)).await??)
    }
}
