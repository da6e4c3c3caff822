//! Credentials and permissions.

use std::process::Command;

use async_nats::{ConnectOptions, RequestErrorKind};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use nkeys::KeyPair;

use super::{await_reason, bulky_spec, server_refusal};
use crate::broker::{Broker, worker};
use crate::harness::*;

/// The broker's configuration that the manual names.
fn least_permissions() -> &'static str {
    include_str!("../../../examples/nats.conf")
}

/// The same without `subject`, wherever it is.
fn all_but(subject: &str) -> Broker {
    assert!(least_permissions().contains(subject));
    Broker::with_config(&least_permissions().replace(subject, "unused"))
}

fn url_of(broker: &Broker, user: &str) -> String {
    format!("nats://{user}:CHANGE-ME@127.0.0.1:{}", broker.port)
}

fn start_both(broker: &Broker) -> (Server, crate::broker::Worker) {
    let server = Server::start(&["--workers", "0", "--nats", &url_of(broker, "server")]);
    (server, worker("only", &["--nats", &url_of(broker, "worker")]))
}

#[test]
#[ignore = "needs nats-server"]
fn the_permissions_in_the_manual_are_enough() {
    let broker = Broker::with_config(least_permissions());
    let (mut server, mut only) = start_both(&broker);
    assert_eq!(server.finish(&server.submit(&bulky_spec())), run_alone(&bulky_spec()));
    assert!(only.stop(Signal::TERM).success());

    let cancelled = server.submit(&endless_spec());
    until(|| (broker.holdings().1 > 0).then_some(()));
    server.post(&format!("{cancelled}/cancel"), "");
    broker.assert_drains();
    server.restart(Signal::KILL, &["--nats", &url_of(&broker, "server")]);
    server.finish(&server.submit(&bulky_spec()));
    broker.assert_drains();
    let logs = server.log() + &only.log();
    assert!(!logs.contains("Violation"), "{logs}");
}

#[test]
#[ignore = "needs nats-server"]
fn only_a_silent_node_calls_for_the_permission_to_read_from_the_leader() {
    let broker = all_but("$JS.API.STREAM.MSG.GET");
    let (server, only) = start_both(&broker);
    assert_eq!(server.finish(&server.submit(&bulky_spec())), run_alone(&bulky_spec()));
    broker.assert_drains();
    let logs = server.log() + &only.log();
    assert!(!logs.contains("Violation"), "{logs}");
}

/// NATS 2.14 can put a domain and an account's hash before the stream. An older broker checks
/// such a subject against the permissions just as well.
#[test]
#[ignore = "needs nats-server"]
fn the_permissions_in_the_manual_allow_acknowledgements_of_version_2() {
    let broker = Broker::with_config(least_permissions());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        for (user, queue) in [("server", "reports"), ("server", "units"), ("worker", "units")] {
            let options = ConnectOptions::with_user_and_password(user.into(), "CHANGE-ME".into());
            let client = options.connect(broker.url()).await.unwrap();
            let subject = format!("$JS.ACK._.hash.beamlab_default_{queue}.beamlab.1.1.1.1.0");
            // A request that is not permitted times out instead.
            let error = client.request(subject, "".into()).await.unwrap_err();
            assert_eq!(error.kind(), RequestErrorKind::NoResponders, "{user}, {queue}");
        }
    });
}

#[test]
#[ignore = "needs nats-server"]
fn a_missing_permission_is_named_at_the_start_or_in_the_waiting_job() {
    std::thread::scope(|scope| {
        for subject in ["$JS.API.STREAM.*.beamlab_default_units", "beamlab.default.workers"] {
            scope.spawn(move || {
                let broker = all_but(subject);
                let refused = server_refusal(&["--nats", &url_of(&broker, "server")]);
                let name = subject.rsplit('.').next().unwrap();
                assert!(refused.contains("Violation") && refused.contains(name), "{refused}");
            });
        }
        // The server needs the first of these, and the worker the second.
        for subject in
            ["$JS.API.CONSUMER.MSG.NEXT.beamlab_default_reports", "beamlab.default.reports"]
        {
            scope.spawn(move || {
                let broker = all_but(subject);
                let (server, _worker) = start_both(&broker);
                await_reason(&server, &server.submit(&quick_spec()), subject);
                let is_warning = |line: &str| line.contains("WARN") && line.contains(subject);
                assert!(server.log().lines().any(is_warning), "{}", server.log());
            });
        }
    });
}

/// A NATS JWT in which `issuer` says `claims` of `subject`.
fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let header = json!({"typ": "JWT", "alg": "ed25519-nkey"});
    let body = json!({"iss": issuer.public_key(), "sub": subject.public_key(), "nats": claims});
    let signed =
        [header, body].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

#[test]
#[ignore = "needs nats-server"]
fn a_creds_file_opens_an_account_with_the_limits_of_a_hosted_one() {
    let operator = KeyPair::new_operator();
    let [system, account, stranger] = [0; 3].map(|_| KeyPair::new_account());
    let limits = json!({"subs": 50, "conn": 10, "data": -1, "payload": 65536, "tiered_limits": {"R1": {
        "disk_storage": 100 << 20, "streams": 3, "consumer": 2, "max_ack_pending": 100, "max_bytes_required": true,
    }}});
    let broker = Broker::with_config(&format!(
        "operator: {:?}\nsystem_account: {1}\nresolver: MEMORY\nresolver_preload {{ {1}: {2:?}, {3}: {4:?} }}\n",
        jwt(&operator, &operator, json!({"type": "operator"})),
        system.public_key(),
        jwt(&operator, &system, json!({"type": "account"})),
        account.public_key(),
        jwt(&operator, &account, json!({"type": "account", "limits": limits})),
    ));
    let creds_from = |issuer: &KeyPair| {
        let user = KeyPair::new_user();
        let token =
            jwt(issuer, &user, json!({"type": "user", "subs": -1, "data": -1, "payload": -1}));
        let block = |name: &str, text: &str| {
            format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n")
        };
        let (path, seed) = (broker.folder.path().join(user.public_key()), user.seed().unwrap());
        std::fs::write(&path, block("NATS USER JWT", &token) + &block("USER NKEY SEED", &seed))
            .unwrap();
        (path.to_str().unwrap().to_owned(), seed)
    };
    let (url, (creds, seed)) = (broker.url(), creds_from(&account));
    let flags = ["--nats", &url, "--nats-creds", &creds, "--log", "trace"];
    let server = Server::start(&[&flags[..], &["--workers", "0"]].concat());
    let only = worker("only", &flags);
    assert_eq!(server.finish(&server.submit(&bulky_spec())), run_alone(&bulky_spec()));
    assert!(!(server.log() + &only.log()).contains(&seed));

    let refused = |creds: &str| refusal(&["worker", "--nats", &url, "--nats-creds", creds], "");
    assert!(refused(&creds_from(&stranger).0).contains("authorization"));
    assert!(refused("missing.creds").contains("cannot read --nats-creds"));
}

#[test]
#[ignore = "needs nats-server"]
fn passwords_tokens_and_certificates_work_and_stay_out_of_the_log() {
    let serves = |flags: &[&str]| {
        let server = Server::start(&[flags, &["--log", "trace"]].concat());
        server.finish(&server.submit(&quick_spec()));
        assert!(!server.log().contains("s3cret"));
    };
    let with_token = Broker::start(&["--auth", "s3cret"]);
    serves(&["--nats", &format!("nats://s3cret@127.0.0.1:{}", with_token.port)]);
    assert!(refusal(&["worker", "--nats", &with_token.url()], "").contains("authorization"));

    let folder = tempfile::TempDir::new().unwrap();
    let make = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for arguments in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=peer -keyout peer.key -out peer.pem -CA ca.pem -CAkey ca.key -addext \
            subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        let mut openssl = Command::new("openssl");
        assert!(
            openssl
                .current_dir(folder.path())
                .arg("req")
                .args(make.split(' '))
                .args(arguments.split(' '))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    let [ca, certificate, key] = ["ca.pem", "peer.pem", "peer.key"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let tls = [
        "--tlsverify",
        "--tlscert",
        &certificate,
        "--tlskey",
        &key,
        "--tlscacert",
        &ca,
        "--user",
        "lab",
        "--pass",
        "s3cret/@",
    ];
    let secure = Broker::start_in(folder, &tls);
    let url = format!("tls://lab:s3cret%2F%40@127.0.0.1:{}", secure.port);
    serves(&["--nats", &url, "--nats-ca", &ca, "--nats-cert", &certificate, "--nats-key", &key]);
    let without_certificate = refusal(&["worker", "--nats", &url, "--nats-ca", &ca], "");
    assert!(
        without_certificate.contains("cannot connect") && !without_certificate.contains("s3cret")
    );
}
