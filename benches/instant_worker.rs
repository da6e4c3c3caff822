//! A stand-in for very many workers: it answers each batch of frames at once, without errors and
//! without computing, so that `cluster.py` can measure what one server can fold.

use std::time::Duration;

use async_nats::jetstream::consumer::PullConsumer;
use futures_util::TryStreamExt;
use serde_json::{Value, json};

/// The threads that it claims, which set how many units the server keeps out.
const THREADS: usize = 1000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), async_nats::Error> {
    let Ok(url) = std::env::var("BEAMLAB_NATS") else { return Ok(()) };
    let client = async_nats::connect(url).await?;
    let jetstream = async_nats::jetstream::new(client.clone());
    let stream = jetstream.get_stream("beamlab_default_units").await?;
    let server = client.request("beamlab.default.server", "".into()).await?;
    let version = serde_json::from_slice::<Value>(&server.payload)?["version"].take();
    let heartbeat =
        json!({"version": version, "worker": "instant", "threads": THREADS}).to_string();
    tokio::spawn(async move {
        while client.publish("beamlab.default.workers", heartbeat.clone().into()).await.is_ok() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    });
    let consumer: PullConsumer = stream.get_consumer("beamlab").await?;
    let messages = consumer.messages().await?.err_into();
    let answer = async |message: async_nats::jetstream::Message| {
        let order: Value = serde_json::from_slice(&message.payload)?;
        let frames = &order["step"]["inline"]["Frames"]["frames"];
        let tally =
            json!({"frames": frames, "errors": 0, "squares": 0, "largest": 0, "frame_errors": 0});
        let report = json!({
            "version": version, "ticket": order["ticket"], "worker": "instant", "cpu_seconds": 0,
            "outcome": {"Ok": {"inline": {"Tally": tally}}},
        });
        let subject = message.subject.replace(".units.", ".reports.");
        jetstream.publish(subject, report.to_string().into()).await?.await?;
        message.ack().await
    };
    messages.try_for_each_concurrent(THREADS, answer).await
}
