//! Kept samples and given precoders: what lasts, and what goes.

use std::io::{Read, Write};

use crate::harness::*;

/// Stores a set, and as its precoders of rank 2 some other entries of the same shape.
pub fn add_set_and_precoders(server: &Server, samples: usize) -> (String, String) {
    let set = server.add_channels(&channels_file(samples, 1));
    let reply = server.post(
        &format!("channels/{set}/precoders?feedback_bits=30&axes=slt"),
        channels_file(samples, 2),
    );
    assert_eq!(reply.status, 201, "{}", reply.text());
    (set, reply.json()["id"].as_str().unwrap().into())
}

/// A job that keeps samples of each kind of scheme, with groups that lie across its batches.
pub fn keeping_spec(set: &str, given: &str) -> Value {
    json!({"kind": "rate", "seed": 1, "snr_db": 5, "keep_samples": true, "cdf": true, "stop": {"rel_error": 0},
    "defaults": {"rho": 0.01, "channel": {"set": set}}, "curves": [
        {"precoding": {"scheme": "given", "id": given, "rank": 2}, "users": 2},
        {"precoding": {"scheme": "etype2", "rank": 1}, "each": {"users": [1, 3]}},
        {"precoding": {"scheme": "lte", "rank": 1}, "users": 3},
    ]})
}

/// The result of a job of [`keeping_spec`], and the files of each curve.
pub fn outcome(server: &Server, job: &str) -> (Value, Vec<Vec<u8>>) {
    let file = |curve| {
        let reply = server.get(&format!("{job}/samples.npz?curve={curve}"));
        assert_eq!(reply.status, 200, "{}", reply.text());
        reply.body
    };
    (server.finish(job), (0..4).map(file).collect())
}

#[test]
fn kept_samples_survive_a_kill_and_go_with_their_job() {
    let mut server = Server::start(&["--workers", "1"]);
    let (set, given) = add_set_and_precoders(&server, 150_000);
    let job = server.submit(&keeping_spec(&set, &given));
    until(|| (server.get(&format!("{job}/samples.mat?curve=1")).status == 200).then_some(()));
    server.restart(Signal::KILL, &[]);
    let again = server.submit(&keeping_spec(&set, &given));
    assert!(outcome(&server, &job) == outcome(&server, &again));
    server.get(&format!("{job}/samples.npz?curve=4")).assert_problem(422, "curve");
    assert!([job, again].iter().all(|job| server.delete(job).status == 204));
    server.process.stop(Signal::TERM);
    assert!(sql(&server.database(), "SELECT head FROM job_samples").is_empty());
}

#[test]
fn what_cannot_be_kept_is_refused() {
    let server = Server::start(&["--max-samples-mb", "1"]);
    let spec = |channel| json!({"kind": "rate", "snr_db": 0, "keep_samples": true, "curves": {"antennas": 4, "channel": channel}});
    server.post("jobs", spec(json!({})).to_string()).assert_problem(422, "Gaussian");
    server
        .post("jobs", spec(json!({"model": "cdl-a", "samples": 99_000})).to_string())
        .assert_problem(422, "--max-samples-mb");
    let job = server.submit(&quick_spec());
    server.get(&format!("{job}/samples.npz")).assert_problem(404, "keep_samples");
    server.get(&format!("{job}/result.svg?y=cdf")).assert_problem(422, r#""cdf": true"#);
}

#[test]
fn given_precoders_belong_to_their_set() {
    let server = Server::start(&[]);
    let ((set, given), other) =
        (add_set_and_precoders(&server, 50), server.add_channels(&channels_file(50, 3)));
    let spec = |channel: Value| {
        let curve = json!({"channel": channel, "precoding": {"scheme": "given", "id": given}});
        json!({"kind": "ber", "snr_db": 0, "stop": {"rel_error": 0, "max_frames": 1e14}, "curves": curve})
    };
    for channel in [json!({}), json!({"set": other})] {
        server.post("jobs", spec(channel).to_string()).assert_problem(422, &set);
    }
    server.post("jobs", spec(json!({"set": given})).to_string()).assert_problem(422, "no such set");
    assert_eq!(server.get("channels").json()["channels"].as_array().unwrap().len(), 2);

    let (job, paths) = (
        server.submit(&spec(json!({"set": set}))),
        [format!("channels/{set}"), format!("precoders/{given}")],
    );
    server.frames_beyond(&job, 0);
    paths.iter().for_each(|path| server.delete(path).assert_problem(409, "needs"));
    server.post(&format!("{job}/cancel"), "");
    assert_eq!(server.delete(&paths[0]).status, 204);
    assert!(
        server.get(&paths[1]).status == 404
            && server.get("precoders").json()["precoders"] == json!([])
    );
}

#[test]
fn precoders_for_a_set_that_is_deleted_meanwhile_are_not_kept() {
    let (server, file) = (Server::start(&[]), channels_file(50, 2));
    let set = server.add_channels(&channels_file(50, 1));
    let path = format!("/api/v1/channels/{set}/precoders?feedback_bits=30&axes=slt");
    let headers =
        format!("Content-Length: {}\r\nExpect: 100-continue\r\nConnection: close\r\n", file.len());
    let mut socket = std::net::TcpStream::connect(&server.address).unwrap();
    socket.write_all(head("POST", &path, &headers).as_bytes()).unwrap();
    // The server asks for the body once it has found the set.
    socket.read_exact(&mut [0; 12]).unwrap();
    assert_eq!(server.delete(&format!("channels/{set}")).status, 204);
    socket.write_all(&file).unwrap();
    assert!(rest_of(socket).contains("was deleted during the upload"));
    assert_eq!(server.get("precoders").json()["precoders"], json!([]));
}

#[test]
fn a_cdf_has_a_line_for_each_point_and_hides_by_curve() {
    let server = Server::start(&[]);
    let job = server.submit(&json!({"kind": "rate", "snr_db": [0, 10], "figure": {"y": "cdf"},
        "curves": [{"antennas": 1}, {"antennas": 2}]}));
    server.finish(&job);
    let request =
        json!({"curves": [{"job": job.rsplit('/').next()}], "hide": "1", "format": "json"});
    let figure = server.post("figures", request.to_string()).json();
    let series = figure["series"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(series.iter().map(|one| one["hidden"] == true)),
        [false, false, true, true]
    );
    assert_eq!(
        (&series[1]["legend"], &figure["x"]["field"]),
        (&json!("1 antenna, SNR 10 dB"), &json!("rate"))
    );
    for extension in ["svg", "pdf", "png?dpi=30", "tex", "csv", "mat", "npz"] {
        assert_eq!(server.get(&format!("{job}/result.{extension}")).status, 200);
    }
}
