//! Codebooks over HTTP.

use crate::harness::*;

fn using(id: &Value, mut spec: Value) -> Value {
    spec["curves"] = json!([{
        "antennas": 4, "modulation": "qpsk", "code": "quasi_orthogonal", "rho": 0.04,
        "precoding": {"scheme": "codebook", "id": id}
    }]);
    spec
}

/// Two precoders from a separate NumPy model, which measured the error rates below.
fn reference_codebook() -> String {
    let precoder =
        |a: f64, re: f64, im: f64, d: f64| json!([[[a, 0.0], [re, im]], [[re, -im], [d, 0.0]]]);
    let precoders = [
        precoder(0.578761, -0.301879, 0.290741, 1.146173),
        precoder(1.144874, 0.303228, -0.286470, 0.584158),
    ];
    json!({"name": "a\"b\r\n../c", "encoder": {"rho": 0.04, "eta": 3.139858}, "precoders": precoders}).to_string()
}

#[test]
fn an_upload_gives_its_reference_error_rates_and_comes_back_in_each_format() {
    let server = Server::start(&[]);
    let reply = server.post("codebooks", reference_codebook());
    let (path, codebook) = (reply.header("location"), reply.json());
    assert_eq!((reply.status, server.get(path).json()), (201, codebook.clone()));
    for method in ["monte_carlo", "importance"] {
        let spec = json!({"kind": "ber", "seed": 1, "method": method, "snr_db": [6, 10], "stop": {"rel_error": 0.01}});
        let result = server.finish(&server.submit(&using(&codebook["id"], spec)));
        for (at, (expected, error)) in
            [(3.9548e-2, 1.2e-4), (6.7080e-3, 5.4e-5)].into_iter().enumerate()
        {
            let ber = result["curves"][0]["points"][at]["ber"].as_f64().unwrap();
            assert!((ber - expected).abs() < 3.7 * f64::hypot(error, 0.0051 * expected), "{ber}");
        }
    }
    for extension in ["mat", "npy", "csv"] {
        let file = server.get(&format!("{path}/export.{extension}"));
        assert_eq!(
            file.header("content-disposition"),
            format!("attachment; filename=\"a-b-c.{extension}\"")
        );
        let back = server.post("codebooks?name=007&rho=0.04&eta=3.139858", &file.body).json();
        assert_eq!(
            (&back["precoders"], &back["encoder"], &back["name"]),
            (&codebook["precoders"], &codebook["encoder"], &json!("007"))
        );
    }
    assert_eq!(server.get("codebooks").json()["codebooks"].as_array().unwrap().len(), 2);
}

#[test]
fn a_codebook_cannot_be_deleted_from_under_a_job() {
    let mut server = Server::start(&[]);
    let reply = server.post("codebooks", reference_codebook());
    let (path, spec) = (reply.header("location"), using(&reply.json()["id"], endless_spec()));
    let job = server.submit(&spec);
    server.restart(Signal::KILL, &[]);
    server.delete(path).assert_problem(409, job.rsplit('/').next().unwrap());
    server.post(&format!("{job}/cancel"), "");
    assert_eq!(server.delete(path).status, 204);
    server.get(path).assert_problem(404, "no codebook");
    server.post("jobs", spec.to_string()).assert_problem(422, "precoding.id");
}

#[test]
fn a_codebook_must_fit_its_curve() {
    let server = Server::start(&[]);
    let id = server.post("codebooks?axes=kn", "1,0,0\n0,1,0\n0,0,1\n1,1,1\n").json()["id"].clone();
    let post = |antennas: u32, bits: Value| {
        let precoding = json!({"scheme": "codebook", "id": id, "feedback_bits": bits});
        server.post("jobs", json!({"kind": "ber", "snr_db": 0, "curves": {"antennas": antennas, "precoding": precoding}}).to_string())
    };
    post(2, Value::Null).assert_problem(422, "at least 3");
    post(11, Value::Null).assert_problem(422, "would span 9");
    post(3, json!(3)).assert_problem(422, "allowed: 2");
    assert_eq!(post(10, json!(2)).status, 202);
}

#[test]
fn a_design_is_stored_and_reused() {
    let server = Server::start(&[]);
    let design = json!({"kind": "design", "antennas": 3, "feedback_bits": 2, "rho": 0.05, "snr_db": 8, "channel": {"correlation": 0.5}});
    let first = server.finish(&server.submit(&design));
    let again = server.submit(&design);
    assert_eq!(
        (server.finish(&again), &server.ended(&again)["cpu_seconds"]),
        (first.clone(), &json!(0.0))
    );
    let points = |precoding: Value| {
        let curve = json!({"antennas": 3, "rho": 0.05, "channel": {"correlation": 0.5}, "precoding": precoding});
        server.finish(
            &server.submit(&json!({"kind": "ber", "seed": 3, "snr_db": 8, "curves": curve})),
        )["curves"][0]["points"]
            .clone()
    };
    let id = &first["codebooks"][0]["id"];
    let trained = points(json!({"scheme": "covq", "feedback_bits": 2}));
    assert_eq!(
        (&trained[0]["codebook"], &trained),
        (id, &points(json!({"scheme": "codebook", "id": id})))
    );
    assert_ne!(points(json!({"scheme": "codebook", "id": id, "design_rho": 0.3})), trained);
    assert_ne!(points(json!({"scheme": "codebook", "id": id, "design_snr_db": 0})), trained);
}

#[test]
fn beams_that_fit_the_antennas_only_when_transposed_need_their_bits() {
    let server = Server::start(&[]);
    let id = server.post("codebooks?axes=kn", "1,1\n1,-1\n1,1j\n1,-1j\n").json()["id"].clone();
    let check = |antennas: usize, bits: Option<usize>| {
        let precoding = json!({"scheme": "codebook", "id": id, "feedback_bits": bits});
        let spec = json!({"kind": "rate", "snr_db": 0, "curves": {"antennas": antennas, "precoding": precoding}});
        server.post("jobs?dry_run=true", spec.to_string())
    };
    check(4, None).assert_problem(422, "transposed");
    assert_eq!(
        [check(2, None), check(3, None), check(4, Some(2))].map(|reply| reply.status),
        [200; 3]
    );
}

#[test]
fn a_design_knows_its_link_and_its_files_carry_that() {
    let server = Server::start(&[]);
    let two_layers = json!({"receive_antennas": 2});
    for (more, link) in [
        (
            json!({"dimension": 2, "modulation": "8psk"}),
            json!({"antennas": 4, "snr_db": 7.125, "modulation": "8psk", "code": "orthogonal", "rank": 4}),
        ),
        (
            json!({"criterion": "rate", "receiver": "zf", "rank": 2, "channel": two_layers}),
            json!({"antennas": 4, "snr_db": 7.125, "receiver": "zf", "rank": 2}),
        ),
        (
            json!({"scheme": "staged", "feedback_bits": 6, "snr_db": null}),
            json!({"antennas": 4, "rank": 1}),
        ),
    ] {
        let mut spec = json!({"kind": "design", "antennas": 4, "feedback_bits": 1, "rho": 0,
            "snr_db": 7.125, "training_samples": 5000});
        spec.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        let job = server.submit(&spec);
        let design = server.finish(&job)["codebooks"][0].clone();
        assert_eq!(design["designed_for"], link);
        let codebook = format!("codebooks/{}", design["id"].as_str().unwrap());
        let exports = ["", "/export.mat", "/export.npz"].map(|end| format!("{codebook}{end}"));
        for file in exports.into_iter().chain([format!("{job}/result.npz")]) {
            let upload = server.post("codebooks?name=renamed", server.get(&file).body);
            assert_eq!(upload.json()["designed_for"], link, "{file}");
        }
        let mut record = server.get(&codebook).json();
        let bare =
            ["/export.npy", "/export.csv"].into_iter().filter(|_| record["staged"].is_null());
        for end in ["", "/export.mat", "/export.npz"].into_iter().chain(bare) {
            let mut copy =
                server.post("codebooks", server.get(&format!("{codebook}{end}")).body).json();
            assert!(copy["notes"].to_string().contains("already stored"), "{end}");
            copy["notes"] = record["notes"].clone();
            assert_eq!((&copy, &server.get(&codebook).json()), (&record, &record), "{end}");
        }
        record["designed_for"]["antennas"] = 1.into();
        server.post("codebooks", record.to_string()).assert_problem(422, "designed_for.antennas");
    }
}
