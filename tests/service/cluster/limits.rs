//! Brokers and accounts with limits.

use super::{UNITS, assert_fails, bulky_spec, server_refusal};
use crate::broker::{Broker, worker};
use crate::harness::*;

/// The bytes that the three streams reserve.
fn reserved(broker: &Broker) -> i64 {
    ["units", "reports", "objects"].map(|kind| broker.stream(kind).config.max_bytes).iter().sum()
}

#[test]
#[ignore = "needs nats-server"]
fn the_tightest_limits_on_pulls_and_messages_change_no_number() {
    let broker = Broker::with_config(
        "max_payload: 4096\njetstream { limits { max_request_batch: 1, max_ack_pending: 2 } }\n",
    );
    let server = Server::start(&["--workers", "0", "--nats", &broker.url()]);
    let _worker = worker("only", &["--nats", &broker.url(), "--workers", "2"]);
    assert_eq!(server.finish(&server.submit(&bulky_spec())), run_alone(&bulky_spec()));
    broker.assert_drains();
    let consumer = broker.as_client(async |jetstream| {
        jetstream.get_stream(UNITS).await.unwrap().consumer_info("beamlab").await.unwrap()
    });
    assert_eq!(consumer.config.max_ack_pending, 2);
    assert!(server.log().contains("only 2 units run at once"));
}

#[test]
#[ignore = "needs nats-server"]
fn streams_get_a_size_if_the_account_requires_it_or_a_flag_gives_it() {
    let broker = Broker::with_account("max_bytes_required: true, max_file: 100MB");
    let url = broker.url();
    let refused = server_refusal(&["--nats", &url, "--nats-storage-mb", "200"]);
    assert!(refused.contains("lower --nats-storage-mb"), "{refused}");
    assert_eq!(broker.holdings(), (0, 0));

    let mut server = Server::start(&["--nats", &url]);
    assert_eq!(reserved(&broker), 64 << 20);
    server.finish(&server.submit(&bulky_spec()));
    server.restart(Signal::TERM, &["--nats", &url, "--nats-storage-mb", "96"]);
    assert_eq!(reserved(&broker), 96 << 20);

    let per_stream = Broker::with_account("max_bytes_required: true, disk_max_stream_bytes: 20MB");
    let _server = Server::start(&["--nats", &per_stream.url()]);
    assert_eq!(reserved(&per_stream), 16 << 20);
}

#[test]
#[ignore = "needs nats-server"]
fn a_broker_that_refuses_the_stream_of_objects_fails_only_the_jobs_that_need_it() {
    let broker = Broker::with_account("max_streams: 2");
    let server = Server::start(&["--nats", &broker.url()]);
    let (needy, modest) = (server.submit(&varied_spec()), server.submit(&quick_spec()));
    server.finish(&modest);
    assert_fails(&server, &needy, "maximum number of streams");
}

#[test]
#[ignore = "needs nats-server"]
fn a_server_that_cannot_have_its_streams_says_what_to_change() {
    let alone = Broker::start(&[]);
    let refused = server_refusal(&["--nats", &alone.url(), "--nats-replicas", "3"]);
    assert!(
        refused.contains("--nats-replicas") && !refused.contains("is JetStream on"),
        "{refused}"
    );

    let plain = Broker::with_config(
        "accounts { A { users: [{user: a, password: a}] } }\nno_auth_user: a\n",
    );
    let refused = server_refusal(&["--nats", &plain.url()]);
    assert!(refused.contains("turn JetStream on for this account"), "{refused}");
}
