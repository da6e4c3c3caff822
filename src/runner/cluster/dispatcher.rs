//! Keeps the queue of units just full enough, sends again what the broker lost, and clears up
//! after jobs.
//!
//! One task does all three in turn, so a job's units are never published after they are removed.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::value::to_raw_value;

use super::broker::{Broker, StreamKind};
use super::error::{ClusterError, describe, is_full};
use super::packer::Packer;
use super::queue::{CHECKS_TO_BELIEVE, Queue};
use super::sets::Sets;
use super::streams::Streams;
use super::wire::{Bulletin, Order, Parcel, compatibility};
use crate::runner::active::ActiveJob;
use crate::runner::scheduler::Lease;
use crate::runner::{Scheduler, lock};
use crate::study::unit::Unit;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// A unit that a working broker has refused or lost this often fails its job, rather than hang it.
const MAX_SETBACKS: u32 = 10;

const DISPATCHING: &str = "sending units";

/// A unit that has not been reported yet.
pub struct OpenOrder {
    pub lease: Lease,
    /// Its step, once that is packed.
    pub step: Option<Parcel>,
    /// Whether its outcome is being fetched, so that it is off the queue and yet not lost.
    pub is_arriving: bool,
    /// Its place in the stream; `None` until it is published.
    sequence: Option<u64>,
    checks_missing: u32,
    setbacks: u32,
}

impl OpenOrder {
    fn new(lease: Lease) -> Self {
        Self {
            lease,
            step: None,
            is_arriving: false,
            sequence: None,
            checks_missing: 0,
            setbacks: 0,
        }
    }

    fn set_back(&mut self, cause: &str) {
        self.setbacks += 1;
        if self.setbacks == MAX_SETBACKS {
            let failure = format!("a work unit could not be run in {MAX_SETBACKS} tries: {cause}");
            self.lease.job.fold(self.lease.unit.id, Err(failure), 0.0);
        }
    }

    /// Whether it waits for a channel set, and so must not keep other jobs off the queue.
    fn is_held(&self) -> bool {
        self.sequence.is_none() && lock(&self.lease.job.hold).is_some()
    }
}

/// Open orders by ticket.
pub type Orders = Arc<Mutex<HashMap<u64, OpenOrder>>>;

pub struct Dispatcher {
    broker: Broker,
    units: Queue,
    reports: Queue,
    packer: Packer,
    sets: Sets,
    scheduler: Arc<Scheduler>,
    orders: Orders,
    /// The jobs that may have something on the broker.
    jobs: HashMap<String, Arc<ActiveJob>>,
    next_ticket: u64,
}

impl Dispatcher {
    pub fn new(streams: &Streams, scheduler: Arc<Scheduler>, orders: Orders) -> Self {
        Self {
            broker: streams.broker.clone(),
            units: Queue::new(streams, StreamKind::Units),
            reports: Queue::new(streams, StreamKind::Reports),
            sets: Sets::new(streams, &scheduler),
            packer: Packer::new(streams),
            scheduler,
            orders,
            jobs: HashMap::new(),
            // A random start keeps reports for an earlier server from matching this one's tickets.
            next_ticket: rand::random::<u64>() >> 12,
        }
    }

    pub async fn run(mut self) {
        let (mut next_check, mut is_failing) = (Instant::now(), false);
        loop {
            let is_due = Instant::now() >= next_check;
            if is_due {
                next_check = Instant::now() + CHECK_INTERVAL;
            }
            if is_due || !is_failing {
                let round = self.round(is_due).await;
                match &round {
                    Ok(()) => self.broker.troubles.clear(DISPATCHING),
                    Err(error) => self.broker.troubles.note(DISPATCHING, describe(error)),
                }
                is_failing = round.is_err();
            }
            let signal = self.scheduler.task_signal.notified();
            let _ = tokio::time::timeout_at(next_check.into(), signal).await;
        }
    }

    async fn round(&mut self, with_check: bool) -> Result<(), ClusterError> {
        if !self.broker.is_connected() {
            return Err("the connection is down".into());
        }
        if with_check {
            self.check().await?;
        }
        self.clear_ended_jobs().await?;
        self.sets.tend().await?;
        // Two units a thread hide the round trip. More would keep a new job waiting behind them.
        let open = lock(&self.orders).values().filter(|order| !order.is_held()).count();
        let room = (2 * self.scheduler.threads() + 2).saturating_sub(open);
        for lease in std::iter::from_fn(|| self.scheduler.try_take()).take(room) {
            self.jobs.entry(lease.job.id.clone()).or_insert_with(|| lease.job.clone());
            self.next_ticket += 1;
            lock(&self.orders).insert(self.next_ticket, OpenOrder::new(lease));
        }
        self.publish().await
    }

    /// Publishes every order that is not on the queue. A job that fails holds up no other.
    async fn publish(&mut self) -> Result<(), ClusterError> {
        let mut unsent: Vec<(u64, Arc<ActiveJob>, Unit)> = (lock(&self.orders).iter())
            .filter(|(_, order)| order.sequence.is_none() && !order.is_held())
            .map(|(ticket, order)| (*ticket, order.lease.job.clone(), order.lease.unit.clone()))
            .collect();
        unsent.sort_by_key(|(ticket, ..)| *ticket);
        let (mut packed, mut failures, mut failing_jobs) = (Vec::new(), Vec::new(), HashSet::new());
        for (ticket, job, unit) in unsent {
            if failing_jobs.contains(&job.id) {
                continue;
            }
            match self.pack(ticket, &job, unit).await {
                Ok(order) => packed.extend(order.map(|order| (ticket, job.id.clone(), order))),
                Err(error) => {
                    failing_jobs.insert(job.id.clone());
                    failures.push((ticket, Some(job.id.clone()), error));
                }
            }
        }
        let broker = &self.broker;
        let mut sent = Vec::new();
        for (ticket, job, order) in packed {
            sent.push(async move { (ticket, broker.store(StreamKind::Units, &job, order).await) });
        }
        for (ticket, stored) in join_all(sent).await {
            match (lock(&self.orders).get_mut(&ticket), stored) {
                (Some(order), Ok(sequence)) => order.sequence = Some(sequence),
                (_, Err(error)) => failures.push((ticket, None, error)),
                (None, Ok(_)) => {}
            }
        }
        let mut outcome = Ok(());
        for (ticket, job, error) in failures {
            if !(is_full(&error) && self.has_units_out(job.as_deref())) {
                if let Some(order) = lock(&self.orders).get_mut(&ticket) {
                    order.set_back(&describe(&error));
                }
                outcome = Err(error);
            }
        }
        outcome
    }

    /// Whether units of `job`, or of any job, are with the workers, whose end will free some room.
    fn has_units_out(&self, job: Option<&str>) -> bool {
        lock(&self.orders).values().any(|order| {
            order.sequence.is_some() && job.is_none_or(|job| job == order.lease.job.id)
        })
    }

    /// The message for `unit`; `None` while its channel set is not on the broker.
    async fn pack(
        &mut self,
        ticket: u64,
        job: &Arc<ActiveJob>,
        unit: Unit,
    ) -> Result<Option<Vec<u8>>, ClusterError> {
        if !unit.is_plain() {
            self.packer.use_objects().await?;
        }
        let needed = [&unit.set, &unit.given];
        let [set, given] = needed.map(|set| self.sets.locate(job, unit.id, set.as_ref()?));
        if set.iter().chain(&given).count() < needed.into_iter().flatten().count() {
            return Ok(None);
        }
        let setting = self.packer.setting(&job.id, unit.setting).await?;
        let packed = lock(&self.orders).get(&ticket).and_then(|order| order.step.clone());
        let step = match packed {
            Some(step) => step,
            None => self.packer.pack(&job.id, &to_raw_value(&unit.step)?).await?,
        };
        if let Some(order) = lock(&self.orders).get_mut(&ticket) {
            order.step = Some(step.clone());
        }
        let (version, job) = (compatibility(), job.id.clone());
        let order = Order { version, ticket, job, id: unit.id, setting, step, set, given };
        Ok(Some(serde_json::to_vec(&order)?))
    }

    /// Mends the streams, and finds orders that have left their queue without a report.
    async fn check(&mut self) -> Result<(), ClusterError> {
        self.reports.mend().await?;
        let held = self.units.mend().await?;
        // With no order open, what is left is a repeat that no worker has taken.
        if !held.is_empty() && lock(&self.orders).is_empty() {
            self.broker.stream(StreamKind::Units).await?.purge().await?;
        }
        self.packer.sweep(self.jobs.is_empty() && self.sets.is_empty()).await?;
        // While jobs show why the broker fails them, they wait for it to be put right.
        let is_explained = lock(&self.scheduler.outage).is_some();
        let (mut is_any_lost, mut stale_steps) = (false, Vec::new());
        for order in lock(&self.orders).values_mut() {
            let is_missing =
                !order.is_arriving && order.sequence.is_some_and(|at| !held.contains(&at));
            order.checks_missing = if is_missing { order.checks_missing + 1 } else { 0 };
            if order.checks_missing >= CHECKS_TO_BELIEVE {
                (order.sequence, order.checks_missing) = (None, 0);
                if !is_explained {
                    order.set_back("it left the queue without a report; see the workers' logs");
                }
                stale_steps.extend(order.step.take());
                is_any_lost = true;
            }
        }
        join_all(stale_steps.iter().map(|step| self.broker.discard(step))).await;
        if is_any_lost {
            // What lost a unit may have lost objects too.
            self.packer.verify().await?;
            self.sets.verify().await?;
        }
        Ok(())
    }

    /// Removes the units and objects of jobs that have ended, and tells the workers.
    async fn clear_ended_jobs(&mut self) -> Result<(), ClusterError> {
        let ended = self.jobs.iter().filter(|(_, job)| job.is_halted());
        for job in ended.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            let queued = |order: &OpenOrder| order.sequence.filter(|_| order.lease.job.id == job);
            let sequences: Vec<u64> = lock(&self.orders).values().filter_map(queued).collect();
            self.units.remove(&sequences).await?;
            let bulletin = Bulletin { version: compatibility(), ended_job: Some(job.clone()) };
            self.broker.announce("bulletins", &bulletin).await;
            self.packer.clear(&job).await?;
            lock(&self.orders).retain(|_, order| order.lease.job.id != job);
            self.jobs.remove(&job);
        }
        Ok(())
    }
}
