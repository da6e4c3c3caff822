//! A stand-in for very many workers: it answers each batch of frames at once, without errors and
//! without computing, so that `cluster.py` can measure what one server can fold. It reports the
//! time that a real worker would have taken, at `FRAME_SECONDS` a frame.

use std::time::Duration;

use async_nats::jetstream::consumer::PullConsumer;
use beamlab_engine::sim::Tally;
use futures_util::TryStreamExt;
use serde_json::{Value, json};

/// The threads that it claims, which set how many units the server keeps out.
const THREADS: usize = 1000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), async_nats::Error> {
    let Ok(url) = std::env::var("BEAMLAB_NATS") else { return Ok(()) };
    let frame_seconds: f64 = std::env::var("FRAME_SECONDS")?.parse()?;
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
        let step = &order["step"]["inline"]["Frames"];
        let [spans, points] = ["spans", "points"].map(|name| step[name].as_array());
        let (spans, points) = spans.zip(points).ok_or("a unit without frames")?;
        let frames = spans.iter().filter_map(|span| span["frames"].as_u64());
        let of_batch =
            |frames| Vec::from_iter(points.iter().map(|at| (at, Tally::of_frames(frames))));
        let tallies: Vec<_> = frames.clone().map(of_batch).collect();
        let report = json!({
            "version": version, "ticket": order["ticket"], "worker": "instant",
            "cpu_seconds": frames.sum::<u64>() as f64 * frame_seconds,
            "outcome": {"Ok": {"inline": {"Tallies": tallies}}},
        });
        let subject = message.subject.replace(".units.", ".reports.");
        jetstream.publish(subject, report.to_string().into()).await?.await?;
        message.ack().await
    };
    messages.try_for_each_concurrent(THREADS, answer).await
}
