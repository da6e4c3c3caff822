//! The command line.

mod figures;
mod flags;
mod legends;
mod maths;

use std::io::Read;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::harness::*;

#[test]
fn neither_workers_nor_instruction_set_change_a_byte() {
    let covq = json!({"scheme": "covq", "feedback_bits": 1, "starts": 2, "design_snr_db": 5});
    let spec = json!({"kind": "ber", "seed": 9, "snr_db": [0, 6], "curves": {"antennas": 2, "rho": 0.1, "precoding": covq}});
    let run = |workers: &str, simd: &str| {
        let output = output_of(
            Command::new(BINARY)
                .args(["run", "-"])
                .env("BEAMLAB_WORKERS", workers)
                .env("BEAMLAB_SIMD", simd),
            spec.to_string(),
        );
        assert!(output.status.success(), "{output:?}");
        output.stdout
    };
    let first = run("1", "");
    assert!(run("7", "avx2") == first && run("3", "scalar") == first);
}

#[test]
fn every_example_runs() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let specs: Vec<_> = paths.filter(|path| path.extension() == Some("json".as_ref())).collect();
    assert!(specs.len() >= 4);
    for spec in specs {
        // All of the urban cell's samples would take as long as the rest of these tests.
        let fewer: &[&str] =
            if spec.ends_with("staged.json") { &["--set", "channel.samples=2000"] } else { &[] };
        let run = ["run", spec.to_str().unwrap(), "--format", "csv"];
        let output = beamlab(&[&run, fewer].concat(), "");
        let table = String::from_utf8(output.stdout).unwrap();
        assert!(
            output.status.success() && table.lines().count() > 1 && !table.contains("NaN"),
            "{spec:?}"
        );
    }
}

#[test]
fn a_folder_carries_codebooks_from_one_run_to_the_next() {
    let folder = TempDir::new().unwrap();
    let (codebooks, figure) = (folder.path().join("codebooks"), folder.path().join("figure.SVG"));
    let run = ["run", "-", "--codebooks", codebooks.to_str().unwrap()];
    let design =
        json!({"kind": "design", "antennas": 2, "feedback_bits": 2, "rho": 0.01, "snr_db": 0});
    let output = beamlab(&run, design.to_string());
    assert!(String::from_utf8_lossy(&output.stderr).contains("note: Singular precoders"));
    let id = serde_json::from_slice::<Value>(&output.stdout).unwrap()["codebooks"][0]["id"].clone();
    let spec = json!({"kind": "ber", "snr_db": 0, "curves": {"antennas": 2, "precoding": {"scheme": "codebook", "id": id}}}).to_string();
    assert!(refusal(&["run", "-"], &spec).contains("--codebooks"));
    assert!(
        beamlab(&[&run[..], &["--output", figure.to_str().unwrap()]].concat(), &spec)
            .status
            .success()
    );
    assert!(std::fs::read_to_string(figure).unwrap().starts_with("<svg"));

    std::fs::write(codebooks.join("turned.csv"), "1,1,1,1\n1,-1,i,-i\n").unwrap();
    let spec = spec.replace(id.as_str().unwrap(), "turned");
    assert!(refusal(&run, &spec).contains("fewer precoders than antennas"));
    assert!(beamlab(&[&run[..], &["--rows", "2"]].concat(), &spec).status.success());
}

#[test]
fn bad_input_is_refused_before_any_work() {
    assert!(refusal(&["run", "absent.json"], "").contains("cannot read absent.json"));
    assert!(refusal(&["run", "--preset", "fig9"], "").contains("lte-vs-covq"));
    assert!(
        refusal(&["run", "-"], r#"{"kind": "design", "antennas": 257}"#)
            .contains("antennas is 257")
    );
    assert!(
        refusal(&["run", "-", "--output", "absent/x.csv"], &endless_spec().to_string())
            .contains("cannot write absent/x.csv")
    );
    assert!(refusal(&["worker"], "").contains("--nats"));
    assert!(refusal(&["run", "fig3"], "").contains("--preset fig3"));
    assert!(
        refusal(&["run", "--preset", "fig3", "-o", "absent/x.eps"], "")
            .contains("allowed: json, csv, svg")
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, quick_spec().to_string()).unwrap();
    let path = file.path().to_str().unwrap();
    assert!(refusal(&["run", path, "-o", path], "").contains("the spec's own file"));
    let printed = beamlab(&["run", "--preset", "fig3", "--print-spec"], "").stdout;
    assert_eq!(
        serde_json::from_slice::<Value>(&printed).unwrap()["curves"][1]["precoding"]["starts"],
        12
    );
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupted_run_writes_what_it_has() {
    let folder = TempDir::new().unwrap();
    let spec = folder.path().join("spec.json");
    std::fs::write(&spec, endless_spec().to_string()).unwrap();
    let mut run = Process(
        Command::new(BINARY)
            .arg("run")
            .arg(&spec)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    // Its own processor time shows that it is well under way, however busy the machine is.
    let ticks = || {
        std::fs::read_to_string(format!("/proc/{}/stat", run.0.id()))
            .ok()?
            .split(' ')
            .nth(13)?
            .parse::<u64>()
            .ok()
    };
    until(|| ticks().filter(|ticks| *ticks > 30));
    assert_eq!(run.stop(Signal::INT).code(), Some(130));
    let mut text = String::new();
    run.0.stdout.take().unwrap().read_to_string(&mut text).unwrap();
    let point = &text.parse::<Value>().unwrap()["curves"][0]["points"][0];
    assert!(point["stop"] == "cancelled" && point["frames"].as_u64() > Some(0));
}
