//! A codebook knows where it was trained, however it travels.

use std::path::Path;

use tempfile::TempDir;

use crate::harness::*;

fn channel() -> Value {
    json!({"model": "cdl-b", "panel": [2, 1], "samples": 1000})
}

fn design() -> Value {
    json!({"kind": "design", "criterion": "rate", "snr_db": 10, "rho": [0, 0.04], "feedback_bits": 2, "starts": 1, "channel": channel()})
}

fn measuring(id: &Value, channel: Value) -> Value {
    json!({
        "kind": "rate", "seed": 1, "snr_db": 10,
        "curves": {"rho": 0.04, "channel": channel, "precoding": {"scheme": "codebook", "id": id}}
    })
}

/// The part that a result was measured on, and its rate.
fn outcome(result: &Value) -> (Value, Value) {
    (
        result["spec"]["curves"][0]["channel"]["part"].clone(),
        result["curves"][0]["points"][0]["rate"].clone(),
    )
}

#[track_caller]
pub fn run_in(folder: &Path, spec: &Value, flags: &[&str]) -> Value {
    let output = beamlab(
        &[&["run", "-", "--codebooks", folder.to_str().unwrap()], flags].concat(),
        spec.to_string(),
    );
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn every_export_keeps_a_design_off_its_training_samples() {
    let server = Server::start(&[]);
    let job = server.submit(&design());
    let id = server.finish(&job)["codebooks"][1]["id"].clone();
    let measure = |id: &Value, channel| server.finish(&server.submit(&measuring(id, channel)));
    let first = measure(&id, channel());
    assert_eq!((&outcome(&first).0, &first["curves"][0]["warnings"]), (&json!("test"), &json!([])));
    let by_id = json!({"set": first["curves"][0]["points"][0]["channel_set"]});
    assert_eq!(outcome(&measure(&id, by_id)), outcome(&first));

    let path = format!("codebooks/{}", id.as_str().unwrap());
    for (file, query) in [
        (path.clone(), ""),
        (format!("{path}/export.mat"), ""),
        (format!("{job}/result.mat"), "?variable=precoders_2"),
        (format!("{job}/result.npz"), "?variable=precoders_2"),
    ] {
        let again = server.post(&format!("codebooks{query}"), server.get(&file).body).json();
        assert_eq!(outcome(&measure(&again["id"], channel())), outcome(&first), "{file}");
    }
    let mut seen = channel();
    seen["part"] = json!("all");
    assert!(measure(&id, seen)["curves"][0]["warnings"].to_string().contains("flatters"));
}

#[test]
fn the_command_line_keeps_it_and_legends_say_where() {
    let folder = TempDir::new().unwrap();
    let id = run_in(folder.path(), &design(), &[])["codebooks"][1]["id"].clone();
    let own = run_in(folder.path(), &measuring(&id, channel()), &[]);
    assert_eq!((outcome(&own).0, own["curves"][0].get("trained_for")), (json!("test"), None));
    let other = run_in(
        folder.path(),
        &measuring(&id, json!({"model": "cdl-a", "panel": [2, 1], "samples": 100})),
        &[],
    );
    let figure = beamlab(&["plot", "-", "--format", "json"], other.to_string()).stdout;
    let legend =
        serde_json::from_slice::<Value>(&figure).unwrap()["series"][0]["legend"].to_string();
    assert!(outcome(&other).0 == "all" && legend.contains("trained for CDL-B"), "{legend}");
}

#[test]
fn designs_from_two_files_of_one_name_have_two_ids() {
    let refined = |second: f64| {
        let folder = TempDir::new().unwrap();
        std::fs::write(
            folder.path().join("mine.json"),
            json!({"vectors": [[1, 0], [1, second]]}).to_string(),
        )
        .unwrap();
        let design = json!({"kind": "design", "criterion": "sgcs", "antennas": 2, "rho": 0, "starts": 1, "start_from": "mine"});
        run_in(folder.path(), &design, &[])["codebooks"][0]["id"].clone()
    };
    assert_ne!(refined(2.0), refined(-2.0));
}

/// That is all that release 0.2.0 saved.
#[test]
fn a_design_that_recorded_only_its_set_is_kept_off_it_too() {
    let server = Server::start(&[]);
    let set = server.add_channels(&channels_file(100, 1));
    let saved = json!({"vectors": [[1, 0, 0, 0], [0, 1, 0, 0]], "training": {"channel_set": set}});
    let id = &server.post("codebooks", saved.to_string()).json()["id"];
    let result = server.finish(&server.submit(&measuring(id, json!({"set": set}))));
    assert_eq!(outcome(&result).0, "test");
    assert_eq!(result["spec"]["curves"][0]["channel"]["split"], "random");
    assert!(result["curves"][0]["notes"].to_string().contains("train is assumed"));
}
