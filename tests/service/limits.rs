//! Each limit refuses by name, and can be set.

use crate::harness::*;

#[test]
fn a_spec_past_a_limit_is_refused_by_its_flag() {
    let flags = "--max-body-mb 1 --max-codebook-mb 2 --max-nesting 5 --max-curves 2 --max-points 3 \
        --max-frame-symbols 200 --max-training-samples 5000 --max-training-mb 1";
    let server = Server::start(&flags.split(' ').collect::<Vec<_>>());
    let ber = |snr_db: Value, curves: Value| {
        server.post("jobs", json!({"kind": "ber", "snr_db": snr_db, "curves": curves}).to_string())
    };
    let covq = |name: &str, value: u32| json!({"antennas": 8, "precoding": {"scheme": "covq", "feedback_bits": 5, name: value}});
    server.post("jobs", vec![b' '; 3 << 20]).assert_problem(413, "--max-body-mb");
    server.post("codebooks", vec![b' '; 3 << 20]).assert_problem(413, "--max-codebook-mb");
    server.post("codebooks", "[".repeat(100_000)).assert_problem(400, "--max-nesting");
    ber(json!(0), json!(vec![json!({"antennas": 1}); 3])).assert_problem(422, "--max-curves");
    ber(json!([0, 1, 2, 3]), json!({"antennas": 1})).assert_problem(422, "--max-points");
    ber(json!(0), json!({"antennas": 1, "frame_symbols": 201}))
        .assert_problem(422, "--max-frame-symbols");
    ber(json!(0), covq("training_samples", 5001)).assert_problem(422, "--max-training-samples");
    ber(json!(0), covq("starts", 100)).assert_problem(422, "--max-training-mb");
    assert_eq!(ber(json!([0, 1, 2]), json!({"antennas": 1, "frame_symbols": 200})).status, 202);
}

#[test]
fn jobs_wait_for_a_slot_and_the_queue_and_streams_fill() {
    let server =
        Server::start(&["--max-running-jobs", "1", "--max-queued-jobs", "3", "--max-streams", "1"]);
    let running = server.submit(&endless_spec());
    server.frames_beyond(&running, 0);
    let (dropped, next) = (server.submit(&quick_spec()), server.submit(&quick_spec()));
    server.post("jobs", quick_spec().to_string()).assert_problem(429, "--max-queued-jobs");
    assert_eq!(server.get(&next).json()["status"], "queued");

    let mut stream = server.connect(&head("GET", &format!("{running}/events"), ""));
    assert_eq!(status_on(&mut stream), 200);
    server.get(&format!("{running}?wait=1")).assert_problem(429, "--max-streams");
    drop(stream);
    until(|| (server.get(&format!("{running}?wait=0.01")).status == 200).then_some(()));

    server.post(&format!("{dropped}/cancel"), "");
    let point = &server.result(&dropped)["curves"][0]["points"][0];
    assert!(point["stop"] == "cancelled" && point["ber"].is_null());
    server.delete(&running);
    server.finish(&next);
}
