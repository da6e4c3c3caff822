//! Behind a reverse proxy, at a prefix.

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::harness::*;

#[test]
fn locations_follow_what_a_proxy_says_of_itself() {
    let server = Server::start(&["--workers", "0"]);
    for (name, value, root) in [
        ("accept", "*/*", ""),
        ("x-forwarded-prefix", "/user/ada/proxy/8080/", "/user/ada/proxy/8080"),
        ("x-forwarded-prefix", "/", ""),
        ("x-forwarded-prefix", "//elsewhere.example", "../.."),
        ("x-forwarded-for", "192.0.2.1", "../.."),
    ] {
        let reply = server.send("POST", "jobs", &[(name, value)], quick_spec().to_string());
        let id = reply.json()["id"].as_str().unwrap().to_owned();
        assert_eq!(reply.header("location"), format!("{root}/api/v1/jobs/{id}"));
    }
    let servers = |path, headers| server.send("GET", path, headers, "").json()["servers"].clone();
    assert_eq!(servers("/openapi.json", &[]), Value::Null);
    assert_eq!(servers("/openapi.json", &[("x-forwarded-prefix", "/lab")])[0]["url"], "/lab");
    assert_eq!(servers("/docs/openapi.json", &[])[0]["url"], "..");
    let redirect = rest_of(server.connect(&head("GET", "/docs", "Connection: close\r\n")));
    assert!(redirect.contains("location: ./docs/\r\n"), "{redirect}");
}

#[test]
fn the_origin_guard_knows_a_proxy_or_says_how_to_mend_it() {
    let server = Server::start(&["--workers", "0"]);
    let post = |more: &[(&str, &str)]| {
        let headers = [&[("origin", "http://lab.example:81")], more].concat();
        server.send("POST", "jobs", &headers, quick_spec().to_string())
    };
    let dashboard = ("x-requested-with", "beamlab");
    post(&[]).assert_problem(403, "proxy_set_header X-Forwarded-Host");
    post(&[("x-forwarded-host", "other.example")]).assert_problem(403, "Origin");
    post(&[dashboard, ("sec-fetch-site", "cross-site")]).assert_problem(403, "Origin");
    post(&[("host", "lab.example:81")]).assert_problem(403, "set --token");
    assert_eq!(post(&[("x-forwarded-host", "lab.example:81")]).status, 202);
    assert_eq!(post(&[dashboard]).status, 202);
    let preflight = server.send("OPTIONS", "jobs", &[("origin", "http://lab.example:81")], "");
    assert!(!preflight.headers.contains_key("access-control-allow-origin"));
}

#[test]
#[ignore = "needs nginx"]
fn plain_nginx_needs_no_more_than_proxy_pass() {
    let server = Server::start(&["--workers", "0", "--max-running-jobs", "1"]);
    let front = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    let configuration = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {} \
        server {{ listen {front}; location /beamlab/ {{ proxy_pass http://{}/; }} }} }}",
        paths.map(|kind| format!("{kind}_temp_path {kind};")).concat(),
        server.address
    );
    std::fs::write(server.folder.path().join("nginx.conf"), configuration).unwrap();
    let mut nginx = Command::new("nginx");
    nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(server.folder.path());
    let _nginx = Process(nginx.spawn().unwrap());
    let mut socket = until(|| TcpStream::connect(&front).ok());

    let send = |method, path: &str, body: &str| {
        request(&front, method, &format!("/beamlab/{path}"), &[], body.as_bytes()).unwrap()
    };
    assert!(send("GET", "docs", "").text().contains("swagger-ui"));
    assert!(send("GET", "manual", "").text().contains("<article>"));
    assert_eq!(send("GET", "openapi.json", "").json()["servers"][0]["url"], ".");
    let posted = send("POST", "api/v1/jobs", &quick_spec().to_string());
    let job = posted.header("location").strip_prefix("../../").unwrap();
    assert_eq!(send("GET", job, "").json()["id"], posted.json()["id"]);

    // A job that waits for a slot has one event, which a buffer would hold.
    let events = format!("/beamlab{}/events", server.submit(&quick_spec()));
    std::io::Write::write_all(&mut socket, head("GET", &events, "").as_bytes()).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let event =
        BufReader::new(socket).lines().map(Result::unwrap).find(|line| line.contains("data: "));
    assert!(event.unwrap().contains(r#""status":"queued""#));
}
