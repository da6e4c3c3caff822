//! Keeps the queue of units just full enough, sends again what the broker lost, and clears up
//! after jobs.
//!
//! One task does all three in turn, so a job's units are never published after they are purged.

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
use crate::study::unit::{Setting, Unit};

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Checks in a row at which a unit must be gone from the queue, unanswered, to count as lost.
/// Its report may be on its way at the first.
const CHECKS_BEFORE_RESEND: u32 = 3;

/// A unit that has not been reported yet.
pub struct OpenOrder {
    pub lease: Lease,
    /// Its step, once that is packed.
    pub step: Option<Parcel>,
    /// Its place in the stream; `None` until it is published.
    sequence: Option<u64>,
    checks_missing: u32,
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
}

impl Dispatcher {
    pub fn new(broker: Broker, scheduler: Arc<Scheduler>, orders: Orders) -> Self {
        // A random start keeps reports for an earlier server from matching this one's tickets.
        Self {
            broker,
            scheduler,
            orders,
            jobs: HashMap::new(),
            next_ticket: rand::random::<u64>() >> 12,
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
            self.mark_lost_orders().await?;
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
            lock(&self.orders).insert(
                self.next_ticket,
                OpenOrder { lease, step: None, sequence: None, checks_missing: 0 },
            );
        }
        self.publish().await
    }

    /// Publishes every order that is not on the queue.
    async fn publish(&mut self) -> Result<(), ClusterError> {
        let mut unsent: Vec<(u64, String, Unit)> = (lock(&self.orders).iter())
            .filter(|(_, order)| order.sequence.is_none())
            .map(|(ticket, order)| (*ticket, order.lease.job.id.clone(), order.lease.unit.clone()))
            .collect();
        unsent.sort_by_key(|(ticket, ..)| *ticket);
        let mut messages = Vec::new();
        for (ticket, job, unit) in unsent {
            let setting = self.pack_setting(&job, &unit.setting).await?;
            let step = self.broker.pack(&job, "step", &unit.step).await?;
            lock(&self.orders).entry(ticket).and_modify(|order| order.step = Some(step.clone()));
            messages.push(Order {
                version: compatibility(),
                ticket,
                job,
                id: unit.id,
                setting,
                step,
            });
        }
        let stored = join_all(
            messages.iter().map(|order| self.broker.enqueue(Queue::Units, &order.job, order)),
        )
        .await;
        let mut outcome = Ok(());
        for (message, stored) in messages.iter().zip(stored) {
            match stored {
                Ok(sequence) => {
                    _ = lock(&self.orders)
                        .entry(message.ticket)
                        .and_modify(|o| o.sequence = Some(sequence))
                }
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    async fn pack_setting(
        &mut self,
        job: &str,
        setting: &Arc<Setting>,
    ) -> Result<Parcel, ClusterError> {
        let traffic = self.jobs.get_mut(job).ok_or("an order outlived its job")?;
        if !traffic.has_store {
            self.broker.create_store(job).await?;
            traffic.has_store = true;
        }
        let address = Arc::as_ptr(setting) as usize;
        if let Some((_, parcel)) = traffic.settings.get(&address) {
            return Ok(parcel.clone());
        }
        // A failure may mean that the store went with the broker's disk, so it is made again.
        let parcel = self
            .broker
            .pack(job, "setting", setting)
            .await
            .inspect_err(|_| traffic.has_store = false)?;
        traffic.settings.insert(address, (Arc::downgrade(setting), parcel.clone()));
        Ok(parcel)
    }

    /// Finds orders that have left the queue without a report, as when the broker lost its disk.
    async fn mark_lost_orders(&mut self) -> Result<(), ClusterError> {
        let (units, _) = self.broker.ensure(Queue::Units).await?;
        let state = &units.cached_info().state;
        let is_held = |sequence| {
            state.messages > 0 && (state.first_sequence..=state.last_sequence).contains(&sequence)
        };
        let mut is_any_lost = false;
        for order in lock(&self.orders).values_mut() {
            order.checks_missing =
                if order.sequence.is_some_and(is_held) { 0 } else { order.checks_missing + 1 };
            if order.checks_missing >= CHECKS_BEFORE_RESEND {
                (order.sequence, order.checks_missing, is_any_lost) = (None, 0, true);
            }
        }
        for (job, traffic) in &mut self.jobs {
            // What lost a unit may have lost the objects too.
            traffic.has_store &= !is_any_lost;
            let unused = traffic
                .settings
                .extract_if(|_, (setting, _)| is_any_lost || setting.strong_count() == 0);
            for (_, (_, parcel)) in unused.collect::<Vec<_>>().iter().filter(|_| !is_any_lost) {
                self.broker.discard(job, parcel).await;
            }
        }
        Ok(())
    }

    async fn clear_ended_jobs(&mut self) -> Result<(), ClusterError> {
        let ended = self.jobs.iter().filter(|(_, traffic)| traffic.job.is_halted());
        for job in ended.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            lock(&self.orders).retain(|_, order| order.lease.job.id != job);
            self.broker.clear_job(&job).await?;
            self.jobs.remove(&job);
        }
        Ok(())
    }
}
