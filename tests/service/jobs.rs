//! Jobs over HTTP.

use crate::harness::*;

#[test]
fn a_job_goes_from_post_to_result_and_its_spec_repeats_it() {
    let server = Server::start(&[]);
    let mut unseeded = quick_spec();
    unseeded["seed"].take();
    let job = server.submit(&unseeded);
    let (result, ended) = (server.finish(&job), server.ended(&job));
    assert!(
        ended["progress"] == 1.0
            && ended["cpu_seconds"].as_f64() > Some(0.0)
            && ended["error"].is_null()
    );
    assert!(
        ended["created_at"].as_str() <= ended["started_at"].as_str()
            && ended["started_at"].as_str() <= ended["finished_at"].as_str()
    );
    assert_eq!(server.finish(&server.submit(&ended["spec"])), result);
    assert_eq!(run_alone(&ended["spec"]), result);

    let table = server.get(&format!("{job}/result.csv")).text();
    let header = "label,snr_db,ebn0_db,ber,ber_low,ber_high,fer,frames,bits,bit_errors,frame_errors,\
                  stop,codebook,warning,index_error,channel_set,x,closed_form,bits_per_slot,rank,feedback_bits";
    assert_eq!((table.lines().next(), table.lines().count()), (Some(header), 3));
    assert!(table.contains(&format!(",{},", result["curves"][0]["points"][1]["ber"])));
    assert!(
        server
            .log()
            .lines()
            .any(|line| line.contains("job ended") && line.contains(ended["id"].as_str().unwrap()))
    );

    assert_eq!(server.delete(&job).status, 204);
    for gone in [
        server.get(&job),
        server.get(&format!("{job}/result.svg")),
        server.delete(&job),
        server.post(&format!("{job}/cancel"), ""),
    ] {
        gone.assert_problem(404, "no job");
    }
}

#[test]
fn bad_requests_get_problems_and_store_nothing() {
    let server = Server::start(&[]);
    let invalid = server
        .post("jobs", r#"{"kind": "ber", "snr_db": 0, "curves": [{"antennas": 4, "rho": 4}]}"#);
    invalid.assert_problem(422, "curves[0].rho is 4");
    assert_eq!(invalid.json()["field"], "curves[0].rho");
    server.post("jobs", r#"{"kind": "ber", "kind": "ber"}"#).assert_problem(400, "duplicate key");
    server.post("jobs", "").assert_problem(400, "empty");
    server.get("jobs?status=done").assert_problem(422, "succeeded");
    server.get("jobs?limt=2").assert_problem(422, "did you mean limit");
    server.get("jobs/x?wait=soon").assert_problem(422, "wait");
    server.get("jobs/x/result?format=csv").assert_problem(422, "format");
    server.get("jobs/%ff").assert_problem(400, "UTF-8");
    server.get("/jobs").assert_problem(404, "/api/v1");
    server.get("presets/fig9").assert_problem(404, "fig6");
    server.delete("jobs").assert_problem(405, "DELETE");
    assert_eq!(server.get("jobs").json(), json!({"jobs": [], "next": null}));
}

#[test]
fn a_dry_run_checks_everything_and_stores_nothing() {
    let server = Server::start(&[]);
    let checked = server.post("jobs?dry_run=true", quick_spec().to_string());
    assert_eq!((checked.status, &checked.json()["warnings"]), (200, &json!([])));
    assert_eq!(server.post("jobs?dry_run", quick_spec().to_string()).status, 200);
    server.post("jobs?dry_run=maybe", quick_spec().to_string()).assert_problem(422, "dry_run");
    let preview = server.post("codebooks?dry_run=true&name=two", "1,1\n1,-1\n");
    assert_eq!((preview.status, &preview.json()["dimension"]), (200, &json!(2)));
    let (id, mut spec) = (preview.json()["id"].clone(), quick_spec());
    spec["curves"][0]["precoding"] = json!({"scheme": "codebook", "id": id});
    server.post("jobs?dry_run=true", spec.to_string()).assert_problem(422, id.as_str().unwrap());
    assert_eq!(server.get("jobs").json()["jobs"], json!([]));
    assert_eq!(server.get("codebooks").json()["codebooks"], json!([]));

    let posted = server.post("jobs?dry_run=false", quick_spec().to_string());
    assert_eq!((posted.status, &posted.json()["spec"]), (202, &checked.json()["spec"]));
}

#[test]
fn a_short_job_passes_an_endless_one_whose_cancelling_keeps_its_work() {
    let server = Server::start(&["--workers", "1"]);
    let endless = server.submit(&endless_spec());
    let frames = server.frames_beyond(&endless, 0);
    server.finish(&server.submit(&quick_spec()));
    let running = server.get(&format!("{endless}?wait=0.3")).json();
    assert!(
        running["status"] == "running" && running["progress"].as_f64() > Some(0.0),
        "{running}"
    );
    assert!(server.result(&endless)["curves"][0]["points"][0]["stop"].is_null());

    for _ in 0..2 {
        assert_eq!(server.post(&format!("{endless}/cancel"), "").json()["status"], "cancelled");
    }
    let point = &server.result(&endless)["curves"][0]["points"][0];
    assert!(point["stop"] == "cancelled" && point["frames"].as_u64() >= Some(frames));
    assert_eq!(server.delete(&server.submit(&endless_spec())).status, 204);
}

#[test]
fn an_idempotency_key_gives_one_job_even_across_a_restart() {
    let mut server = Server::start(&[]);
    let post = |server: &Server, spec: &str| {
        server.send("POST", "jobs", &[("idempotency-key", "k1")], spec)
    };
    let first = post(&server, r#"{"kind": "ber", "snr_db": 0, "curves": {"antennas": 1}}"#).json();
    server.restart(Signal::TERM, &[]);
    let again = post(&server, r#"{"snr_db":0,"kind":"ber","curves":{"antennas":1}}"#).json();
    assert_eq!((&again["id"], &again["spec"]), (&first["id"], &first["spec"]));
    post(&server, &quick_spec().to_string()).assert_problem(422, "different spec");
}

#[test]
fn jobs_are_listed_newest_first_by_page_status_and_words() {
    let server = Server::start(&[]);
    for name in ["Alpha 100%", "beta", "ALPHA two", "Ärger"] {
        let mut spec = quick_spec();
        spec["name"] = name.into();
        server.finish(&server.submit(&spec));
    }
    let page = |query: &str| {
        let page = server.get(&format!("jobs?{query}")).json();
        (
            Value::from_iter(
                page["jobs"].as_array().unwrap().iter().map(|job| job["name"].clone()),
            ),
            page["next"].clone(),
        )
    };
    let (first, next) = page("limit=3");
    assert_eq!(first, json!(["Ärger", "ALPHA two", "beta"]));
    assert_eq!(
        page(&format!("limit=3&cursor={}", next.as_str().unwrap())),
        (json!(["Alpha 100%"]), Value::Null)
    );
    assert_eq!(page("q=alpha+bpsk&status=succeeded").0, json!(["ALPHA two", "Alpha 100%"]));
    assert_eq!(page("q=%25").0, json!(["Alpha 100%"]));
    assert_eq!(page("q=%C3%A4rger").0, json!(["Ärger"]));
    assert_eq!(page("status=failed").0, json!([]));
}

#[test]
fn events_follow_a_job_to_its_end() {
    let server = Server::start(&[]);
    let job = server.submit(&varied_spec());
    let reply = server.send("GET", &format!("{job}/events"), &[("accept-encoding", "gzip")], "");
    assert_eq!(reply.header("content-type"), "text/event-stream");
    assert_eq!(reply.header("x-accel-buffering"), "no");
    assert!(!reply.headers.contains_key("content-encoding"));
    let events: Vec<Value> =
        reply.text().lines().filter_map(|line| line.strip_prefix("data: ")?.parse().ok()).collect();
    assert!(
        events.len() > 2
            && events.is_sorted_by(|a, b| a["progress"].as_f64() <= b["progress"].as_f64())
    );
    assert_eq!(events.last(), Some(&server.ended(&job)));
    assert_eq!(server.get(&format!("{job}/events")).text().matches("data: ").count(), 1);
}

#[test]
fn the_description_and_the_metrics_cover_the_routes() {
    let server = Server::start(&[]);
    let description = server.get("/openapi.json");
    let document = description.json();
    for reference in description.text().split("\"$ref\":\"#").skip(1) {
        assert!(
            document.pointer(reference.split('"').next().unwrap()).is_some(),
            "{reference:.60}"
        );
    }
    let operations = document["paths"]
        .as_object()
        .unwrap()
        .values()
        .flat_map(|path| path.as_object().unwrap().values());
    for operation in operations {
        assert!(operation["description"].as_str().unwrap().contains("Example: `curl"));
    }
    let example = &document["paths"]["/api/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
        ["examples"]["ber"]["value"];
    server.finish(&server.submit(example));
    assert!(server.get("/docs/").text().contains("swagger-ui"));
    let metrics = server.get("/metrics").text();
    for line in [
        r#"beamlab_jobs{status="succeeded"} 1"#,
        r#"beamlab_worker_threads{worker="local"} 2"#,
        r#"route="/api/v1/jobs",status="202"} 1"#,
    ] {
        assert!(metrics.contains(line), "{metrics}");
    }
}

#[test]
fn a_refusal_gives_its_parts_apart() {
    let server = Server::start(&["--workers", "0"]);
    let refusal = |rho: Value| {
        let defaults = json!({"antennas": 2, "rho": rho, "precoding": {"scheme": "lte"}});
        let spec =
            json!({"kind": "ber", "snr_db": 0, "defaults": defaults, "curves": [{"rho": 0}, {}]});
        server.post("jobs", spec.to_string()).json()
    };
    let problem = refusal(json!({"min": 0.7, "max": 0.1}));
    assert_eq!([&problem["field"], &problem["curve"]], ["defaults.rho.min", "curves[1]"]);
    let complaint = problem["complaint"].as_str().unwrap();
    assert!(complaint.starts_with("is 0.7; allowed: "), "{complaint}");
    assert_eq!(problem["detail"], format!("defaults.rho.min (for curves[1].rho.min) {complaint}"));

    let unfilled = refusal(json!({"min": null, "max": null}));
    assert_eq!(unfilled["field"], "defaults.rho.min");
    assert!(unfilled["complaint"].as_str().unwrap().starts_with("is missing"));
}

#[test]
fn cancelling_frees_a_worker_from_inside_one_long_step() {
    let server = Server::start(&["--workers", "1"]);
    // One step sends 16 of these frames at every SNR, which takes minutes.
    let curve = json!({"modulation": "64qam", "code": "multiplexing", "frame_symbols": 1_000_000, "antennas": 8,
        "channel": {"model": "umi", "receive_antennas": 8, "samples": 16}, "precoding": {"scheme": "etype2", "rank": 4}});
    let job = server.submit(&json!({"kind": "ber", "snr_db": "0:0.1:25.5", "curves": curve}));
    until(|| (server.get("status").json()["workers"][0]["units"].as_u64() > Some(0)).then_some(()));
    assert_eq!(server.post(&format!("{job}/cancel"), "").json()["status"], "cancelled");
    server.finish(&server.submit(&quick_spec()));
}
