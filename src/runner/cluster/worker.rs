//! A worker: take a unit from the queue, run it, report, acknowledge. It holds no state.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{AckKind, Message};
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::ClusterError;
use super::broker::{ACK_WAIT, Broker, Queue};
use super::wire::{Heartbeat, Order, Parcel, Report, Stamp, compatibility};
use crate::runner::lock;
use crate::runner::pool::{run_timed, spawn_compute_thread};
use crate::runner::scheduler::Completion;
use crate::simd::Isa;
use crate::study::unit::{Setting, Unit};

/// A unit that ends in an error this often fails its job.
const MAX_FAILURES: i64 = 3;

/// A unit delivered this often without a word has probably killed each worker that took it.
const MAX_DELIVERIES: i64 = 8;

const PULL_WAIT: Duration = Duration::from_secs(1);
const RETRY_DELAY: Duration = Duration::from_millis(500);
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
const CACHED_SETTINGS: usize = 32;

type Assignment = (Unit, oneshot::Sender<Completion>);

struct Worker {
    broker: Broker,
    name: String,
    compute: mpsc::Sender<Assignment>,
    /// Settings from the object store, newest first.
    settings: Mutex<VecDeque<(String, Arc<Setting>)>>,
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
    let (compute, assignments) = mpsc::channel::<Assignment>();
    let (assignments, abandon) =
        (Arc::new(Mutex::new(assignments)), Arc::new(AtomicBool::new(false)));
    for _ in 0..threads {
        let (assignments, abandon) = (assignments.clone(), abandon.clone());
        let next = move || lock(&assignments).recv().ok();
        let spawned = spawn_compute_thread(move || {
            while let Some((unit, done)) = next() {
                run_timed(unit, isa, &abandon).map(|completion| done.send(completion));
            }
        });
        spawned.map_err(|error| format!("cannot start a thread: {error}"))?;
    }
    let worker = Worker { broker, name, compute, settings: Mutex::default(), stop };
    let Some(consumer) = worker.join().await? else { return Ok(()) };
    tracing::info!(worker = worker.name, threads, simd = isa.name(), "worker joined");
    // A few more takers than threads keep a unit ready for each thread that comes free.
    let takers =
        try_join_all((0..threads + threads.div_ceil(4)).map(|_| worker.take_units(&consumer)));
    let outcome = tokio::select! {
        outcome = takers => outcome.map(drop),
        () = worker.beat(threads) => Ok(()),
    };
    abandon.store(true, Ordering::Relaxed);
    worker.announce(0).await;
    let _ = tokio::time::timeout(PULL_WAIT, worker.broker.client.flush()).await;
    outcome
}

fn refusal(server: &str) -> String {
    format!(
        "this worker's version is incompatible: it is {}, and the server is {server}",
        compatibility()
    )
}

impl Worker {
    /// The queue of units, once a server has made it. `None` if stopped first.
    async fn join(&self) -> Result<Option<PullConsumer>, String> {
        let found = self.stop.run_until_cancelled(async {
            for attempt in 0u64.. {
                match self.broker.find_units().await {
                    Ok(found) => return Some(found),
                    Err(error) if attempt == 0 => tracing::info!(%error, namespace = self.broker.namespace, "waiting for a server"),
                    Err(_) => {}
                }
                tokio::time::sleep(RETRY_DELAY).await;
            }
            None
        });
        match found.await.flatten() {
            Some((version, _)) if version != compatibility() => Err(refusal(&version)),
            found => Ok(found.map(|(_, consumer)| consumer)),
        }
    }

    async fn announce(&self, threads: usize) {
        let heartbeat = Heartbeat { version: compatibility(), worker: self.name.clone(), threads };
        let payload = serde_json::to_vec(&heartbeat).unwrap_or_default();
        let publish = self.broker.client.publish(self.broker.subject("workers"), payload.into());
        let _ = tokio::time::timeout(PULL_WAIT, publish).await;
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
        while let Some(pulled) = self.stop.run_until_cancelled(pull()).await {
            match pulled {
                Ok(Some(message)) => self.handle(&message).await?,
                Ok(None) => {}
                Err(error) => {
                    tracing::debug!(%error, "no unit could be pulled");
                    tokio::time::sleep(RETRY_DELAY).await;
                }
            }
        }
        Ok(())
    }

    async fn handle(&self, message: &Message) -> Result<(), String> {
        let version = serde_json::from_slice::<Stamp>(&message.payload).map(|stamp| stamp.version);
        let answer = match (&version, serde_json::from_slice::<Order>(&message.payload)) {
            (Ok(version), _) if *version != compatibility() => AckKind::Nak(None),
            (_, Ok(order)) => tokio::select! {
                answer = self.answer(&order, message.info().map_or(1, |info| info.delivered)) => answer,
                () = keep_in_progress(message) => AckKind::Nak(None),
                () = self.stop.cancelled() => AckKind::Nak(None),
            },
            (_, Err(error)) => {
                tracing::warn!(%error, "a message on the queue is not a unit");
                AckKind::Ack
            }
        };
        // If the answer is lost, the unit is delivered again and its report counts once.
        let _ = tokio::time::timeout(PULL_WAIT, message.ack_with(answer)).await;
        version
            .ok()
            .filter(|version| *version != compatibility())
            .map_or(Ok(()), |version| Err(refusal(&version)))
    }

    /// Runs and reports an order on its `delivery`-th delivery, and says what becomes of its message.
    async fn answer(&self, order: &Order, delivery: i64) -> AckKind {
        let computed = match delivery {
            ..=MAX_DELIVERIES => self.compute(order).await.map_err(|error| error.to_string()),
            _ => Err(format!(
                "it was handed out {MAX_DELIVERIES} times, and no worker lived to finish it"
            )),
        };
        if let Err(error) = &computed {
            tracing::warn!(job = order.job, delivery, error, "a unit failed");
            if delivery < MAX_FAILURES {
                return AckKind::Nak(Some(RETRY_DELAY));
            }
        }
        let report = Report {
            version: compatibility(),
            ticket: order.ticket,
            worker: self.name.clone(),
            cpu_seconds: computed.as_ref().map_or(0.0, |(_, cpu_seconds)| *cpu_seconds),
            outcome: computed.map(|(parcel, _)| parcel),
        };
        match self.broker.enqueue(Queue::Reports, &order.job, &report).await {
            Ok(_) => AckKind::Ack,
            Err(_) => AckKind::Nak(Some(RETRY_DELAY)),
        }
    }

    async fn compute(&self, order: &Order) -> Result<(Parcel, f64), ClusterError> {
        let (setting, step) =
            (self.setting(order).await?, self.broker.unpack(&order.job, &order.step).await?);
        let (done, completion) = oneshot::channel();
        self.compute
            .send((Unit { id: order.id, setting, step }, done))
            .map_err(|_| "the threads have stopped")?;
        let Completion { outcome, cpu_seconds, .. } = completion.await?;
        Ok((self.broker.pack(&order.job, "outcome", &outcome?).await?, cpu_seconds))
    }

    async fn setting(&self, order: &Order) -> Result<Arc<Setting>, ClusterError> {
        let Parcel::Stored(name) = &order.setting else {
            return self.broker.unpack(&order.job, &order.setting).await;
        };
        if let Some((_, setting)) = lock(&self.settings).iter().find(|(cached, _)| cached == name) {
            return Ok(setting.clone());
        }
        let setting: Arc<Setting> = self.broker.unpack(&order.job, &order.setting).await?;
        let mut cache = lock(&self.settings);
        cache.truncate(CACHED_SETTINGS - 1);
        cache.push_front((name.clone(), setting.clone()));
        Ok(setting)
    }
}

/// Tells the broker that the unit is still being worked on, for as long as it is polled.
async fn keep_in_progress(message: &Message) {
    loop {
        tokio::time::sleep(ACK_WAIT / 4).await;
        let _ = message.ack_with(AckKind::Progress).await;
    }
}
