//! Kills, signals and failed writes.

use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::harness::*;

fn survives_kills(seed: u64) {
    let mut importance = varied_spec();
    (importance["method"], importance["stop"]) = (json!("importance"), json!({"rel_error": 0.006}));
    let specs = [varied_spec(), importance];
    let mut rng = rand_xoshiro::SplitMix64::seed_from_u64(seed);
    let mut server = Server::start(&[]);
    let jobs = specs.each_ref().map(|spec| server.submit(spec));
    for kill in 0..8 {
        // The first kill comes straight after the 202.
        std::thread::sleep(Duration::from_millis(rng.random_range(0..=900 * kill.min(1))));
        server.restart(Signal::KILL, &[]);
    }
    for (job, spec) in jobs.iter().zip(&specs) {
        assert_eq!(server.finish(job), run_alone(spec));
    }
    server.assert_intact();
}

#[test]
fn jobs_survive_kills_with_the_same_numbers() {
    survives_kills(1);
}

#[test]
#[ignore = "slow"]
fn jobs_survive_kills_at_other_moments() {
    (2..6).for_each(survives_kills);
}

#[test]
fn work_is_kept_across_signals_and_the_database_does_not_grow_with_it() {
    let mut server = Server::start(&[]);
    let (job, mut sizes) = (server.submit(&endless_spec()), Vec::new());
    let mut frames = 0;
    for signal in [Signal::TERM, Signal::INT] {
        frames = server.frames_beyond(&job, 10 * frames + 100_000);
        assert!(server.process.stop(signal).success());
        sizes.push(server.database().metadata().unwrap().len());
        // With no workers, the result can only be what was saved.
        server = Server::start_in(server.folder.clone(), &["--workers", "0"]);
        assert!(server.frames_beyond(&job, 0) >= frames);
        until(|| {
            server.get(&job).json()["waiting"]
                .as_str()
                .filter(|reason| reason.contains("no workers"))
                .map(drop)
        });
        server.restart(Signal::TERM, &[]);
    }
    assert_eq!(sizes[0], sizes[1]);
}

#[test]
fn a_job_that_keeps_dying_with_the_server_is_given_up_and_others_are_not() {
    let idle = ["--workers", "0"];
    let mut server = Server::start(&idle);
    let jobs = [server.submit(&quick_spec()), server.submit(&quick_spec())];
    let failed =
        |server: &Server| jobs.iter().position(|job| server.get(job).json()["status"] == "failed");
    for _ in 0..30 {
        // A start is counted before it is logged.
        let starts = server.log().matches("job started").count();
        server.restart(Signal::KILL, &idle);
        if until(|| {
            failed(&server)
                .map(Some)
                .or((server.log().matches("job started").count() > starts).then_some(None))
        })
        .is_some()
        {
            break;
        }
    }
    let given_up = failed(&server).unwrap();
    assert!(server.ended(&jobs[given_up])["error"].as_str().unwrap().contains("not tried again"));
    server.restart(Signal::KILL, &[]);
    server.finish(&jobs[1 - given_up]);
}

#[test]
fn a_full_disk_gives_errors_and_loses_no_accepted_job() {
    let mut server = Server::start_with_room(400);
    let replies: Vec<Reply> =
        (0..40).map(|_| server.post("jobs", quick_spec().to_string())).collect();
    let (accepted, refused): (Vec<_>, Vec<_>) =
        replies.iter().partition(|reply| reply.status == 202);
    assert!(!accepted.is_empty() && !refused.is_empty());
    refused.iter().for_each(|reply| reply.assert_problem(507, "disk"));
    assert_eq!(server.get("jobs").json()["jobs"].as_array().unwrap().len(), accepted.len());
    server.restart(Signal::TERM, &[]);
    let expected = run_alone(&quick_spec());
    assert!(accepted.iter().all(|reply| server.finish(reply.header("location")) == expected));
    server.assert_intact();
}

#[test]
fn a_server_can_end_with_its_input_and_keeps_its_work() {
    let mut command = std::process::Command::new(BINARY);
    command.arg("--exit-with-stdin").stdin(std::process::Stdio::piped());
    let mut server = Server::launch(&mut command, tempfile::TempDir::new().unwrap().into());
    let job = server.submit(&endless_spec());
    let frames = server.frames_beyond(&job, 0);
    drop(server.process.0.stdin.take());
    assert!(server.process.wait().success());
    let server = Server::start_in(server.folder.clone(), &["--workers", "0"]);
    assert!(server.frames_beyond(&job, 0) >= frames);
}
