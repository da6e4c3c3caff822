//! A broker that is a cluster of nodes.

use super::{await_reason, await_units, bulky_spec};
use crate::broker::{Broker, worker};
use crate::harness::*;

#[test]
#[ignore = "needs nats-server"]
fn a_job_ends_with_the_same_numbers_whichever_node_dies() {
    let mut nodes = Broker::cluster::<3>();
    let urls = nodes.each_ref().map(Broker::url).join(",");
    let flags = ["--workers", "0", "--nats", &urls];
    let mut server = Server::start(&flags);
    assert_eq!(nodes[0].stream("objects").config.num_replicas, 3, "{}", server.log());
    let _worker = worker("only", &["--nats", &urls]);

    // A node leads what it leads until it dies, so each leader dies in one of the turns.
    for (turn, node) in nodes.iter_mut().enumerate() {
        let mut spec = bulky_spec();
        spec["defaults"]["channel"]["seed"] = turn.into();
        spec["snr_db"] = (0..20).collect();
        let job = server.submit(&spec);
        await_units(&server, "only", 2);
        node.process.stop(Signal::KILL);
        assert_eq!(server.get(&job).json()["status"], "running");
        if turn == 2 {
            server.restart(Signal::KILL, &flags);
        }
        assert_eq!(server.finish(&job), run_alone(&spec));
        node.revive();
        node.await_health();
    }
    assert_eq!(nodes[0].stream("units").config.num_replicas, 3);
}

#[test]
#[ignore = "needs nats-server"]
fn a_job_says_why_a_silent_node_holds_it_up_and_ends_with_the_same_numbers() {
    let nodes = Broker::cluster::<3>();
    let urls = nodes.each_ref().map(Broker::url).join(",");
    let server = Server::start(&["--workers", "0", "--nats", &urls, "--nats-replicas", "3"]);
    // Without this node no unit goes out until an election, so the job is sure to wait.
    let leader = nodes[0].stream("units").cluster.unwrap().leader.unwrap();
    let silent = nodes.iter().find(|node| node.name() == leader).unwrap();
    let (_worker, mut spec) = (worker("only", &["--nats", &urls]), bulky_spec());
    spec["snr_db"] = (0..20).collect();
    let job = server.submit(&spec);
    await_units(&server, "only", 2);
    silent.process.signal(Signal::STOP);
    await_reason(&server, &job, "not working: its answers are overdue");
    let expected = run_alone(&spec);
    assert_eq!(server.finish(&job), expected);
}

#[test]
#[ignore = "needs nats-server"]
fn a_cluster_too_small_for_three_replicas_gets_one_and_a_warning() {
    let nodes = Broker::cluster::<2>();
    let mut server = Server::start(&["--nats", &nodes[0].url()]);
    server.finish(&server.submit(&quick_spec()));
    assert!(server.log().contains("refused 3 replicas"), "{}", server.log());
    assert_eq!(nodes[0].stream("units").config.num_replicas, 1);

    server.restart(Signal::TERM, &["--nats", &nodes[0].url(), "--nats-replicas", "2"]);
    assert_eq!(nodes[0].stream("units").config.num_replicas, 2);
}
