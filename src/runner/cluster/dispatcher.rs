//! Keeps the queue of units just full enough, sends again what the broker lost, and clears up
//! after jobs.
//!
//! One task does all three in turn, so a job's units are never published after they are removed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use futures_util::future::join_all;

use super::ClusterError;
use super::broker::{Broker, Queue};
use super::wire::{Order, Parcel, compatibility};
use crate::runner::active::ActiveJob;
use crate::runner::scheduler::Lease;
use crate::runner::{Scheduler, lock};
use crate::study::unit::{Setting, Step, Unit};

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Checks in a row that must find a unit lost, or a consumer stuck, before it is believed.
/// A report or an acknowledgement may be on its way at the first.
const CHECKS_TO_BELIEVE: u32 = 3;

/// A unit that a working broker has refused or lost this often fails its job, rather than hang it.
const MAX_SETBACKS: u32 = 10;

/// A unit that has not been reported yet.
pub struct OpenOrder {
    pub lease: Lease,
    /// Its step, once that is packed.
    pub step: Option<Parcel>,
    /// Its place in the stream; `None` until it is published.
    sequence: Option<u64>,
    checks_missing: u32,
    setbacks: u32,
}

impl OpenOrder {
    fn set_back(&mut self, cause: &str) {
        (self.sequence, self.checks_missing, self.setbacks) = (None, 0, self.setbacks + 1);
        if self.setbacks == MAX_SETBACKS {
            let failure = format!("a work unit could not be run in {MAX_SETBACKS} tries: {cause}");
            self.lease.job.fold(self.lease.unit.id, Err(failure), 0.0);
        }
    }
}

/// Open orders by ticket.
pub type Orders = Arc<Mutex<HashMap<u64, OpenOrder>>>;

/// What a job has on the broker besides its units.
struct JobTraffic {
    job: Arc<ActiveJob>,
    has_store: bool,
    /// Packed settings, by address. The weak reference keeps an address from being reused.
    settings: HashMap<usize, (Weak<Setting>, Parcel)>,
}

pub struct Dispatcher {
    broker: Broker,
    scheduler: Arc<Scheduler>,
    orders: Orders,
    jobs: HashMap<String, JobTraffic>,
    next_ticket: u64,
    /// For each queue, its oldest message, and the checks in a row that found it stranded.
    standstills: [(u64, u32); 2],
}

impl Dispatcher {
    pub fn new(broker: Broker, scheduler: Arc<Scheduler>, orders: Orders) -> Self {
        // A random start keeps reports for an earlier server from matching this one's tickets.
        let next_ticket = rand::random::<u64>() >> 12;
        Self {
            broker,
            scheduler,
            orders,
            jobs: HashMap::new(),
            next_ticket,
            standstills: [(0, 0); 2],
        }
    }

    pub async fn run(mut self) {
        let mut last_check = Instant::now();
        loop {
            let _ =
                tokio::time::timeout(CHECK_INTERVAL, self.scheduler.task_signal.notified()).await;
            let is_due = last_check.elapsed() >= CHECK_INTERVAL;
            if is_due {
                last_check = Instant::now();
            } else if lock(&self.scheduler.outage).is_some() {
                continue;
            }
            let outage = self
                .round(is_due)
                .await
                .err()
                .map(|error| format!("the NATS broker is not working: {error}"));
            let earlier = std::mem::replace(&mut *lock(&self.scheduler.outage), outage.clone());
            if let (None, Some(outage)) = (earlier, outage) {
                tracing::warn!("{outage}");
            }
        }
    }

    async fn round(&mut self, with_check: bool) -> Result<(), ClusterError> {
        if self.broker.client.connection_state() != async_nats::connection::State::Connected {
            return Err("the connection is down".into());
        }
        if with_check {
            self.check().await?;
        }
        self.clear_ended_jobs().await?;
        // Two units a thread hide the round trip. More would keep a new job waiting behind them.
        let room = (2 * self.scheduler.threads() + 2).saturating_sub(lock(&self.orders).len());
        for lease in std::iter::from_fn(|| self.scheduler.try_take()).take(room) {
            let traffic = || JobTraffic {
                job: lease.job.clone(),
                has_store: false,
                settings: HashMap::new(),
            };
            self.jobs.entry(lease.job.id.clone()).or_insert_with(traffic);
            self.next_ticket += 1;
            let order =
                OpenOrder { lease, step: None, sequence: None, checks_missing: 0, setbacks: 0 };
            lock(&self.orders).insert(self.next_ticket, order);
        }
        self.publish().await
    }

    /// Publishes every order that is not on the queue. One that fails does not hold up the rest.
    async fn publish(&mut self) -> Result<(), ClusterError> {
        let mut unsent: Vec<(u64, String, Unit)> = (lock(&self.orders).iter())
            .filter(|(_, order)| order.sequence.is_none())
            .map(|(ticket, order)| (*ticket, order.lease.job.id.clone(), order.lease.unit.clone()))
            .collect();
        unsent.sort_by_key(|(ticket, ..)| *ticket);
        let mut packed = Vec::new();
        for (ticket, job, unit) in unsent {
            let traffic = self.jobs.get_mut(&job).ok_or("an order outlived its job")?;
            packed.push((ticket, traffic.pack(&self.broker, ticket, &unit).await));
        }
        let enqueue = async |(ticket, order): (u64, Result<Order, ClusterError>)| {
            let stored = match order {
                Ok(order) => self
                    .broker
                    .enqueue(Queue::Units, &order.job, &order)
                    .await
                    .map(|at| (at, order.step)),
                Err(error) => Err(error),
            };
            let mut orders = lock(&self.orders);
            match (orders.get_mut(&ticket), stored) {
                (Some(open), Ok((sequence, step))) => {
                    (open.sequence, open.step) = (Some(sequence), Some(step))
                }
                (Some(open), Err(error)) => {
                    open.set_back(&error.to_string());
                    return Err(error);
                }
                (None, _) => {}
            }
            Ok(())
        };
        let mut sent = Vec::new();
        for order in packed {
            sent.push(enqueue(order));
        }
        join_all(sent).await.into_iter().collect()
    }

    /// Mends the queues, and finds orders that have left theirs without a report.
    async fn check(&mut self) -> Result<(), ClusterError> {
        self.mend(Queue::Reports).await?;
        let held = self.mend(Queue::Units).await?;
        let mut is_any_lost = false;
        for order in lock(&self.orders).values_mut() {
            let is_missing = order.sequence.is_some_and(|sequence| !held.contains(&sequence));
            order.checks_missing = if is_missing { order.checks_missing + 1 } else { 0 };
            if order.checks_missing >= CHECKS_TO_BELIEVE {
                order.set_back("it left the queue without a report; the workers' logs may say why");
                is_any_lost = true;
            }
        }
        for (job, traffic) in &mut self.jobs {
            if is_any_lost {
                // What lost a unit may have lost the objects too.
                traffic.has_store = false;
                traffic.settings.clear();
            }
            let unused = traffic.settings.extract_if(|_, (setting, _)| setting.strong_count() == 0);
            for (_, (_, parcel)) in unused.collect::<Vec<_>>() {
                self.broker.discard(job, &parcel).await;
            }
        }
        Ok(())
    }

    /// Makes `queue` again if it is gone, and its consumer if that is past messages it never gave
    /// out, as after a broker's power cut. Returns the span of the messages that it holds.
    async fn mend(&mut self, queue: Queue) -> Result<std::ops::Range<u64>, ClusterError> {
        let (stream, consumer) = self.broker.ensure(queue).await?;
        let (state, position) = (&stream.cached_info().state, consumer.cached_info());
        // The two counts are read at different moments, so only a queue that stands still is believed.
        let (oldest, checks) = &mut self.standstills[queue as usize];
        let is_stuck = state.messages > position.num_pending + position.num_ack_pending as u64;
        *checks = if is_stuck && *oldest == state.first_sequence { *checks + 1 } else { 0 };
        *oldest = state.first_sequence;
        if *checks >= CHECKS_TO_BELIEVE {
            *checks = 0;
            stream.delete_consumer(&position.name).await?;
            self.broker.ensure(queue).await?;
        }
        // With no order open, what is left is a repeat that no worker has taken.
        if matches!(queue, Queue::Units) && state.messages > 0 && lock(&self.orders).is_empty() {
            stream.purge().await?;
        }
        Ok(if state.messages == 0 { 0..0 } else { state.first_sequence..state.last_sequence + 1 })
    }

    async fn clear_ended_jobs(&mut self) -> Result<(), ClusterError> {
        let ended = self.jobs.iter().filter(|(_, traffic)| traffic.job.is_halted());
        for job in ended.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            let queued = |order: &OpenOrder| order.sequence.filter(|_| order.lease.job.id == job);
            let sequences: Vec<u64> = lock(&self.orders).values().filter_map(queued).collect();
            self.broker.clear_job(&job, &sequences).await?;
            lock(&self.orders).retain(|_, order| order.lease.job.id != job);
            self.jobs.remove(&job);
        }
        Ok(())
    }
}

impl JobTraffic {
    /// The message for `unit`, with whatever is too large for it put in the object store.
    async fn pack(
        &mut self,
        broker: &Broker,
        ticket: u64,
        unit: &Unit,
    ) -> Result<Order, ClusterError> {
        let address = Arc::as_ptr(&unit.setting) as usize;
        let setting = match self.settings.get(&address) {
            Some((_, parcel)) => parcel.clone(),
            None => self.parcel(broker, "setting", &unit.setting).await?,
        };
        self.settings.insert(address, (Arc::downgrade(&unit.setting), setting.clone()));
        // These can have large outcomes, and a worker never makes a store, which could outlive its job.
        if matches!(unit.step, Step::Build(_) | Step::Tune(_)) {
            self.ensure_store(broker).await?;
        }
        let step = self.parcel(broker, "step", &unit.step).await?;
        Ok(Order {
            version: compatibility(),
            ticket,
            job: self.job.id.clone(),
            id: unit.id,
            setting,
            step,
        })
    }

    async fn parcel(
        &mut self,
        broker: &Broker,
        prefix: &str,
        value: &impl serde::Serialize,
    ) -> Result<Parcel, ClusterError> {
        let json = serde_json::value::to_raw_value(value)?;
        if !broker.fits_inline(&json) {
            self.ensure_store(broker).await?;
        }
        // A failure may mean that the store went with the broker's disk, so it is made again.
        broker.pack(&self.job.id, prefix, json).await.inspect_err(|_| self.has_store = false)
    }

    async fn ensure_store(&mut self, broker: &Broker) -> Result<(), ClusterError> {
        if !self.has_store {
            broker.create_store(&self.job.id).await?;
            self.has_store = true;
        }
        Ok(())
    }
}
