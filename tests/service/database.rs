//! Which files open as the database.

use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use crate::harness::*;

/// Starts on a copy of a database in `tests/fixtures`.
pub fn start_on(fixture: &str) -> Server {
    let folder = Arc::new(TempDir::new().unwrap());
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    std::fs::copy(fixtures.join(fixture), folder.path().join("beamlab.db")).unwrap();
    Server::start_in(folder, &[])
}

fn job_named(server: &Server, name: &str) -> String {
    let found = server.get(&format!("jobs?q={name}")).json();
    format!("jobs/{}", found["jobs"][0]["id"].as_str().unwrap())
}

fn refusal_of(database: &Path) -> String {
    refusal(&["--listen", "127.0.0.1:0", "--db", database.to_str().unwrap()], "")
}

#[test]
fn a_second_server_and_a_newer_schema_are_refused() {
    let mut server = Server::start(&[]);
    let alias = server.folder.path().join("alias.db");
    std::os::unix::fs::symlink(server.database(), &alias).unwrap();
    assert!(refusal_of(&alias).contains("in use by another beamlab server"));
    server.finish(&server.submit(&quick_spec()));
    server.process.stop(Signal::TERM);
    sql(&alias, "INSERT INTO _sqlx_migrations VALUES (9999, 'later', '2030-01-01', 1, x'00', 1)");
    assert!(refusal_of(&alias).contains("newer release"));
}

#[test]
fn other_files_are_refused_and_left_as_they_are() {
    let folder = TempDir::new().unwrap();
    let [notes, letter, foreign] =
        ["notes.txt", "letter.txt", "foreign.db"].map(|name| folder.path().join(name));
    std::fs::write(&notes, "not a database\n".repeat(99)).unwrap();
    std::fs::write(&letter, "x").unwrap();
    sql(&foreign, "CREATE TABLE jobs (title TEXT)");
    for (path, cause) in [
        (&notes, "not a database"),
        (&letter, "not a database"),
        (&foreign, "not a beamlab database"),
    ] {
        let before = std::fs::read(path).unwrap();
        assert!(refusal_of(path).contains(cause));
        assert_eq!(std::fs::read(path).unwrap(), before);
    }
    assert!(refusal_of(&folder.path().join("missing/x.db")).contains("missing/x.db"));
}

/// Every release must open this file whole. It is never made again; a release that changes the
/// schema adds a file of its own.
#[test]
fn the_database_of_release_0_1_0_opens_whole() {
    let server = start_on("release-0.1.0.db");
    let job = |name| job_named(&server, name);

    let uploaded = server.finish(&job("uploaded"));
    let point = &uploaded["curves"][0]["points"][0];
    assert_eq!((&point["frames"], &point["bit_errors"]), (&json!(1000), &json!(2783)));
    let codebook = server.get(&format!("codebooks/{}", point["codebook"].as_str().unwrap())).json();
    assert_eq!(codebook["precoders"][1], json!([[[1.0, 0.0]], [[-1.0, 0.0]]]));
    let design = &server.finish(&job("designed"))["codebooks"][0];
    assert_eq!(
        server.get(&format!("codebooks/{}", design["id"].as_str().unwrap())).json()["training"]["objective"],
        design["objective"]
    );
    assert_eq!(server.result(&job("stopped"))["curves"][0]["points"][0]["stop"], "cancelled");
    let interrupted = job("interrupted");
    assert_eq!(server.finish(&interrupted), run_alone(&server.ended(&interrupted)["spec"]));
    for name in ["uploaded", "designed", "stopped"] {
        assert!(
            ["csv", "svg", "tex", "mat", "npz"]
                .iter()
                .all(|x| server.get(&format!("{}/result.{x}", job(name))).status == 200)
        );
    }
}

/// As for release 0.1.0, this file is never made again.
#[test]
fn the_database_of_release_0_2_0_opens_whole() {
    let server = start_on("release-0.2.0.db");
    let set = &server.get("channels").json()["channels"][0];
    let export = server.get(&format!("channels/{}/export.npy", set["id"].as_str().unwrap()));
    assert_eq!((&set["name"], &set["samples"]), (&json!("campus"), &json!(50)));
    // The set's entries are 1, i, -1 and -i, in runs of 3.
    let entry = |at: usize| [[1f32, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]][at / 3 % 4];
    let parts = export.body[128..].as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes));
    assert!(parts.eq((0..400).flat_map(entry)));

    let renamed = job_named(&server, "renamed+baseline");
    let result = server.finish(&renamed);
    assert_eq!(result["curves"][0]["label"], "Baseline");
    assert_eq!(result["warnings"].as_array().unwrap().len(), 1);
    assert_eq!(result["curves"][0]["points"][0]["frames"], 50);
    for extension in ["csv", "mat", "npz", "svg", "pdf", "png?dpi=30", "tex"] {
        assert_eq!(server.get(&format!("{renamed}/result.{extension}")).status, 200);
    }
    let waiting = job_named(&server, "waiting");
    let repeated = server.submit(&server.ended(&waiting)["spec"]);
    assert_eq!(server.finish(&waiting), server.finish(&repeated));
}

/// As for release 0.1.0, this file is never made again.
#[test]
fn the_database_of_release_0_3_0_opens_whole() {
    let server = start_on("release-0.3.0.db");
    // Its given precoders match a channel of 4 antennas, at 0 dB.
    let kept = job_named(&server, "kept");
    let (job, result) = (server.ended(&kept), server.finish(&kept));
    assert!(
        (result["curves"][0]["points"][0]["rate"].as_f64().unwrap() - 5f64.log2()).abs() < 1e-6
    );
    let points = |result: &Value| {
        Vec::from_iter(
            result["curves"].as_array().unwrap().iter().map(|curve| curve["points"].clone()),
        )
    };
    assert_eq!(points(&server.finish(&server.submit(&job["spec"]))), points(&result));
    let mut samples =
        zip::ZipArchive::new(std::io::Cursor::new(server.get(&format!("{kept}/samples.npz")).body))
            .unwrap();
    let mut file = Vec::new();
    std::io::copy(&mut samples.by_name("rate.npy").unwrap(), &mut file).unwrap();
    let rates =
        Vec::from_iter(file[128..].as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)));
    assert!(rates.len() == 20 && rates.iter().all(|rate| (rate - 5f32.log2()).abs() < 1e-5));
    for spec in [&job["spec"], &result["spec"]] {
        assert_eq!(spec["curves"][1]["channel"]["split"], "random");
    }
    assert_eq!(job["figure_options"], json!({"colours": "red"}));
    assert!(server.get(&format!("{kept}/result.svg")).text().contains("#cc1f2f"));

    let design = &server.finish(&job_named(&server, "stages"))["codebooks"][0];
    let codebook = format!("codebooks/{}", design["id"].as_str().unwrap());
    assert_eq!(server.get(&codebook).json()["training"]["objective"], 0.7739019403855006);
    for export in [
        format!("{codebook}/export.npz"),
        format!("channels/{}/export.npy", design["channel_set"].as_str().unwrap()),
    ] {
        assert_eq!(server.get(&export).status, 200);
    }
    let waiting = job_named(&server, "waiting");
    assert_eq!(server.finish(&waiting), run_alone(&server.ended(&waiting)["spec"]));
}

/// As for release 0.1.0, this file is never made again.
#[test]
fn the_database_of_release_0_4_0_opens_whole() {
    let server = start_on("release-0.4.0.db");
    // Its legend has the name that its codebook was given later.
    let moving = job_named(&server, "walkers+refiner");
    let (job, result) = (server.ended(&moving), server.finish(&moving));
    let point = &result["curves"][0]["points"][0];
    let again = server.finish(&server.submit(&job["spec"]));
    let repeated = &again["curves"][0]["points"][0];
    assert!(
        repeated["sgcs_low"].as_f64() < point["sgcs"].as_f64()
            && point["sgcs"].as_f64() < repeated["sgcs_high"].as_f64()
    );
    assert_eq!(server.get(&format!("{moving}/samples.npz")).status, 200);
    for codebook in server.get("codebooks").json()["codebooks"].as_array().unwrap() {
        assert!(codebook["created_at"].is_string());
        assert_eq!(
            server
                .get(&format!("codebooks/{}/export.npz", codebook["id"].as_str().unwrap()))
                .status,
            200
        );
    }
    // A model's set has only its record, so every release must draw the same samples from that.
    let swept = server.finish(&job_named(&server, "swept"))["curves"][0]["points"][0].clone();
    let curve = json!({"channel": {"set": swept["channel_set"]}});
    let on_set =
        server.finish(&server.submit(&json!({"kind": "rate", "snr_db": 0, "curves": curve})));
    let rates =
        [&swept, &on_set["curves"][0]["points"][0]].map(|point| point["rate"].as_f64().unwrap());
    assert!((rates[0] - rates[1]).abs() < 1e-5, "{rates:?}");
    let waiting = job_named(&server, "waiting");
    assert_eq!(server.finish(&waiting), run_alone(&server.ended(&waiting)["spec"]));
}

#[test]
fn earlier_jobs_and_designs_are_converted_once() {
    let given = [
        "4x1 ml, given, pea73161bb6485d87d26, 12 bits, set hbc9287c30112f6764ac",
        "4x1 ml, open loop, set hbc9287c30112f6764ac",
    ];
    let pep = json!({"antennas": 2, "snr_db": 10.0, "modulation": "bpsk", "code": "orthogonal", "rank": 2});
    for (release, name, labels, are_given, (fact, value)) in [
        (1, "stopped", &["2x1 bpsk, open loop"][..], false, ("designed_for", pep)),
        (2, "renamed", &["Baseline", "Standard"], true, ("scheme", json!("lte"))),
        (3, "kept", &given, false, ("designed_for", json!({"antennas": 4, "rank": 1}))),
    ] {
        let mut server = start_on(&format!("release-0.{release}.0.db"));
        let path = job_named(&server, &format!("{name}+{}", labels[0].replace(' ', "+")));
        let (job, result) = (server.get(&path).json(), server.result(&path));
        assert_eq!(job["posted_spec"], job["spec"]);
        for (at, label) in labels.iter().enumerate() {
            assert_eq!(result["curves"][at]["label"], *label);
            for spec in [&job["spec"], &result["spec"]] {
                assert_eq!(spec["curves"][at]["label"].as_str(), are_given.then_some(*label));
            }
        }
        for warning in job["warnings"].as_array().unwrap() {
            let remark = json!({"level": "warning", "text": warning, "curves": []});
            assert!(result["remarks"].as_array().unwrap().contains(&remark));
        }
        let listed = server.get("codebooks").json()["codebooks"].as_array().unwrap().clone();
        let oldest = listed.iter().rfind(|one| one["origin"] != "upload").unwrap();
        let record = server.get(&format!("codebooks/{}", oldest["id"].as_str().unwrap())).json();
        assert_eq!(record[fact], value);
        if release == 1 {
            let design = &server.result(&job_named(&server, "designed"))["codebooks"][0];
            assert_eq!([&design[fact], &design["precoders"]], [&value, &record["precoders"]]);
        }

        // A second conversion would take this label for a made-up one.
        let automatic = server.patch(&path, json!({"labels": {labels[0]: ""}})).status;
        let lookalike = server.result(&path)["curves"][0]["label"].clone();
        let mut new_labels = vec![Value::Null; labels.len()];
        new_labels[0] = lookalike.clone();
        assert_eq!(
            [automatic, server.patch(&path, json!({"labels": new_labels})).status],
            [200; 2]
        );
        server.restart(Signal::KILL, &[]);
        assert_eq!(server.get(&path).json()["spec"]["curves"][0]["label"], lookalike);

        // One that was cut short takes up the jobs that are still listed.
        server.process.stop(Signal::TERM);
        sql(&server.database(), "INSERT INTO unconverted (kind, id) SELECT 'job', id FROM jobs");
        let server = Server::start_in(server.folder.clone(), &[]);
        assert!(server.get(&path).json()["spec"]["curves"][0].get("label").is_none());
    }
}

#[test]
fn a_stored_spec_with_fields_that_are_now_refused_as_idle_still_runs() {
    let folder = Arc::new(TempDir::new().unwrap());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.3.0.db");
    let database = folder.path().join("beamlab.db");
    std::fs::copy(fixture, &database).unwrap();
    sql(
        &database,
        r#"UPDATE job_specs SET spec = json_set(spec, '$.curves', json('[{"antennas": 2, "rho": 0.1,
        "users": 1, "regularisation": 0, "precoding": {"scheme": "open_loop"}, "channel": {
        "model": "cdl-a", "samples": 20, "frequencies": 1, "delay_spread_ns": 30}}]'))
        WHERE spec ->> 'name' LIKE '%kept%'"#,
    );
    let server = Server::start_in(folder, &[]);
    let spec = &server.get(&job_named(&server, "kept")).json()["spec"];
    assert_eq!(spec["curves"][0]["channel"]["model"], "cdl-a");
    assert_eq!(server.finish(&server.submit(spec))["curves"][0]["points"][0]["frames"], 20);
}
