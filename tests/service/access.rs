//! Tokens, origins and hosts.

use std::io::BufRead;

use crate::harness::*;

#[test]
fn other_sites_cannot_use_a_server_without_a_token() {
    let server = Server::start(&[]);
    let post =
        |name, value: &str| server.send("POST", "jobs", &[(name, value)], quick_spec().to_string());
    for origin in [
        "http://evil.example",
        "null",
        "http://127.0.0.1:1",
        &format!("http://{}.evil.example", server.address),
    ] {
        post("origin", origin).assert_problem(403, "Origin");
    }
    post("sec-fetch-site", "cross-site").assert_problem(403, "Origin");
    for host in ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80"] {
        server.send("GET", "jobs", &[("host", host)], "").assert_problem(403, "Host");
    }
    assert_eq!(server.get("jobs").json()["jobs"], json!([]));
    assert_eq!(post("origin", &format!("http://{}", server.address)).status, 202);
    for host in ["localhost:9000", "[::1]:8080"] {
        assert_eq!(post("host", host).status, 202);
    }
    assert!(
        server
            .get("/")
            .header("content-security-policy")
            .starts_with("default-src 'none'; script-src 'self';")
    );
}

#[test]
fn a_public_address_gets_a_token_that_stays_out_of_the_log() {
    let mut server = Server::start(&["--listen", "0.0.0.0:0", "--log", "debug"]);
    let mut link = String::new();
    server.output.read_line(&mut link).unwrap();
    let token = link.trim().split_once("/?token=").unwrap().1;
    for path in [
        "jobs",
        "presets",
        "/metrics",
        "/openapi.json",
        "/docs/",
        "/nothing",
        &format!("jobs?token={token}"),
    ] {
        server.get(path).assert_problem(401, "Bearer");
    }
    server
        .send("GET", "jobs", &[("authorization", "Bearer wrong")], "")
        .assert_problem(401, "token");
    assert!(
        ["/", "/healthz", "/static/index.html", "/manual/api"]
            .iter()
            .all(|path| server.get(path).status == 200)
    );
    let bearer = format!("Bearer {token}");
    assert_eq!(
        server
            .send("GET", "jobs", &[("authorization", &bearer), ("host", "lab.example")], "")
            .status,
        200
    );

    assert!(!server.get("/?token=wrong").headers.contains_key("set-cookie"));
    let page = server.get(&format!("/?token={token}"));
    let (cookie, attributes) = page.header("set-cookie").split_once(';').unwrap();
    assert!(attributes.contains("HttpOnly; SameSite=Strict") && !attributes.contains("Path"));
    let cookies = format!("Cookie: other=José; {cookie}\r\n");
    assert_eq!(status_on(&mut server.connect(&head("GET", "/api/v1/jobs", &cookies))), 200);
    let proxied =
        [("cookie", cookie), ("origin", "https://lab.example"), ("sec-fetch-site", "same-origin")];
    assert_eq!(server.send("POST", "jobs", &proxied, quick_spec().to_string()).status, 202);
    server
        .send("POST", "jobs", &[("cookie", cookie), ("origin", "http://127.0.0.1:1")], "{}")
        .assert_problem(403, "Origin");
    assert!(server.log().contains("/metrics") && !server.log().contains(token));
}

#[test]
fn a_given_token_is_required_on_loopback_too() {
    let server = Server::start(&["--token", "s3+cret=", "--log-format", "json"]);
    server.get("jobs").assert_problem(401, "token");
    assert_eq!(server.send("GET", "jobs", &[("authorization", "bearer s3+cret=")], "").status, 200);
    assert!(server.get("/?token=s3+cret=").headers.contains_key("set-cookie"));
    assert!(server.log().lines().all(|line| line.parse::<Value>().unwrap()["level"].is_string()));
}
