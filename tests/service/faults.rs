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

/// Long reports on both urban models, for one user and for several.
fn long_report_spec() -> Value {
    let urban =
        |model| json!({"model": model, "samples": 10_000, "frequencies": 4, "receive_antennas": 2});
    json!({"kind": "rate", "seed": 4, "snr_db": [0, 10], "stop": {"rel_error": 0},
    "defaults": {"antennas": 8, "rho": 0.01, "precoding": {"rank": 1}}, "curves": [
        {"channel": urban("uma"), "precoding": {"scheme": "etype2"}, "each": {"users": [1, 3]}},
        {"channel": urban("umi"), "precoding": {"scheme": "staged", "feedback_bits": 40}, "each": {"users": [1, 2]}},
    ]})
}

fn staged_design_spec() -> Value {
    json!({"kind": "design", "scheme": "staged", "antennas": 8, "feedback_bits": 40, "rho": [0, 0.02], "seed": 5,
        "channel": {"model": "uma", "samples": 10_000, "frequencies": 4, "receive_antennas": 1}})
}

/// Predictive and joint feedback, with their trainings, pilot runs and tables of losses.
fn moving_users_spec() -> Value {
    json!({"kind": "rate", "seed": 4, "snr_db": 10, "stop": {"rel_error": 0}, "curves": {"antennas": 8,
        "rho": {"resource_elements": 16, "element_snr_db": 8, "fading": "rayleigh"},
        "channel": {"model": "uma", "samples": 10_000, "frequencies": 4, "receive_antennas": 1},
        "each": {"precoding": [{"scheme": "staged", "predictive": true}, {"scheme": "joint"}]}}})
}

#[test]
#[ignore = "slow"]
fn long_reports_and_staged_designs_survive_kills_with_the_same_numbers() {
    for spec in [long_report_spec(), staged_design_spec(), moving_users_spec()] {
        let mut server = Server::start(&[]);
        let job = server.submit(&spec);
        // By progress and not by time, so that the kills are spread over the job on any machine.
        for share in [0.0, 0.05, 0.2, 0.4, 0.6, 0.8] {
            until(|| server.get(&job).json()["progress"].as_f64().filter(|done| *done >= share));
            server.restart(Signal::KILL, &[]);
        }
        assert_eq!(server.finish(&job), run_alone(&spec));
        server.assert_intact();
    }
}

#[test]
#[ignore = "slow"]
fn long_reports_and_staged_designs_wait_for_room_and_end_with_the_same_numbers() {
    // Each must store several times the room.
    let (kept, long) = (("keep_samples", json!(true)), ("feedback_bits", json!(400)));
    for (mut spec, (field, value)) in [
        (long_report_spec(), kept.clone()),
        (staged_design_spec(), long),
        (moving_users_spec(), kept),
    ] {
        spec[field] = value;
        let mut server = Server::start_with_room(500);
        let job = server.submit(&spec);
        await_full_disk(&server, &job);
        server.restart(Signal::TERM, &[]);
        assert_eq!(server.finish(&job), run_alone(&spec));
        server.assert_intact();
    }
}

#[test]
#[ignore = "slow"]
fn a_full_disk_refuses_staged_uploads_and_figure_options_and_loses_none_that_it_took() {
    let maker = Server::start(&[]);
    let design = maker.finish(&maker.submit(&staged_design_spec()));
    let id = design["codebooks"][0]["id"].as_str().unwrap();
    let file = maker.get(&format!("codebooks/{id}/export.npz")).body;

    let mut server = Server::start_with_room(1000);
    let (job, set) = (server.submit(&quick_spec()), server.add_channels(&channels_file(50, 1)));
    let listed = server.post("codebooks", "1,0\n0,1\n").json()["id"].clone();
    server.finish(&job);
    let uploads = until_full(|number| server.post(&format!("codebooks?name={number}"), &file));
    assert!(!uploads.is_empty());
    let options = |number| json!({"figure_options": {"ylabel": format!("try {number}")}});
    let edits = until_full(|number| server.patch(&job, options(number)));
    let saved = edits.last().map_or(json!({}), |edit| edit.json()["figure_options"].clone());

    let (path, name) =
        (format!("channels/{set}"), |number| json!({"name": format!("name {number}")}));
    let names = until_full(|number| server.patch(&path, name(number)));
    let named = names.last().map_or(Value::Null, |edit| edit.json()["name"].clone());

    // Drawing and exporting need no room.
    for request in [json!({"codebook": listed}), json!({"channel_set": set})] {
        let figure = server.post("figures", request.to_string());
        assert_eq!(figure.status, 200, "{}", figure.text());
    }
    assert_eq!(server.get("/static/font/regular.ttf").status, 200);
    let assert_kept = |server: &Server| {
        assert_eq!(server.get(&job).json()["figure_options"], saved);
        assert_eq!(server.get(&path).json()["name"], named);
        assert_eq!(
            server.get("codebooks").json()["codebooks"].as_array().unwrap().len(),
            1 + uploads.len()
        );
        for upload in &uploads {
            let path = upload.header("location");
            assert!(server.get(path).json() == upload.json());
            assert_eq!(server.get(&format!("{path}/export.mat")).status, 200);
        }
    };
    assert_kept(&server);
    server.restart(Signal::KILL, &[]);
    assert_kept(&server);
    server.assert_intact();
}

/// The answers to `write` before the one that says that the disk is full.
#[track_caller]
fn until_full(write: impl Fn(usize) -> Reply) -> Vec<Reply> {
    let mut replies = Vec::new();
    for reply in (0..200).map(write) {
        if reply.status >= 300 {
            reply.assert_problem(507, "disk");
            return replies;
        }
        replies.push(reply);
    }
    panic!("the disk never filled");
}

#[track_caller]
fn await_full_disk(server: &Server, job: &str) {
    until(|| server.get(job).json()["waiting"].as_str()?.contains("cannot be saved").then_some(()));
}

#[test]
fn a_job_whose_samples_do_not_fit_the_disk_says_so_and_their_files_need_no_room() {
    let mut server = Server::start_with_room(1000);
    let curve = json!({"antennas": 4, "channel": {"model": "cdl-a", "samples": 40_000}, "precoding": {"scheme": "lte"}});
    let spec = json!({"kind": "rate", "seed": 1, "snr_db": 10, "keep_samples": true, "stop": {"rel_error": 0}, "curves": curve});
    let job = server.submit(&spec);
    await_full_disk(&server, &job);
    server.restart(Signal::TERM, &[]);
    assert_eq!(server.finish(&job), run_alone(&spec));
    let files = |server: &Server| {
        ["npz", "mat"].map(|format| server.get(&format!("{job}/samples.{format}")).body)
    };
    let with_room = files(&server);
    server.assert_intact();
    let server = Server::start_in_with_room(server.folder.clone(), 1000, "");
    assert!(with_room[0].len() > 2_000_000 && files(&server) == with_room);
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
    assert_eq!(server.get("jobs?q=ber").json()["jobs"].as_array().unwrap().len(), accepted.len());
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
