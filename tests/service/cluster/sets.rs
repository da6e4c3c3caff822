//! Channel sets on the broker.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::{assert_fails, await_reason, await_units, coordinator};
use crate::broker::{Broker, worker};
use crate::harness::*;
use crate::samples::{add_set_and_precoders, keeping_spec, outcome};

/// The samples of `channels_file` in one MB.
const SAMPLES_PER_MB: usize = 1 << 14;

/// Each scheme has a pass of its own, so several units are out from the start.
fn rate_spec(set: &str) -> Value {
    json!({"kind": "rate", "seed": 1, "snr_db": [0, 5, 10], "curves": [
        {"antennas": 4, "channel": {"set": set}, "each": {"precoding.scheme": ["lte", "nr", "antenna_selection"]}},
    ]})
}

/// A job that keeps using `set` until it is cancelled.
fn endless_on(set: &str) -> Value {
    let mut spec = endless_spec();
    spec["curves"][0]["channel"] = json!({"set": set});
    spec
}

/// A way to `broker` for one client, which passes 1 MB a second to it and counts the bytes.
fn slow_link(broker: &Broker) -> (String, Arc<AtomicUsize>) {
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), broker.port);
    let url = format!("nats://{}", listener.local_addr().unwrap());
    let received = Arc::new(AtomicUsize::new(0));
    let counter = received.clone();
    std::thread::spawn(move || {
        let client = listener.accept().unwrap().0;
        let broker = TcpStream::connect(("127.0.0.1", port)).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| std::io::copy(&mut &client, &mut &broker));
            let mut buffer = [0; 1 << 16];
            while let Ok(bytes @ 1..) = (&broker).read(&mut buffer)
                && (&client).write_all(&buffer[..bytes]).is_ok()
            {
                counter.fetch_add(bytes, Ordering::Relaxed);
                std::thread::sleep(Duration::from_micros(bytes as u64));
            }
        });
    });
    (url, received)
}

#[test]
#[ignore = "needs nats-server"]
fn moving_users_give_the_numbers_of_one_process() {
    let broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let _workers = ["first", "second"].map(|name| worker(name, &["--nats", &broker.url()]));
    let channels = json!([{"model": "cdl-c", "samples": 2000}, {"model": "umi", "samples": 2000, "instants": 5}]);
    let curves = json!({"antennas": 4, "rho": {"loss": 0.2}, "reports": 2, "delay_ms": 5,
        "each": {"channel": channels, "precoding.scheme": ["nr", "etype2"]}});
    for kind in ["rate", "ber"] {
        let spec = json!({"kind": kind, "seed": 1, "snr_db": 0, "stop": {"max_frames": 2000}, "curves": curves});
        assert_eq!(server.finish(&server.submit(&spec))["curves"], run_alone(&spec)["curves"]);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn trained_long_reports_give_the_numbers_of_one_process() {
    let broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let _workers = ["first", "second"].map(|name| worker(name, &["--nats", &broker.url()]));
    let channel = json!({"model": "umi", "samples": 2000, "panel": [2, 1], "frequencies": 3});
    let spec = json!({"kind": "rate", "seed": 1, "snr_db": 0, "defaults": {"channel": channel, "reports": 4}, "curves": [
        {"rho": {"loss": 0.2}, "precoding": {"scheme": "staged", "predictive": true, "feedback_bits": 30}},
        {"rho": {"resource_elements": 16, "element_snr_db": 5}, "each": {"precoding.scheme": ["joint", "etype2"]}},
    ]});
    assert_eq!(server.finish(&server.submit(&spec))["curves"], run_alone(&spec)["curves"]);
}

#[test]
#[ignore = "needs nats-server"]
fn every_kind_of_job_on_a_cdl_channel_gives_the_numbers_of_one_process() {
    let broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let _workers = ["first", "second"].map(|name| worker(name, &["--nats", &broker.url()]));
    let channel = json!({"model": "cdl-c", "samples": 2000});
    let curves =
        json!([{"antennas": 4, "rho": 0.04, "channel": channel, "precoding": {"scheme": "nr"}}]);
    let specs = [
        json!({"kind": "rate", "seed": 1, "snr_db": [0, 10], "curves": curves}),
        json!({"kind": "ber", "seed": 1, "snr_db": [0, 5], "curves": curves}),
        json!({"kind": "design", "seed": 1, "antennas": 4, "feedback_bits": 3, "rho": 0.04,
            "snr_db": 10, "criterion": "rate", "channel": channel}),
    ];
    for (job, spec) in specs.each_ref().map(|spec| server.submit(spec)).iter().zip(&specs) {
        assert_eq!(server.finish(job), run_alone(spec));
    }
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn given_precoders_and_kept_samples_are_those_of_one_process() {
    let broker = Broker::start(&[]);
    let _workers = ["first", "second"].map(|name| worker(name, &["--nats", &broker.url()]));
    let outcomes = [coordinator(&broker), Server::start(&[])].map(|server| {
        let (set, given) = add_set_and_precoders(&server, 30_000);
        outcome(&server, &server.submit(&keeping_spec(&set, &given)))
    });
    assert!(outcomes[0] == outcomes[1]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_worker_fetches_a_set_once_however_long_that_takes_and_keeps_it() {
    let (broker, file) = (Broker::start(&[]), channels_file(10 * SAMPLES_PER_MB, 1));
    let (server, local) = (coordinator(&broker), Server::start(&[]));
    let spec = rate_spec(&server.add_channels(&file));
    local.add_channels(&file);
    let expected = local.finish(&local.submit(&spec));

    let (url, received) = slow_link(&broker);
    let slow = worker("slow", &["--nats", &url, "--workers", "3"]);
    let job = server.submit(&spec);
    until(|| (received.load(Ordering::Relaxed) > 8 << 20).then_some(()));
    let consumer = broker.as_client(async |jetstream| {
        jetstream.get_stream(super::UNITS).await.unwrap().consumer_info("beamlab").await.unwrap()
    });
    assert_eq!((consumer.num_ack_pending > 1, consumer.num_redelivered), (true, 0));
    assert_eq!(server.finish(&job), expected);
    broker.assert_drains();

    assert_eq!(server.finish(&server.submit(&spec)), expected);
    assert_eq!(received.load(Ordering::Relaxed) >> 20, 10, "{}", slow.log());
}

#[test]
#[ignore = "needs nats-server"]
fn jobs_share_a_set_which_outlives_a_lost_store_and_leaves_with_the_last() {
    let mut broker = Broker::start(&[]);
    let server = Server::start(&["--workers", "1", "--nats", &broker.url()]);
    let spec = endless_on(&server.add_channels(&channels_file(SAMPLES_PER_MB, 1)));
    let jobs = [server.submit(&spec), server.submit(&spec)];
    jobs.iter().for_each(|job| _ = server.frames_beyond(job, 0));
    server.delete(&jobs[0]);
    await_units(&server, "server", 3);
    assert_eq!(broker.stream("objects").state.bytes >> 20, 1);
    let log = server.log();
    assert_eq!((log.matches("is on the broker").count(), log.contains("fetched")), (1, false));

    broker.restart(false);
    let _late = worker("late", &["--nats", &broker.url()]);
    await_units(&server, "late", 1);
    server.delete(&jobs[1]);
    broker.assert_drains();
}

#[test]
#[ignore = "needs nats-server"]
fn a_set_waits_for_room_that_will_come_and_fails_its_job_otherwise() {
    let sized = (Broker::start(&[]), &["--nats-storage-mb", "16"][..]);
    for (broker, flags) in [sized, (Broker::with_account("max_file: 14MB"), &[])] {
        let server = Server::start(&[&["--workers", "1", "--nats", &broker.url()], flags].concat());
        let [first, second, huge] = [9, 10, 15]
            .map(|megabytes| server.add_channels(&channels_file(megabytes * SAMPLES_PER_MB, 1)));
        assert_fails(&server, &server.submit(&rate_spec(&huge)), "raise --nats-storage-mb");

        let holder = server.submit(&endless_on(&first));
        server.frames_beyond(&holder, 0);
        let waiter = server.submit(&rate_spec(&second));
        await_reason(&server, &waiter, "raise --nats-storage-mb");
        server.finish(&server.submit(&quick_spec()));
        server.delete(&holder);
        server.finish(&waiter);
        broker.assert_drains();
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_full_cache_drops_a_set_for_the_next() {
    let broker = Broker::start(&[]);
    let server = coordinator(&broker);
    let only = worker("only", &["--nats", &broker.url(), "--cache-mb", "1"]);
    let sets = [1, 2].map(|seed| server.add_channels(&channels_file(SAMPLES_PER_MB, seed)));
    for (set, fetches) in [(0, 1), (0, 1), (1, 2), (0, 3)] {
        server.finish(&server.submit(&rate_spec(&sets[set])));
        broker.assert_drains();
        assert_eq!(only.log().matches("fetched a channel set").count(), fetches);
    }
}
