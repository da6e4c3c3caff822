//! Channel sets over HTTP, and what faults leave of them.

use std::io::Write;

use crate::database::start_on;
use crate::harness::*;

/// Samples that fill several chunks: 6.4 MB.
const MANY: usize = 100_000;

/// A database without sets stays well under this size.
const SMALL_BYTES: u64 = 2 << 20;

fn ids(server: &Server) -> Vec<Value> {
    let list = server.get("channels").json();
    list["channels"].as_array().unwrap().iter().map(|set| set["id"].clone()).collect()
}

/// Whether the set's export ends with the entries of `file`.
fn holds(server: &Server, id: &str, file: &[u8]) -> bool {
    server.get(&format!("channels/{id}/export.npy")).body[128..] == file[128..]
}

fn database_bytes(server: &Server) -> u64 {
    server.database().metadata().unwrap().len()
}

#[track_caller]
fn assert_nothing_is_left(mut server: Server) {
    assert_eq!(ids(&server), [] as [Value; 0]);
    until(|| (database_bytes(&server) < SMALL_BYTES).then_some(()));
    server.assert_intact();
    assert_eq!(sql(&server.database(), "SELECT 'a chunk' FROM channel_chunks"), [""; 0]);
    for entry in std::fs::read_dir(server.folder.path()).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(name == "log" || name.starts_with("beamlab.db"), "{name}");
    }
}

#[test]
fn a_set_is_uploaded_listed_exported_and_deleted() {
    let (mut server, file) = (Server::start(&[]), channels_file(MANY, 1));
    let reply = server.post("channels?name=campus&axes=srt", &file);
    let (set, path) = (reply.json(), reply.header("location"));
    let id = set["id"].as_str().unwrap();
    let shape = ["samples", "frequencies", "receive_antennas", "antennas"].map(|name| &set[name]);
    assert_eq!((reply.status, json!(shape)), (201, json!([MANY, 1, 2, 4])));
    let other = server.add_channels(&channels_file(10, 2));

    server.restart(Signal::KILL, &[]);
    assert_eq!(server.get(path).json(), set);
    assert!(holds(&server, id, &file));
    for extension in ["npy", "mat"] {
        let export = server.get(&format!("{path}/export.{extension}"));
        assert!(export.header("content-disposition").contains("campus"));
        let again = server.post("channels", export.body).json();
        assert_eq!((&again["id"], &again["name"]), (&set["id"], &set["name"]));
    }
    assert_eq!(ids(&server), [json!(other), json!(id)]);
    let next = server.get("channels?limit=1").json()["next"].as_str().unwrap().to_owned();
    assert_eq!(server.get(&format!("channels?cursor={next}")).json()["channels"][0]["id"], id);

    assert_eq!(server.delete(path).status, 204);
    for gone in [server.get(path), server.get(&format!("{path}/export.npy")), server.delete(path)] {
        gone.assert_problem(404, "no channel set");
    }
    assert!(holds(&server, &other, &channels_file(10, 2)));
}

#[test]
fn a_set_stays_while_an_unfinished_job_needs_it() {
    let mut server = Server::start(&["--workers", "0"]);
    let id = server.add_channels(&channels_file(100, 1));
    let (job, path) = (server.submit(&rate_spec(&id)), format!("channels/{id}"));
    server.restart(Signal::KILL, &["--workers", "0"]);
    server.delete(&path).assert_problem(409, job.rsplit('/').next().unwrap());
    server.post(&format!("{job}/cancel"), "");
    assert_eq!(server.delete(&path).status, 204);
    for route in ["jobs", "jobs?dry_run=true"] {
        server.post(route, rate_spec(&id).to_string()).assert_problem(422, &id);
    }
}

#[test]
fn deleting_a_set_gives_its_space_back_in_new_and_old_databases() {
    for server in [Server::start(&[]), start_on("release-0.1.0.db")] {
        let files = [1, 2].map(|seed| channels_file(MANY, seed));
        let [first, second] = files.each_ref().map(|file| server.add_channels(file));
        assert!(database_bytes(&server) > 2 * files[0].len() as u64);
        server.delete(&format!("channels/{first}"));
        assert!(database_bytes(&server) < files[0].len() as u64 + SMALL_BYTES);
        assert!(holds(&server, &second, &files[1]));
        server.delete(&format!("channels/{second}"));
        assert_nothing_is_left(server);
    }
}

#[test]
fn uploads_that_are_refused_or_cut_off_leave_nothing() {
    let server = Server::start(&["--max-channels-mb", "2"]);
    let start = |headers: &str| server.connect(&head("POST", "/api/v1/channels", headers));
    assert_eq!(
        status_on(&mut start("Content-Length: 9000000000\r\nExpect: 100-continue\r\n")),
        413
    );
    server.post("channels", channels_file(MANY, 1)).assert_problem(413, "--max-channels-mb");
    let mut undeclared = start("Transfer-Encoding: chunked\r\n");
    undeclared.write_all(&[&b"300000\r\n"[..], &vec![0; 3 << 20]].concat()).unwrap();
    assert_eq!(status_on(&mut undeclared), 413);

    let file = channels_file(30_000, 1);
    server.post("channels?axis=srt", &file).assert_problem(422, "did you mean axes");
    server.post("channels?normalise=never", &file).assert_problem(422, "sample");
    assert_eq!(server.post("channels", &file[..1 << 20]).status, 400);
    let mut cut = start(&format!("Content-Length: {}\r\n", file.len()));
    cut.write_all(&file[..1 << 20]).unwrap();
    drop(cut);
    assert_nothing_is_left(server);
}

/// Sends a set of 38 MB, and returns the connection once its first chunks are in the database.
fn half_stored(server: &Server) -> std::net::TcpStream {
    let file = channels_file(6 * MANY, 1);
    let length = format!("Content-Length: {}\r\n", file.len());
    let mut socket = server.connect(&head("POST", "/api/v1/channels", &length));
    socket.write_all(&file).unwrap();
    until(|| (database_bytes(server) > SMALL_BYTES).then_some(()));
    socket
}

#[test]
fn a_kill_while_a_set_is_stored_leaves_all_of_it_or_nothing() {
    let mut server = Server::start(&[]);
    let _socket = half_stored(&server);
    server.restart(Signal::KILL, &[]);
    // On a very busy machine the kill may come after the last chunk.
    for id in ids(&server).iter().filter_map(Value::as_str) {
        assert!(holds(&server, id, &channels_file(6 * MANY, 1)));
        server.delete(&format!("channels/{id}"));
    }
    assert_nothing_is_left(server);
}

#[test]
fn a_client_that_leaves_while_its_set_is_stored_leaves_all_of_it_or_nothing() {
    let server = Server::start(&[]);
    drop(half_stored(&server));
    until(|| {
        for id in ids(&server).iter().filter_map(Value::as_str) {
            server.delete(&format!("channels/{id}"));
        }
        (database_bytes(&server) < SMALL_BYTES).then_some(())
    });
    assert_nothing_is_left(server);
}

#[test]
fn a_full_disk_refuses_a_set_and_is_left_with_its_room() {
    let server = Server::start_with_room(10_000);
    server.post("channels", channels_file(2 * MANY, 1)).assert_problem(507, "disk");
    let files = [1, 2].map(|seed| channels_file(MANY, seed));
    let first = server.add_channels(&files[0]);
    // This one fits as a file, and not in the database.
    server.post("channels", &files[1]).assert_problem(507, "disk");
    assert!(holds(&server, &first, &files[0]));
    assert!(database_bytes(&server) < files[0].len() as u64 + SMALL_BYTES);
    server.finish(&server.submit(&quick_spec()));
    server.delete(&format!("channels/{first}"));
    server.delete(&format!("channels/{}", server.add_channels(&files[1])));
    assert_nothing_is_left(server);
}

#[test]
fn a_standard_codebook_takes_a_sets_own_panel_and_never_guesses_one() {
    let server = Server::start(&[]);
    let on = |channel: Value, panel: Value| {
        let curve = json!({"channel": channel, "precoding": {"scheme": "nr", "panel": panel}});
        json!({"kind": "rate", "seed": 1, "snr_db": 10, "curves": curve})
    };
    let point =
        |spec: Value| server.finish(&server.submit(&spec))["curves"][0]["points"][0].clone();
    let drawn = point(on(json!({"model": "umi", "panel": [2, 2], "samples": 200}), Value::Null));
    assert_eq!(point(on(json!({"set": drawn["channel_set"]}), Value::Null)), drawn);

    let export =
        server.get(&format!("channels/{}/export.npy", drawn["channel_set"].as_str().unwrap()));
    let uploaded = json!({"set": server.add_channels(&export.body)});
    server
        .post("jobs", on(uploaded.clone(), Value::Null).to_string())
        .assert_problem(422, "[[4, 1], [2, 2]]");
    assert_eq!(point(on(uploaded, json!([2, 2])))["codebook"], drawn["codebook"]);
}
