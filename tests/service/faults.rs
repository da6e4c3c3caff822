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
fn rate_jobs_and_their_sets_survive_kills_with_the_same_numbers() {
    let [mut server, calm] = [(); 2].map(|()| Server::start(&[]));
    let [job, undisturbed] = [&server, &calm]
        .map(|server| server.submit(&rate_spec(&server.add_channels(&channels_file(5000, 1)))));
    for pause in [0, 50, 300, 1200] {
        std::thread::sleep(Duration::from_millis(pause));
        server.restart(Signal::KILL, &[]);
    }
    let result = server.finish(&job);
    assert_eq!(result, calm.finish(&undisturbed));
    let made = result["curves"][2]["points"][0]["channel_set"].as_str().unwrap();
    let export = format!("channels/{made}/export.npy");
    assert!(
        server.get(&export).status == 200 && server.get(&export).body == calm.get(&export).body
    );
    server.assert_intact();
}

#[test]
fn a_job_whose_set_does_not_fit_the_disk_says_so_and_ends_once_it_does() {
    let mut server = Server::start_with_room(1000);
    let curve = json!({"antennas": 4, "channel": {"model": "cdl-a", "samples": 40_000}});
    let spec = json!({"kind": "rate", "seed": 1, "snr_db": 10, "curves": [curve]});
    let job = server.submit(&spec);
    until(|| {
        server.get(&job).json()["waiting"].as_str()?.contains("cannot be saved").then_some(())
    });
    assert_eq!(server.get("channels").json()["channels"], json!([]));
    server.restart(Signal::TERM, &[]);
    assert_eq!(server.finish(&job), run_alone(&spec));
    assert_eq!(server.get("channels").json()["channels"][0]["samples"], 40_000);
    server.assert_intact();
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
    // Reading, checking and drawing need no room.
    let id = &accepted[0].json()["id"];
    assert_eq!(server.post("figures", json!({"curves": [{"job": id}]}).to_string()).status, 200);
    assert_eq!(server.post("jobs?dry_run=true", quick_spec().to_string()).status, 200);
    let name = |number| json!({"name": format!("name {number}")});
    let job = accepted[0].header("location");
    let failed = (0..100).find(|number| server.patch(job, name(*number)).status == 507).unwrap();
    assert_ne!(server.get(job).json()["name"], name(failed)["name"]);
    server.restart(Signal::TERM, &[]);
    let expected = run_alone(&quick_spec());
    for reply in accepted {
        assert_eq!(server.finish(reply.header("location"))["curves"], expected["curves"]);
    }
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
