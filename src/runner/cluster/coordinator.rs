//! The server's side: claim the namespace, then fold reports and note who is working.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::Subscriber;
use async_nats::jetstream::Message;
use futures_util::{StreamExt, TryStreamExt};

use super::broker::{Broker, COMPLAINT, StreamKind};
use super::dispatcher::{Dispatcher, Orders};
use super::error::{ClusterError, describe};
use super::queue::Queue;
use super::streams::Streams;
use super::troubles::Troubles;
use super::wire::{Bulletin, Heartbeat, Report, Stamp, compatibility};
use crate::runner::active::ActiveJob;
use crate::runner::scheduler::Completion;
use crate::runner::{Scheduler, lock};

/// Reports asked for at once, unless the broker allows fewer.
const REPORT_BATCH: usize = 512;

const RETRY_DELAY: Duration = Duration::from_millis(500);

/// A pull that has gone this long without an error works, even if no report has come.
const PULL_PROVEN: Duration = Duration::from_secs(3);

const READING: &str = "reading reports";
const FETCHING: &str = "fetching an outcome";

/// Starts the tasks that run `scheduler`'s units on the cluster.
pub async fn coordinate(broker: Broker, scheduler: Arc<Scheduler>) -> Result<(), String> {
    // Each of two servers would empty the other's queues.
    if broker.ask_for_server().await.is_some() {
        let namespace = &broker.options.namespace;
        return Err(format!(
            "another server uses the namespace {namespace:?}; give this one its own --nats-namespace"
        ));
    }
    let subscribe = async |topic: &str| {
        let subscribed = broker.client.subscribe(broker.subject(topic)).await;
        subscribed.map_err(|error| format!("cannot subscribe on NATS: {error}"))
    };
    tokio::spawn(answer_questions(broker.clone(), subscribe("server").await?));
    let heartbeats = subscribe("workers").await?;
    broker.announce("bulletins", &Bulletin { version: compatibility(), ended_job: None }).await;
    let (streams, orders) = (Streams::set_up(&broker).await?, Orders::default());
    // A subscription that is refused gets no answer of its own, and is not tried again.
    if let Some(complaint) = broker.troubles.latest(COMPLAINT) {
        return Err(format!("cannot use NATS: {complaint}"));
    }
    tokio::spawn(watch(broker.clone(), heartbeats, scheduler.clone()));
    tokio::spawn(Dispatcher::new(&streams, scheduler.clone(), orders.clone()).run());
    let reports = Queue::new(&streams, StreamKind::Reports);
    tokio::spawn(Arc::new(Collector { broker, scheduler, orders }).run(reports));
    Ok(())
}

/// Tells whoever asks that the namespace has a server, and of what version.
async fn answer_questions(broker: Broker, mut questions: Subscriber) {
    let answer = serde_json::to_vec(&Stamp { version: compatibility() }).unwrap_or_default();
    while let Some(question) = questions.next().await {
        if let Some(reply) = question.reply {
            let _ = broker.client.publish(reply, answer.clone().into()).await;
        }
    }
}

/// Notes who is working, and shows the errors that the server or a worker keeps meeting.
async fn watch(broker: Broker, mut heartbeats: Subscriber, scheduler: Arc<Scheduler>) {
    let (workers, mut ticks) = (Troubles::default(), tokio::time::interval(RETRY_DELAY));
    loop {
        tokio::select! {
            Some(message) = heartbeats.next() => {
                note_worker(&message.payload, &scheduler, &workers);
            }
            _ = ticks.tick() => {
                let trouble = broker.troubles.lasting().or_else(|| workers.lasting());
                *lock(&scheduler.outage) =
                    trouble.map(|trouble| format!("the NATS broker is not working: {trouble}"));
            }
        }
    }
}

fn note_worker(heartbeat: &[u8], scheduler: &Scheduler, workers: &Troubles) {
    if let Ok(Heartbeat { version, worker, threads, trouble }) = serde_json::from_slice(heartbeat)
        && version == compatibility()
    {
        scheduler.greet(&worker, threads.min(1 << 16), Some(Instant::now()));
        let activity = format!("worker {worker}");
        match trouble.filter(|_| threads > 0) {
            Some(trouble) => workers.note(&activity, trouble),
            None => workers.clear(&activity),
        }
    }
}

/// Folds reports into their jobs.
struct Collector {
    broker: Broker,
    scheduler: Arc<Scheduler>,
    orders: Orders,
}

impl Collector {
    async fn run(self: Arc<Self>, reports: Queue) {
        loop {
            if let Err(error) = self.read(&reports).await {
                self.broker.troubles.note(READING, describe(&error));
            }
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    async fn read(self: &Arc<Self>, reports: &Queue) -> Result<(), ClusterError> {
        let (_, consumer) = reports.open().await?;
        let batch = match usize::try_from(consumer.cached_info().config.max_batch) {
            Ok(limit @ 1..) => limit.min(REPORT_BATCH),
            _ => REPORT_BATCH,
        };
        // Short pulls with heartbeats notice soon when a restart has taken the consumer away.
        let pull = consumer.stream().max_messages_per_batch(batch).expires(Duration::from_secs(4));
        let mut messages = pull.heartbeat(Duration::from_secs(1)).messages().await?;
        loop {
            match tokio::time::timeout(PULL_PROVEN, messages.try_next()).await {
                Ok(message) => self.accept(&message?.ok_or("the pull has ended")?).await?,
                Err(_no_report) => {}
            }
            self.broker.troubles.clear(READING);
        }
    }

    async fn accept(self: &Arc<Self>, message: &Message) -> Result<(), ClusterError> {
        let report = serde_json::from_slice::<Report>(&message.payload).ok();
        if let Some(report) = report.filter(|report| report.version == compatibility()) {
            let claim = (lock(&self.orders).get_mut(&report.ticket)).map(|order| {
                (order.lease.job.clone(), std::mem::replace(&mut order.is_arriving, true))
            });
            // Fetching a large outcome can take longer than the broker waits for an answer.
            let collector = self.clone();
            match (claim, report.outcome.clone()) {
                (Some((job, false)), _) => {
                    tokio::spawn(async move { collector.fold(&job, report).await });
                }
                // It is a repeat, or belongs to a job or a server that is gone.
                (None, Ok(parcel)) => {
                    tokio::spawn(async move { collector.broker.discard(&parcel).await });
                }
                _ => {}
            }
        }
        message.ack().await
    }

    async fn fold(&self, job: &Arc<ActiveJob>, report: Report) {
        let Report { ticket, worker, cpu_seconds, outcome: parcel, .. } = report;
        let outcome = match &parcel {
            Err(failure) => Some(Err(format!("a work unit failed on worker {worker}: {failure}"))),
            Ok(parcel) => match self.broker.unpack(parcel).await {
                Ok(outcome) => Some(Ok(outcome)),
                Err(error) if error.is::<serde_json::Error>() => {
                    Some(Err(format!("worker {worker} sent an unreadable outcome: {error}")))
                }
                Err(error) => {
                    if !job.is_halted() {
                        self.broker.troubles.note(FETCHING, error);
                    }
                    None
                }
            },
        };
        if let Some(outcome) = outcome {
            self.broker.troubles.clear(FETCHING);
            let order = lock(&self.orders).remove(&ticket);
            if let Some(order) = order {
                let (id, cpu_seconds) = (order.lease.unit.id, cpu_seconds.max(0.0));
                self.scheduler.complete(job, &worker, Completion { id, outcome, cpu_seconds });
                if let Some(step) = &order.step {
                    self.broker.discard(step).await;
                }
            }
        } else if let Some(order) = lock(&self.orders).get_mut(&ticket) {
            // With the report gone and the order unanswered, the dispatcher sends the unit again.
            order.is_arriving = false;
        }
        if let Ok(parcel) = &parcel {
            self.broker.discard(parcel).await;
        }
    }
}
