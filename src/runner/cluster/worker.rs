//! A worker: take a unit from the queue, run it, report, acknowledge. It holds only caches.
//!
//! Only a fault of the unit itself counts against it. When the broker or the worker is at fault,
//! the unit is acknowledged without a report, and the server sends it afresh.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use async_nats::Subscriber;
use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{AckKind, Message};
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use tokio::sync::{broadcast, oneshot};
use tokio_util::sync::CancellationToken;

use super::broker::{Broker, StreamKind};
use super::cache::Cache;
use super::error::{ClusterError, describe, is_full};
use super::queue::{ACK_WAIT, find_units};
use super::sets;
use super::troubles::OVERDUE;
use super::wire::{Bulletin, Heartbeat, Order, Parcel, Report, Stamp, compatibility};
use crate::runner::pool::{run_timed, spawn_compute_thread};
use crate::runner::scheduler::Completion;
use crate::runner::{AbandonOnDrop, lock};
use crate::simd::Isa;
use crate::study::unit::{Setting, Unit};
use crate::work::Envelope;

/// A unit that ends in an error this often fails its job.
const MAX_FAILURES: i64 = 3;

/// A unit delivered this often without a word has probably killed each worker that took it.
const MAX_DELIVERIES: i64 = 8;

const PULL_WAIT: Duration = Duration::from_secs(1);
const RETRY_DELAY: Duration = Duration::from_millis(500);
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);

/// The settings that are kept for later units, by the size of their JSON.
const CACHED_SETTING_BYTES: usize = 256 << 20;

/// Tries at storing an outcome on a full broker, which has room again once others are folded.
const TRIES_FOR_ROOM: u32 = 8;

const PULLING: &str = "taking units";
const HANDLING: &str = "fetching or reporting a unit";

struct Worker {
    broker: Broker,
    name: String,
    isa: Isa,
    /// Gives work to the next thread that is free.
    compute: mpsc::Sender<Box<dyn FnOnce() + Send>>,
    settings: Cache<Setting>,
    ended_jobs: broadcast::Sender<String>,
    stop: CancellationToken,
}

/// Works with `threads` threads until `stop`, or until the server proves to be another version.
pub async fn work(
    broker: Broker,
    name: String,
    isa: Isa,
    threads: usize,
    stop: CancellationToken,
) -> Result<(), String> {
    let (compute, assignments) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
    let assignments = Arc::new(Mutex::new(assignments));
    for _ in 0..threads {
        let assignments = assignments.clone();
        let next = move || lock(&assignments).recv().ok();
        let spawned = spawn_compute_thread(move || std::iter::from_fn(next).for_each(|run| run()));
        spawned.map_err(|error| format!("cannot start a thread: {error}"))?;
    }
    let subscribed = broker.client.subscribe(broker.subject("bulletins")).await;
    let bulletins = subscribed.map_err(|error| error.to_string())?;
    let worker = Worker {
        broker,
        name,
        isa,
        compute,
        settings: Cache::new(CACHED_SETTING_BYTES),
        ended_jobs: broadcast::Sender::new(256),
        stop,
    };
    let Some(consumer) = worker.stop.run_until_cancelled(worker.join()).await.transpose()? else {
        return Ok(());
    };
    tracing::info!(worker = worker.name, threads, simd = isa.name(), "worker joined");
    // A few more takers than threads keep a unit ready for each thread that comes free.
    let takers =
        try_join_all((0..threads + threads.div_ceil(4)).map(|_| worker.take_units(&consumer)));
    let outcome = tokio::select! {
        outcome = takers => outcome.map(drop),
        outcome = worker.read(bulletins) => outcome,
        () = worker.beat(threads) => Ok(()),
    };
    worker.announce(0).await;
    let _ = tokio::time::timeout(PULL_WAIT, worker.broker.client.flush()).await;
    outcome
}

/// Refuses the server that wrote `message`, if it is of another version.
fn check_version(message: &[u8]) -> Result<(), String> {
    match serde_json::from_slice(message) {
        Ok(Stamp { version }) if version != compatibility() => Err(format!(
            "this worker's version is incompatible: it is {}, and the server is {version}",
            compatibility()
        )),
        _ => Ok(()),
    }
}

impl Worker {
    /// The queue of units, once a server answers.
    async fn join(&self) -> Result<PullConsumer, String> {
        let mut has_said = false;
        loop {
            if let Some(answer) = self.broker.ask_for_server().await {
                check_version(&answer)?;
                match find_units(&self.broker).await {
                    Ok(consumer) => return Ok(consumer),
                    Err(error) => self.broker.troubles.note(PULLING, error),
                }
            }
            if !std::mem::replace(&mut has_said, true) {
                tracing::info!(namespace = self.broker.options.namespace, "waiting for a server");
            }
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    async fn read(&self, mut bulletins: Subscriber) -> Result<(), String> {
        while let Some(message) = bulletins.next().await {
            check_version(&message.payload)?;
            if let Ok(Bulletin { ended_job: Some(job), .. }) =
                serde_json::from_slice(&message.payload)
            {
                let _ = self.ended_jobs.send(job);
            }
        }
        Err("the connection to NATS has closed".into())
    }

    async fn announce(&self, threads: usize) {
        let (worker, trouble) = (self.name.clone(), self.broker.troubles.lasting());
        let heartbeat = Heartbeat { version: compatibility(), worker, threads, trouble };
        self.broker.announce("workers", &heartbeat).await;
    }

    async fn beat(&self, threads: usize) {
        loop {
            self.announce(threads).await;
            tokio::time::sleep(HEARTBEAT_INTERVAL).await;
        }
    }

    /// Takes one unit at a time. A continuous pull would fetch ahead, and starve other workers.
    async fn take_units(&self, consumer: &PullConsumer) -> Result<(), String> {
        let pull = || async {
            let mut batch = consumer.batch().max_messages(1).expires(PULL_WAIT).messages().await?;
            batch.next().await.transpose()
        };
        let watched = || self.broker.troubles.watch(PULL_WAIT + OVERDUE, pull());
        while let Some(pulled) = self.stop.run_until_cancelled(watched()).await {
            match pulled {
                Ok(message) => {
                    self.broker.troubles.clear(PULLING);
                    if let Some(message) = message {
                        self.handle(&message).await?;
                    }
                }
                Err(error) => {
                    self.broker.troubles.note(PULLING, error);
                    tokio::time::sleep(RETRY_DELAY).await;
                }
            }
        }
        Ok(())
    }

    async fn handle(&self, message: &Message) -> Result<(), String> {
        let (compatible, delivery) =
            (check_version(&message.payload), message.info().map_or(1, |info| info.delivered));
        let answer = match serde_json::from_slice::<Order>(&message.payload) {
            Ok(order) if compatible.is_ok() => tokio::select! {
                answer = self.answer(&order, delivery) => answer,
                () = keep_in_progress(message) => AckKind::Ack,
                () = self.job_ended(&order.job) => AckKind::Ack,
                // Handing a unit back is quicker than having it sent afresh, but counts against it.
                () = self.stop.cancelled() => if delivery == 1 { AckKind::Nak(None) } else { AckKind::Ack },
            },
            _ => AckKind::Ack,
        };
        // If the answer is lost, the unit is delivered again and its report counts once.
        let _ = tokio::time::timeout(PULL_WAIT, message.ack_with(answer)).await;
        compatible
    }

    async fn job_ended(&self, job: &str) {
        let mut ended = self.ended_jobs.subscribe();
        while !ended.recv().await.is_ok_and(|ended| ended == job) {}
    }

    /// Runs and reports an order on its `delivery`-th delivery, and says what becomes of its message.
    async fn answer(&self, order: &Order, delivery: i64) -> AckKind {
        let report = async {
            let (outcome, cpu_seconds) = match delivery {
                ..=MAX_DELIVERIES => self.compute(order).await?,
                _ => {
                    let failure = format!(
                        "it was handed out {MAX_DELIVERIES} times, and no worker lived to finish it"
                    );
                    (Err(failure), 0.0)
                }
            };
            if let Err(error) = &outcome {
                tracing::warn!(job = order.job, delivery, error, "a unit failed");
                if delivery < MAX_FAILURES {
                    return Ok(AckKind::Nak(Some(RETRY_DELAY)));
                }
            }
            let (version, worker) = (compatibility(), self.name.clone());
            let report = Report { version, ticket: order.ticket, worker, cpu_seconds, outcome };
            let payload = serde_json::to_vec(&report)?;
            self.broker.store(StreamKind::Reports, &order.job, payload).await?;
            self.broker.troubles.clear(HANDLING);
            Ok(AckKind::Ack)
        };
        report.await.unwrap_or_else(|error: ClusterError| {
            self.broker.troubles.note(HANDLING, describe(&error));
            AckKind::Ack
        })
    }

    /// The unit's outcome or failure, and its processor time. The outer error is the broker's.
    async fn compute(&self, order: &Order) -> Result<(Result<Parcel, String>, f64), ClusterError> {
        let obtain = async |label: &Option<_>| match label {
            Some(label) => sets::obtain(&self.broker, label).await.map(Some),
            None => Ok(None),
        };
        let (set, given) = (obtain(&order.set).await?, obtain(&order.given).await?);
        let (setting, step) =
            (self.setting(&order.setting).await?, self.broker.unpack(&order.step).await?);
        let unit = Unit { id: order.id, setting: setting.0.clone(), step, set, given };
        let ((done, completion), guard) = (oneshot::channel(), AbandonOnDrop::default());
        let (isa, abandon) = (self.isa, guard.0.clone());
        let run = move || _ = done.send(run_timed(unit, isa, &abandon));
        self.compute.send(Box::new(run)).map_err(|_| "the threads have stopped")?;
        let Completion { outcome, cpu_seconds, .. } =
            completion.await?.ok_or("it was abandoned")?;
        let packed = match outcome {
            Ok(outcome) => self.pack(&order.job, outcome).await?,
            Err(failure) => Err(failure),
        };
        Ok((packed, cpu_seconds))
    }

    /// `outcome` for a report, or a failure if the broker has no room for it.
    async fn pack(
        &self,
        job: &str,
        outcome: Envelope,
    ) -> Result<Result<Parcel, String>, ClusterError> {
        let (json, mut tries) = (serde_json::value::to_raw_value(&outcome)?, 0);
        loop {
            tries += 1;
            match self.broker.pack(job, &json).await {
                Err(error) if is_full(&error) && tries == TRIES_FOR_ROOM => {
                    return Ok(Err(format!("its outcome does not fit: {}", describe(&error))));
                }
                // At random, so that workers that filled the broker together do not do so again.
                Err(error) if is_full(&error) => {
                    tokio::time::sleep(RETRY_DELAY.mul_f64(2.0 * rand::random::<f64>())).await;
                }
                packed => return packed.map(Ok),
            }
        }
    }

    async fn setting(&self, parcel: &Parcel) -> Result<Arc<Setting>, ClusterError> {
        match parcel {
            Parcel::Inline(_) => self.broker.unpack(parcel).await,
            Parcel::Stored(object) => {
                self.settings.get(&object.name, object.bytes, self.broker.unpack(parcel)).await
            }
        }
    }
}

/// Tells the broker that the unit is still being worked on, for as long as it is polled.
async fn keep_in_progress(message: &Message) {
    loop {
        tokio::time::sleep(ACK_WAIT / 4).await;
        let _ = message.ack_with(AckKind::Progress).await;
    }
}
