//! Channel sets on the broker. Each is sent once, however many jobs use it, and stays until none
//! does. A job is held while its set is on the way, and other jobs go on.

use std::sync::{Arc, Weak};

use tokio::sync::oneshot::{self, error::TryRecvError};
use tokio::task::JoinHandle;

use super::broker::{Broker, StreamKind};
use super::error::{ClusterError, MORE_STORAGE, is_full};
use super::streams::Streams;
use super::wire::{Object, SetLabel, StoredSet};
use crate::channel::{ChannelSet, SetWriter};
use crate::runner::active::ActiveJob;
use crate::runner::{Scheduler, lock};
use crate::study::unit::UnitId;

/// A set that a working broker has failed to take this often fails its jobs.
const MAX_FAILURES: u32 = 5;

enum Stage {
    Queued,
    Sending(JoinHandle<()>, oneshot::Receiver<Result<(), ClusterError>>),
    Stored,
    /// It is tried again when another set leaves.
    NoRoom,
}

/// A job that needs a set, until it ends or drops its copy.
struct User {
    job: Arc<ActiveJob>,
    /// The unit that fails if the set cannot be sent.
    unit: UnitId,
    set: Weak<ChannelSet>,
}

struct Shipment {
    label: StoredSet,
    users: Vec<User>,
    stage: Stage,
    failures: u32,
}

impl Shipment {
    fn is_for(&self, job: &Arc<ActiveJob>) -> bool {
        self.users.iter().any(|user| Arc::ptr_eq(&user.job, job))
    }

    fn title(&self) -> String {
        let megabytes = self.label.object.bytes.div_ceil(1 << 20);
        format!("channel set {} ({megabytes} MB)", self.label.id)
    }

    /// Why its jobs must wait, if they must.
    fn delay(&self) -> Option<String> {
        match self.stage {
            Stage::Stored => None,
            Stage::NoRoom => Some(format!(
                "{} waits for other jobs' sets to leave the broker; to hold both, {MORE_STORAGE}",
                self.title()
            )),
            _ => Some(format!("{} is being sent to the broker", self.title())),
        }
    }

    fn fail(&mut self, cause: &str) {
        let failure = format!("{} {cause}", self.title());
        self.users.drain(..).for_each(|user| user.job.fold(user.unit, Err(failure.clone()), 0.0));
    }

    fn fail_for_room(&mut self) {
        self.fail(&format!("does not fit on the broker; {MORE_STORAGE}"));
    }
}

/// The sets that a server's jobs need.
pub struct Sets {
    streams: Streams,
    scheduler: Arc<Scheduler>,
    shipments: Vec<Shipment>,
}

impl Sets {
    pub fn new(streams: &Streams, scheduler: &Arc<Scheduler>) -> Self {
        Self { streams: streams.clone(), scheduler: scheduler.clone(), shipments: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.shipments.is_empty()
    }

    /// Where workers find `set`. Until it is there, this gives `None` and holds `job`.
    pub fn locate(
        &mut self,
        job: &Arc<ActiveJob>,
        unit: UnitId,
        set: &Arc<ChannelSet>,
    ) -> Option<SetLabel> {
        let broker = &self.streams.broker;
        if let Some((model, scale)) = set.recipe() {
            broker.sets.lend(&set.id, set);
            return Some(SetLabel::Remade { id: set.id.clone(), model: model.clone(), scale });
        }
        let known = self.shipments.iter().position(|shipment| shipment.label.id == set.id);
        let place = known.unwrap_or_else(|| {
            let object = broker.new_object("sets", set.shape.bytes() as usize);
            let label = StoredSet { id: set.id.clone(), shape: set.shape, object };
            let stage = Stage::Queued;
            self.shipments.push(Shipment { label, users: Vec::new(), stage, failures: 0 });
            self.scheduler.task_signal.notify_one();
            self.shipments.len() - 1
        });
        let shipment = &mut self.shipments[place];
        if !shipment.is_for(job) {
            shipment.users.push(User { job: job.clone(), unit, set: Arc::downgrade(set) });
            broker.sets.lend(&set.id, set);
        }
        let Some(delay) = shipment.delay() else {
            return Some(SetLabel::Stored(shipment.label.clone()));
        };
        *lock(&job.hold) = Some(delay);
        None
    }

    /// Removes the sets that no job needs, moves the rest along, and frees the jobs that can go on.
    pub async fn tend(&mut self) -> Result<(), ClusterError> {
        self.remove_unneeded().await?;
        self.settle_transfer();
        self.start_transfer().await?;
        self.fail_if_no_room_will_come();
        for User { job, .. } in self.shipments.iter().flat_map(|shipment| &shipment.users) {
            let mut needed = self.shipments.iter().filter(|shipment| shipment.is_for(job));
            *lock(&job.hold) = needed.find_map(Shipment::delay);
        }
        Ok(())
    }

    /// Sends again any set that the broker has lost.
    pub async fn verify(&mut self) -> Result<(), ClusterError> {
        for shipment in &mut self.shipments {
            let broker = &self.streams.broker;
            if matches!(shipment.stage, Stage::Stored)
                && !broker.holds(&shipment.label.object).await?
            {
                broker.discard_object(&shipment.label.object).await;
                shipment.stage = Stage::Queued;
            }
        }
        Ok(())
    }

    async fn remove_unneeded(&mut self) -> Result<(), ClusterError> {
        for shipment in &mut self.shipments {
            let is_done = |user: &mut User| user.job.is_halted() || user.set.strong_count() == 0;
            shipment.users.extract_if(.., is_done).for_each(|user| *lock(&user.job.hold) = None);
        }
        while let Some(place) = self.shipments.iter().position(|shipment| shipment.users.is_empty())
        {
            let unneeded = &mut self.shipments[place];
            if let Stage::Sending(task, _) = std::mem::replace(&mut unneeded.stage, Stage::Queued) {
                task.abort();
                let _ = task.await;
            }
            self.streams.broker.purge(&unneeded.label.object.name).await?;
            self.shipments.remove(place);
            for shipment in &mut self.shipments {
                if matches!(shipment.stage, Stage::NoRoom) {
                    shipment.stage = Stage::Queued;
                }
            }
        }
        Ok(())
    }

    fn settle_transfer(&mut self) {
        for shipment in &mut self.shipments {
            let Stage::Sending(_, report) = &mut shipment.stage else { continue };
            let sent = match report.try_recv() {
                Err(TryRecvError::Empty) => continue,
                report => report.unwrap_or_else(|closed| Err(closed.into())),
            };
            shipment.stage = match sent {
                Ok(()) => Stage::Stored,
                Err(error) if is_full(&error) => Stage::NoRoom,
                Err(error) => {
                    tracing::warn!(%error, "{} could not be sent", shipment.title());
                    shipment.failures += 1;
                    if shipment.failures == MAX_FAILURES {
                        shipment.fail(&format!("could not be sent to the broker: {error}"));
                    }
                    Stage::Queued
                }
            };
        }
    }

    /// Sets go one at a time, since two could each take half of the room that one needs.
    async fn start_transfer(&mut self) -> Result<(), ClusterError> {
        if self.shipments.iter().any(|shipment| matches!(shipment.stage, Stage::Sending(..))) {
            return Ok(());
        }
        for shipment in &mut self.shipments {
            let Stage::Queued = shipment.stage else { continue };
            let Some(set) = shipment.users.iter().find_map(|user| user.set.upgrade()) else {
                continue;
            };
            let objects = self.streams.ensure(StreamKind::Objects).await?;
            let (info, object) = (objects.cached_info(), shipment.label.object.clone());
            let room = u64::try_from(info.config.max_bytes).unwrap_or(u64::MAX);
            if object.bytes as u64 > room {
                shipment.fail_for_room();
            } else if object.bytes as u64 + info.state.bytes > room {
                shipment.stage = Stage::NoRoom;
            } else {
                let (broker, scheduler) = (self.streams.broker.clone(), self.scheduler.clone());
                let (done, report) = oneshot::channel();
                let task = tokio::spawn(async move {
                    let _ = done.send(send(&broker, &set, &object).await);
                    scheduler.task_signal.notify_one();
                });
                shipment.stage = Stage::Sending(task, report);
                break;
            }
        }
        Ok(())
    }

    /// Room comes only from a set none of whose jobs is itself waiting for room.
    fn fail_if_no_room_will_come(&mut self) {
        let lacks_room = |shipment: &Shipment| matches!(shipment.stage, Stage::NoRoom);
        let Some(last) = self.shipments.iter().rposition(lacks_room) else { return };
        let is_stuck = |job: &Arc<ActiveJob>| {
            self.shipments.iter().any(|other| lacks_room(other) && other.is_for(job))
        };
        let will_leave =
            |shipment: &Shipment| shipment.users.iter().all(|user| !is_stuck(&user.job));
        if !self.shipments.iter().any(will_leave) {
            self.shipments[last].fail_for_room();
        }
    }
}

async fn send(broker: &Broker, set: &ChannelSet, object: &Object) -> Result<(), ClusterError> {
    let read = |span: std::ops::Range<usize>| set.bytes(span.start as u64..span.end as u64);
    broker.put(object, read).await?;
    tracing::info!(set = set.id, bytes = object.bytes, "a channel set is on the broker");
    Ok(())
}

/// The set that `label` names, which is fetched only if this process does not have it.
pub async fn obtain(broker: &Broker, label: &SetLabel) -> Result<Arc<ChannelSet>, ClusterError> {
    let folder = std::env::temp_dir();
    let StoredSet { id, shape, object } = match label {
        SetLabel::Stored(stored) => stored,
        SetLabel::Remade { id, model, scale } => {
            let make =
                async { Ok(ChannelSet::remade(id.clone(), model.clone(), *scale, Some(&folder))) };
            return broker.sets.get(id, model.shape().bytes() as usize, make).await;
        }
    };
    let fetch = async {
        let no_room =
            |error| format!("channel set {id} cannot be kept in {}: {error}", folder.display());
        let mut writer = SetWriter::new(*shape, &folder).map_err(no_room)?;
        broker.get(object, |chunk| Ok(writer.write(chunk).map_err(no_room)?)).await?;
        tracing::info!(set = id, bytes = object.bytes, "fetched a channel set");
        Ok(writer.finish(id.clone()))
    };
    broker.sets.get(id, object.bytes, fetch).await
}
