//! Connections that do nothing are closed, and those that work slowly are not.

use std::io::Write;
use std::time::Duration;

use crate::harness::*;

#[test]
fn silent_stalled_and_idle_connections_are_closed() {
    let server = Server::start(&["--idle-seconds", "1", "--token", "t"]);
    let post = head("POST", "/api/v1/jobs", "Authorization: Bearer t\r\nContent-Length: 9\r\n");
    let [silent, half, stalled, idle] =
        ["", "GET / HTTP/1.1\r\nHo", &(post + "{"), &head("GET", "/healthz", "")]
            .map(|text| server.connect(text));
    assert_eq!([rest_of(silent), rest_of(half)], ["", ""]);
    assert!(rest_of(stalled).starts_with("HTTP/1.1 408"));
    assert!(rest_of(idle).ends_with("ok\n"));

    // Each byte comes in good time, but the head as a whole does not.
    let mut trickle = server.connect("GET / HTTP/1.1\r\nX: ");
    until(|| trickle.write_all(b"x").err());
}

#[test]
fn a_client_that_takes_no_answers_loses_its_place() {
    let server = Server::start(&["--idle-seconds", "1", "--max-connections", "1"]);
    let mut deaf = server.connect(&head("GET", "/docs/swagger-ui-bundle.js", "").repeat(40));
    assert_eq!(status_on(&mut deaf), 200);
    until(|| (server.get("/healthz").status == 200).then_some(()));
}

#[test]
fn slow_uploads_long_polls_and_event_streams_outlast_the_timeout() {
    let server = Server::start(&["--idle-seconds", "2", "--workers", "0"]);
    let job = server.submit(&quick_spec());
    let mut poll = server.connect(&head("GET", &format!("{job}?wait=100"), ""));
    let events = server.connect(&head("GET", &format!("{job}/events"), "Connection: close\r\n"));
    let spec = quick_spec().to_string();
    let length = format!("Content-Length: {}\r\n", spec.len());
    let mut upload = server.connect(&head("POST", "/api/v1/jobs", &length));
    for byte in spec.bytes() {
        std::thread::sleep(Duration::from_secs(3) / spec.len() as u32);
        upload.write_all(&[byte]).unwrap();
    }
    assert_eq!(status_on(&mut upload), 202);
    server.post(&format!("{job}/cancel"), "");
    assert_eq!(status_on(&mut poll), 200);
    assert!(rest_of(events).contains(r#""status":"cancelled""#));
}

#[test]
fn at_the_limit_a_silent_connection_makes_way_and_a_working_one_does_not() {
    let server = Server::start(&["--max-connections", "2", "--idle-seconds", "1000"]);
    let silent = [server.connect(""), server.connect("GET /")];
    let working = [(); 2].map(|()| {
        let mut socket = server.connect(&head("GET", "/healthz", ""));
        assert_eq!(status_on(&mut socket), 200);
        socket
    });
    assert_eq!(silent.map(rest_of), ["", ""]);
    server.get("/healthz").assert_problem(503, "--max-connections");
    drop(working);
    until(|| (server.get("/healthz").status == 200).then_some(()));
}
