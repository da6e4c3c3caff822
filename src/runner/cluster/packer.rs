//! Packs the settings and steps of a server's units, and frees their objects afterwards.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::value::RawValue;

use super::broker::StreamKind;
use super::error::ClusterError;
use super::streams::Streams;
use super::wire::Parcel;
use crate::work::AnyWork;

/// A worker that missed the end of a job has stored its last outcome by this long after.
const STRAGGLER_WAIT: Duration = Duration::from_secs(30);

pub struct Packer {
    streams: Streams,
    /// Packed settings, by job and address. The weak reference keeps an address from being reused.
    settings: HashMap<(String, usize), (Weak<dyn AnyWork>, Parcel)>,
    /// Jobs that have ended, and when, until their objects are purged once more.
    ended_jobs: VecDeque<(String, Instant)>,
    /// Whether the stream of objects is looked after. Plain jobs run on a broker that refuses it.
    uses_objects: bool,
}

impl Packer {
    pub fn new(streams: &Streams) -> Self {
        let (settings, ended_jobs) = Default::default();
        Self { streams: streams.clone(), settings, ended_jobs, uses_objects: false }
    }

    /// Sees to the stream of objects before a unit may need it, since a worker never makes a stream.
    pub async fn use_objects(&mut self) -> Result<(), ClusterError> {
        if !self.uses_objects {
            self.streams.ensure(StreamKind::Objects).await?;
            self.uses_objects = true;
        }
        Ok(())
    }

    /// `setting` for a message. It is packed once, however many units share it.
    pub async fn setting(
        &mut self,
        job: &str,
        setting: Arc<dyn AnyWork>,
    ) -> Result<Parcel, ClusterError> {
        let (key, weak) = ((job.into(), Arc::as_ptr(&setting).addr()), Arc::downgrade(&setting));
        if let Some((_, parcel)) = self.settings.get(&key) {
            return Ok(parcel.clone());
        }
        self.ended_jobs.retain(|(ended, _)| ended != job);
        let json = tokio::task::spawn_blocking(move || setting.to_json()).await??;
        let parcel = self.pack(job, &json).await?;
        self.settings.insert(key, (weak, parcel.clone()));
        Ok(parcel)
    }

    /// `json` for a message.
    pub async fn pack(&mut self, job: &str, json: &RawValue) -> Result<Parcel, ClusterError> {
        if !self.streams.broker.fits_inline(json) {
            self.use_objects().await?;
        }
        self.streams.broker.pack(job, json).await
    }

    /// Frees the objects that nothing refers to any longer: all of them, if the server `is_idle`.
    pub async fn sweep(&mut self, is_idle: bool) -> Result<(), ClusterError> {
        let dropped = self.settings.extract_if(|_, (setting, _)| setting.strong_count() == 0);
        let unused: Vec<Parcel> = dropped.map(|(_, (_, parcel))| parcel).collect();
        if !self.uses_objects {
            return Ok(());
        }
        let broker = &self.streams.broker;
        let objects = self.streams.ensure(StreamKind::Objects).await?;
        if is_idle && objects.cached_info().state.messages > 0 {
            objects.purge().await?;
        }
        join_all(unused.iter().map(|parcel| broker.discard(parcel))).await;
        let is_due = |(_, ended): &mut (String, Instant)| ended.elapsed() > STRAGGLER_WAIT;
        while let Some((job, _)) = self.ended_jobs.pop_front_if(is_due) {
            broker.purge(&job).await?;
        }
        Ok(())
    }

    /// Forgets any setting that the broker has lost, so that it is packed again.
    pub async fn verify(&mut self) -> Result<(), ClusterError> {
        for (key, (_, parcel)) in self.settings.clone() {
            if let Parcel::Stored(object) = parcel
                && !self.streams.broker.holds(&object).await?
            {
                self.settings.remove(&key);
            }
        }
        Ok(())
    }

    /// Frees all the objects of a job that has ended.
    pub async fn clear(&mut self, job: &str) -> Result<(), ClusterError> {
        self.settings.retain(|(owner, _), _| owner != job);
        if self.uses_objects {
            self.streams.broker.purge(job).await?;
            self.ended_jobs.push_back((job.into(), Instant::now()));
        }
        Ok(())
    }
}
