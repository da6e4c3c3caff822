//! The server's side: claim the namespace, then fold reports and note who is working.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::Subscriber;
use async_nats::jetstream::Message;
use futures_util::StreamExt;

use super::ClusterError;
use super::broker::{Broker, Queue};
use super::dispatcher::{Dispatcher, Orders};
use super::wire::{Bulletin, Heartbeat, Parcel, Report, Stamp, compatibility};
use crate::runner::scheduler::Completion;
use crate::runner::{Scheduler, lock};

/// Reports asked for at once, and folded side by side when they wait on the object store.
const REPORT_BATCH: usize = 512;

/// Starts the tasks that run `scheduler`'s units on the cluster.
pub async fn coordinate(broker: Broker, scheduler: Arc<Scheduler>) -> Result<(), String> {
    // Each of two servers would empty the other's queues.
    if broker.ask_for_server().await.is_some() {
        let namespace = &broker.namespace;
        return Err(format!(
            "another server uses the namespace {namespace:?}; give this one its own --nats-namespace"
        ));
    }
    let start = async {
        tokio::spawn(answer_questions(
            broker.clone(),
            broker.client.subscribe(broker.subject("server")).await?,
        ));
        broker.announce("bulletins", &Bulletin { version: compatibility(), ended_job: None }).await;
        broker.clear_all().await?;
        broker.ensure(Queue::Reports).await?;
        broker.ensure(Queue::Units).await?;
        Ok::<_, ClusterError>(broker.client.subscribe(broker.subject("workers")).await?)
    };
    let heartbeats = start.await.map_err(|error| {
        format!("cannot set up the queues on NATS (is JetStream on? nats-server -js): {error}")
    })?;
    let orders = Orders::default();
    tokio::spawn(note_workers(heartbeats, scheduler.clone()));
    tokio::spawn(Dispatcher::new(broker.clone(), scheduler.clone(), orders.clone()).run());
    tokio::spawn(async move {
        loop {
            if let Err(error) = fold_reports(&broker, &scheduler, &orders).await {
                tracing::debug!(%error, "the queue of reports is being opened again");
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    });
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

async fn note_workers(mut heartbeats: Subscriber, scheduler: Arc<Scheduler>) {
    while let Some(message) = heartbeats.next().await {
        if let Ok(Heartbeat { version, worker, threads }) = serde_json::from_slice(&message.payload)
            && version == compatibility()
        {
            scheduler.greet(&worker, threads.min(1 << 16), Some(Instant::now()));
        }
    }
}

async fn fold_reports(
    broker: &Broker,
    scheduler: &Scheduler,
    orders: &Orders,
) -> Result<(), ClusterError> {
    let (_, consumer) = broker.ensure(Queue::Reports).await?;
    // Short pulls with heartbeats notice soon when a restart has taken the consumer away.
    let pull =
        consumer.stream().max_messages_per_batch(REPORT_BATCH).expires(Duration::from_secs(4));
    let messages = pull.heartbeat(Duration::from_secs(1)).messages().await?;
    let mut folded = messages
        .map(|message| async { fold(broker, scheduler, orders, message?).await })
        .buffer_unordered(REPORT_BATCH);
    while let Some(result) = folded.next().await {
        result?;
    }
    Ok(())
}

async fn fold(
    broker: &Broker,
    scheduler: &Scheduler,
    orders: &Orders,
    message: Message,
) -> Result<(), ClusterError> {
    let report = serde_json::from_slice::<Report>(&message.payload)
        .ok()
        .filter(|report| report.version == compatibility());
    let job = report
        .as_ref()
        .and_then(|report| Some(lock(orders).get(&report.ticket)?.lease.job.clone()));
    // Anything else is a repeat, or belongs to a job or a server that is gone.
    if let Some((report, job)) = report.zip(job) {
        let outcome = match &report.outcome {
            Err(failure) => {
                Err(format!("a work unit failed on worker {}: {failure}", report.worker))
            }
            Ok(parcel) => match broker.unpack(&job.id, parcel).await {
                Ok(outcome) => Ok(outcome),
                Err(error) if matches!(parcel, Parcel::Inline(_)) => {
                    Err(format!("worker {} sent an unreadable outcome: {error}", report.worker))
                }
                // With the report gone and the order unanswered, the dispatcher sends the unit again.
                Err(_) => return message.ack().await,
            },
        };
        let order = lock(orders).remove(&report.ticket);
        if let Some(order) = order {
            let completion = Completion {
                id: order.lease.unit.id,
                outcome,
                cpu_seconds: report.cpu_seconds.max(0.0),
            };
            scheduler.complete(&job, &report.worker, completion);
            for parcel in order.step.iter().chain(&report.outcome) {
                broker.discard(&job.id, parcel).await;
            }
        }
    }
    message.ack().await
}
