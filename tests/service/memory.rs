//! What jobs hold and cost, and sets that are too large to hold.

use crate::harness::*;

/// A job that holds a set of 48 MB, and runs until it is cancelled.
fn holding(seed: u64) -> Value {
    let channel = json!({"model": "cdl-d", "panel": [8, 2], "receive_antennas": 4, "frequencies": 16, "samples": 3000, "seed": seed});
    json!({"kind": "ber", "snr_db": 0, "stop": {"rel_error": 0, "max_frames": 1e14},
        "curves": {"channel": channel, "precoding": {"scheme": "nr"}}})
}

fn once(server: &Server, job: &str, is_so: impl Fn(&Value) -> bool) -> Value {
    until(|| Some(server.get(job).json()).filter(&is_so))
}

fn cost(server: &Server, spec: &Value) -> Value {
    server.post("jobs?dry_run=true", spec.to_string()).json()["cost"].clone()
}

#[test]
fn a_job_waits_for_memory_and_one_that_could_never_fit_is_refused() {
    let needed = cost(&Server::start(&[]), &holding(0))["memory_mb"].as_u64().unwrap();
    let server = Server::start(&["--max-memory-mb", &(needed + 30).to_string()]);
    let first = server.submit(&holding(0));
    once(&server, &first, |job| job["status"] == "running");
    let second = server.submit(&holding(1));
    let waiting = once(&server, &second, |job| job["waiting"].is_string());
    assert!(
        waiting["status"] == "queued" && waiting["waiting"].to_string().contains("--max-memory-mb")
    );
    server.post(&format!("{first}/cancel"), "");
    once(&server, &second, |job| job["status"] == "running" && job["waiting"].is_null());

    let mut both = holding(0);
    both["curves"]["each"] = json!({"channel.seed": [0, 1]});
    let refusal = server.post("jobs", both.to_string());
    assert!(refusal.status == 422 && refusal.text().contains("--max-memory-mb"));
}

#[test]
fn a_job_keeps_its_share_until_its_end_is_saved() {
    let server = Server::start_with_room_and(1000, "--max-memory-mb 100");
    let curve = json!({"channel": holding(0)["curves"]["channel"], "precoding": {"scheme": "ideal_beamforming"}});
    let keeping = json!({"kind": "rate", "snr_db": 0, "keep_samples": true, "curves": curve});
    let first = server.submit(&keeping);
    once(&server, &first, |job| job["waiting"].to_string().contains("cannot be saved"));
    // The refusal comes after the job has stopped, and has failed for seconds to save its end.
    server.post(&format!("{first}/cancel"), "").assert_problem(503, "not saved yet");
    let second = once(&server, &server.submit(&holding(1)), |job| job["waiting"].is_string());
    assert!(second["waiting"].to_string().contains("--max-memory-mb"), "{second}");
}

#[test]
fn a_dry_run_counts_the_trainings_that_are_left() {
    let server = Server::start(&[]);
    let covq = json!({"antennas": 2, "precoding": {"scheme": "covq", "feedback_bits": 1, "starts": 1}, "each": {"rho": [0, 0.1]}});
    let spec = |snr_db| json!({"kind": "rate", "snr_db": snr_db, "curves": covq});
    let before = cost(&server, &spec(json!([0, 5, 10])));
    assert!(before["trainings"] == 6 && before["cpu_seconds"].as_f64() > Some(0.0));
    server.finish(&server.submit(&spec(json!(5))));
    assert_eq!(cost(&server, &spec(json!([0, 5, 10])))["trainings"], 4);
}

#[test]
fn a_large_set_is_kept_as_its_model_and_still_exports() {
    let server = Server::start(&[]);
    let spec = |channel| json!({"kind": "rate", "seed": 1, "snr_db": 0, "stop": {"max_frames": 64}, "curves": {"channel": channel}});
    let model = json!({"model": "uma", "samples": 10_100});
    let result = server.finish(&server.submit(&spec(model.clone())));
    let point = &result["curves"][0]["points"][0];
    assert_eq!(&run_alone(&spec(model))["curves"][0]["points"][0], point);
    let set = point["channel_set"].as_str().unwrap();
    assert_eq!(
        &server.finish(&server.submit(&spec(json!({"set": set}))))["curves"][0]["points"][0],
        point
    );
    let record = server.get(&format!("channels/{set}")).json();
    assert_eq!((&record["samples"], &record["model_scale"]), (&json!(10_100), &json!(1.0)));

    let file = server.get(&format!("channels/{set}/export.npy")).body;
    assert_eq!(file.len(), 128 + 10_100 * 13_312);
    let last = file[file.len() - 13_312..]
        .as_chunks()
        .0
        .iter()
        .map(|part| f32::from_le_bytes(*part).powi(2));
    assert!((last.sum::<f32>() / 1664.0 - 1.0).abs() < 1e-4);
}

#[test]
fn a_models_set_takes_no_room_and_those_of_a_sweep_go_with_its_job() {
    let mut server = Server::start(&[]);
    let curve =
        json!({"antennas": 8, "channel": {"model": "cdl-c", "frequencies": 2, "samples": 50}});
    let sweeping = json!({"kind": "rate", "seed": 1, "snr_db": 0, "curves": curve,
        "sweep": {"field": "channel.delay_spread_ns", "values": "10:10:200"}});
    let jobs = [(); 2].map(|()| server.submit(&sweeping));
    let points = server.finish(&jobs[0])["curves"][0]["points"].clone();
    assert_eq!(server.finish(&jobs[1])["curves"][0]["points"], points);
    let set = |at: usize| format!("channels/{}", points[at]["channel_set"].as_str().unwrap());
    assert_eq!(server.get("channels").json()["channels"], json!([]));
    server.patch(&set(0), json!({"name": "mine"}));

    server.restart(Signal::KILL, &[]);
    let on_set = json!({"kind": "rate", "seed": 1, "snr_db": 0, "curves": {"channel": {"set": points[0]["channel_set"]}}});
    assert_eq!(
        server.finish(&server.submit(&on_set))["curves"][0]["points"][0]["rate"],
        points[0]["rate"]
    );
    for (job, status) in jobs.iter().zip([200, 404]) {
        server.delete(job);
        assert_eq!(server.get(&format!("{}/export.npy", set(1))).status, status);
    }
    assert_eq!(server.get("channels").json()["channels"][0]["name"], "mine");
    server.process.stop(Signal::TERM);
    assert_eq!(sql(&server.database(), "SELECT id FROM channel_sets").len(), 1);
    assert!(sql(&server.database(), "SELECT 'a chunk' FROM channel_chunks").is_empty());
}
