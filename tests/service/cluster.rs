//! A server, a broker and workers as separate processes.

mod access;
mod limits;
mod nodes;
mod sets;

use std::process::Command;

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{AckKind, Context, Message};
use futures_util::StreamExt;

use crate::broker::{Broker, worker};
use crate::harness::*;

const UNITS: &str = "beamlab_default_units";

fn coordinator(broker: &Broker) -> Server {
    Server::start(&["--workers", "0", "--nats", &broker.url()])
}

/// Waits until the worker `name` has delivered `units` more units.
fn await_units(server: &Server, name: &str, units: u64) {
    let delivered = || {
        let status = server.get("status").json();
        status["workers"].as_array()?.iter().find(|worker| worker["name"] == name)?["units"]
            .as_u64()
    };
    let before = until(delivered);
    until(|| delivered().filter(|now| *now >= before + units));
}

/// Waits until the job's `waiting` holds `cause`.
#[track_caller]
fn await_reason(server: &Server, job: &str, cause: &str) {
    until(|| server.get(job).json()["waiting"].as_str()?.contains(cause).then_some(()));
}

#[track_caller]
fn assert_fails(server: &Server, job: &str, cause: &str) {
    let ended = server.ended(job);
    assert!(ended["error"].as_str().is_some_and(|error| error.contains(cause)), "{ended}");
}

/// What a server that cannot start says.
#[track_caller]
fn server_refusal(flags: &[&str]) -> String {
    let folder = tempfile::TempDir::new().unwrap();
    let database = folder.path().join("beamlab.db");
    refusal(&[&["--listen", "127.0.0.1:0", "--db", database.to_str().unwrap()], flags].concat(), "")
}

/// A little of everything that crosses the broker: blocks of channels, the set that they make,
/// training on it, and a setting too large for a message.
fn bulky_spec() -> Value {
    json!({"kind": "rate", "seed": 3, "snr_db": [0, 10],
    "defaults": {"antennas": 8, "rho": 0.04, "channel": {"model": "cdl-c", "samples": 2000}},
    "curves": [
        {"precoding": {"scheme": "nr", "panel": [2, 2]}},
        {"precoding": {"scheme": "covq", "feedback_bits": 2, "design_snr_db": 10, "starts": 1}},
    ]})
}

async fn take_unit(jetstream: &Context) -> Message {
    let consumer: PullConsumer =
        jetstream.get_stream(UNITS).await.unwrap().get_consumer("beamlab").await.unwrap();
    let pull = consumer.batch().max_messages(1).expires(std::time::Duration::from_secs(60));
    pull.messages().await.unwrap().next().await.unwrap().unwrap()
}

#[test]
#[ignore = "needs nats-server"]
fn the_result_is_that_of_one_process_whoever_is_killed() {
    let mut broker = Broker::start(&[]);
    let (url, mut spec) = (broker.url(), varied_spec());
    spec["stop"]["max_frames"] = 6_000_000.into();
    let mut server = coordinator(&broker);
    let job = server.submit(&spec);
    await_reason(&server, &job, "no workers");

    let mut first = worker("first", &["--nats", &url]);
    await_units(&server, "first", 5);
    assert!(server.get("/metrics").text().contains(r#"beamlab_worker_threads{worker="first"} 1"#));
    first.stop(Signal::KILL);
    let mut second = worker("second", &["--nats", &url]);
    for keep_store in [true, false] {
        await_units(&server, "second", 10);
        broker.restart(keep_store);
    }
    await_units(&server, "second", 10);
    assert_eq!(server.get(&job).json()["status"], "running");
    server.restart(Signal::KILL, &["--workers", "1", "--nats", &url]);
    await_units(&server, "second", 3);
    assert!(second.stop(Signal::TERM).success());
    assert_eq!(server.finish(&job), run_alone(&spec));
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn values_too_large_for_a_message_are_sent_in_chunks() {
    let broker = Broker::start(&[]);
    let (server, _worker) = (coordinator(&broker), worker("only", &["--nats", &broker.url()]));
    // This link's matrix takes more than the broker's megabyte as JSON.
    let row = |i: u32| {
        (0..256)
            .map(move |j| (1.0 + f64::from((i * j) % 7) / 7.0) * if i == j { 999.0 } else { 1.0 })
    };
    let matrix: Vec<Vec<f64>> =
        (0..256).map(|i| row(i).map(|x| x / row(i).sum::<f64>()).collect()).collect();
    let spec = json!({"kind": "ber", "seed": 1, "method": "importance", "snr_db": 8, "curves": [
        {"antennas": 8, "rho": {"matrix": matrix}, "precoding": {"scheme": "nr", "feedback_bits": 8}},
        {"antennas": 8, "rho": 0.04, "precoding": {"scheme": "covq", "feedback_bits": 4, "starts": 1}},
    ]});
    assert!(spec.to_string().len() > 1 << 20);
    assert_eq!(server.finish(&server.submit(&spec)), run_alone(&spec));
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn cancelling_clears_the_queue_and_a_unit_run_twice_counts_once() {
    let broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let endless = server.submit(&endless_spec());
    until(|| (broker.holdings().1 > 0).then_some(()));
    server.post(&format!("{endless}/cancel"), "");
    broker.assert_drains();

    let job = server.submit(&quick_spec());
    broker.as_client(async |jetstream| {
        let unit = take_unit(&jetstream).await;
        jetstream.publish(unit.subject.clone(), unit.payload.clone()).await.unwrap().await.unwrap();
        unit.ack_with(AckKind::Nak(None)).await.unwrap();
        jetstream.client().flush().await.unwrap();
    });
    let _worker = worker("only", &["--nats", &broker.url()]);
    assert_eq!(server.finish(&job), run_alone(&quick_spec()));
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn a_unit_that_always_fails_or_kills_its_worker_ends_its_job() {
    let broker = Broker::start(&[]);
    let (server, mut spec) = (coordinator(&broker), quick_spec());
    spec["snr_db"] = 0.into();
    let assert_ends = |job: &str, cause: &str| {
        let mut only = worker("only", &["--nats", &broker.url()]);
        assert_fails(&server, job, cause);
        broker.assert_drains();
        assert!(only.stop(Signal::TERM).success());
    };
    let deadly = server.submit(&spec);
    broker.as_client(async |jetstream| {
        for _ in 0..8 {
            take_unit(&jetstream).await.ack_with(AckKind::Nak(None)).await.unwrap();
        }
        jetstream.client().flush().await.unwrap();
    });
    assert_ends(&deadly, "no worker lived to finish it");

    let broken = server.submit(&spec);
    broker.as_client(async |jetstream| {
        let unit = take_unit(&jetstream).await;
        let mut order: Value = serde_json::from_slice(&unit.payload).unwrap();
        order["step"] = json!({"inline": "Anneal"});
        jetstream
            .publish(unit.subject.clone(), order.to_string().into())
            .await
            .unwrap()
            .await
            .unwrap();
        // Holding the true unit keeps the server from sending it again meanwhile.
        let holder = tokio::spawn(async move {
            while unit.ack_with(AckKind::Progress).await.is_ok() {
                tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            }
        });
        assert_ends(&broken, "unknown variant `Anneal`");
        holder.abort();
    });
}

#[test]
#[ignore = "needs nats-server"]
fn services_share_a_broker_by_namespace_and_refuse_other_versions() {
    let broker = Broker::start(&[]);
    let (url, idle) = (broker.url(), coordinator(&broker));
    let waiting = idle.submit(&quick_spec());
    let other = Server::start(&["--nats", &url, "--nats-namespace", "other"]);
    other.finish(&other.submit(&quick_spec()));
    assert_eq!(idle.get(&waiting).json()["progress"], 0.0);

    assert!(server_refusal(&["--nats", &url]).contains("--nats-namespace"));
    broker.as_client(async |jetstream| {
        let client = jetstream.client();
        let mut questions = client.subscribe("beamlab.later.server").await.unwrap();
        tokio::spawn(async move {
            while let Some(question) = questions.next().await {
                client
                    .publish(question.reply.unwrap(), r#"{"version": "beamlab 99.0.0"}"#.into())
                    .await
                    .unwrap();
            }
        });
        let refused = refusal(&["worker", "--nats", &url, "--nats-namespace", "later"], "");
        assert!(refused.contains("the server is beamlab 99.0.0"));
    });
}

#[test]
#[ignore = "needs nats-server"]
fn ending_one_job_does_not_strand_the_units_of_another() {
    let broker = Broker::start(&[]);
    let (server, _worker) = (coordinator(&broker), worker("only", &["--nats", &broker.url()]));
    let job = server.submit(&varied_spec());
    for _ in 0..8 {
        let other = server.submit(&endless_spec());
        server.frames_beyond(&other, 0);
        server.delete(&other);
    }
    assert_eq!(server.finish(&job), run_alone(&varied_spec()));
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_outlives_a_broker_that_loses_its_objects_or_its_latest_messages() {
    let mut broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let mut spec = endless_spec();
    spec["curves"] =
        json!({"antennas": 8, "rho": 0.04, "precoding": {"scheme": "nr", "feedback_bits": 8}});
    let job = server.submit(&spec);
    until(|| {
        (broker.stream("objects").state.messages > 0 && broker.stream("units").state.messages > 0)
            .then_some(())
    });
    broker.restart(false);
    let _worker = worker("only", &["--nats", &broker.url()]);
    await_units(&server, "only", 5);

    // A power cut can leave the messages older than the consumer's position among them.
    let stream = broker.folder.path().join("store/jetstream/$G/streams").join(UNITS);
    let shell = |script| {
        assert!(
            Command::new("sh")
                .current_dir(&stream)
                .args(["-c", script])
                .status()
                .unwrap()
                .success()
        )
    };
    broker.process.signal(Signal::STOP);
    shell("cp -r msgs ../../older");
    broker.process.signal(Signal::CONT);
    await_units(&server, "only", 20);
    broker.process.signal(Signal::STOP);
    shell("rm -r msgs && mv ../../older msgs");
    broker.restart(true);
    let frames = server.frames_beyond(&job, 0);
    await_units(&server, "only", 30);
    server.frames_beyond(&job, frames);
}

#[test]
#[ignore = "needs nats-server"]
fn a_worker_waits_for_its_broker_and_says_so() {
    let mut broker = Broker::start(&[]);
    broker.process.stop(Signal::KILL);
    let mut workers = ["patient", "stopped"].map(|name| worker(name, &["--nats", &broker.url()]));
    for worker in &workers {
        until(|| worker.log().contains("waiting for the broker").then_some(()));
    }
    assert!(workers[1].stop(Signal::TERM).success());
    broker.revive();
    let server = coordinator(&broker);
    assert_eq!(server.finish(&server.submit(&quick_spec())), run_alone(&quick_spec()));
}

#[test]
#[ignore = "needs nats-server"]
fn streams_of_another_form_are_replaced() {
    use async_nats::jetstream::stream::{Config, RetentionPolicy};

    let broker = Broker::start(&[]);
    broker.as_client(async |jetstream| {
        for (name, subject, retention) in [
            (UNITS, "beamlab.default.units.*", RetentionPolicy::WorkQueue),
            ("beamlab_default_reports", "beamlab.default.reports.*", RetentionPolicy::WorkQueue),
        ] {
            let (name, subjects) = (name.into(), vec![subject.into()]);
            jetstream
                .create_stream(Config { name, subjects, retention, ..Config::default() })
                .await
                .unwrap();
            let stale = r#"{"version": "beamlab 0.1.0"}"#.into();
            jetstream.publish(subject.replace('*', "j1"), stale).await.unwrap().await.unwrap();
        }
    });
    let server = Server::start(&["--nats", &broker.url()]);
    assert_eq!(server.finish(&server.submit(&quick_spec())), run_alone(&quick_spec()));
    until(|| (broker.holdings() == (3, 0)).then_some(()));
}
