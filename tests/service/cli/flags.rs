//! Outputs, changes to a spec, help and warnings.

use std::process::Command;

use tempfile::TempDir;

use crate::harness::*;

fn printed(arguments: &[&str], input: &Value) -> String {
    let output = beamlab(arguments, input.to_string());
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn one_run_writes_several_files_and_plot_draws_the_same() {
    let folder = TempDir::new().unwrap();
    let [json, pdf, odd, again] = ["a.json", "a.pdf", "a.out", "b.pdf"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_string());
    let run = ["run", "-", "-o", &json, "-o", &pdf, "-o", &odd, "--width", "page"];
    let output = beamlab(&run, quick_spec().to_string());
    assert!(output.status.success() && output.stdout.is_empty(), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("a.out will hold JSON"));
    printed(&["plot", &json, "-o", &again, "--width", "page"], &Value::Null);
    let read = |path: &String| std::fs::read(path).unwrap();
    assert!(read(&pdf).starts_with(b"%PDF") && read(&pdf) == read(&again));
    assert_eq!(read(&json), read(&odd));
    assert!(refusal(&["plot", &json, "-o", &json], "").contains("own file"));
}

#[test]
fn a_figure_that_cannot_be_drawn_is_refused_before_the_work_and_leaves_no_file() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.svg");
    let run = ["run", "-", "-o", path.to_str().unwrap(), "--y", "sgcs"];
    assert!(refusal(&run, &endless_spec().to_string()).contains("--y is \"sgcs\""));
    assert!(!path.exists());
}

#[test]
fn set_and_seed_change_the_spec() {
    let spec = json!({"kind": "ber", "snr_db": 0, "defaults": {"antennas": 2}, "curves": [{"label": "a"}, {"label": "b"}]});
    let changes = [
        "snr_db=0,5",
        "defaults.antennas=4",
        "curves.modulation=qpsk",
        "curves[1].precoding.scheme=lte",
        "curves.1.label=7",
        "stop.max_frames=1e3",
    ];
    let flags = changes.into_iter().flat_map(|change| ["--set", change]);
    let arguments: Vec<&str> =
        ["run", "-", "--print-spec", "--seed", "12"].into_iter().chain(flags).collect();
    let changed: Value = printed(&arguments, &spec).parse().unwrap();
    let (first, second) = (&changed["curves"][0], &changed["curves"][1]);
    assert!(changed["seed"] == 12 && changed["stop"]["max_frames"] == 1000, "{changed}");
    assert_eq!(changed["snr_db"][1].as_f64(), Some(5.0));
    assert!(
        first["antennas"] == 4 && first["modulation"] == "qpsk" && second["modulation"] == "qpsk"
    );
    assert!(second["precoding"]["scheme"] == "lte" && second["label"] == "7");
    for (change, cause) in
        [("curves[2].rho=0", "has 2 items"), ("sed=1", "seed"), ("x", "PATH=VALUE")]
    {
        assert!(refusal(&["run", "-", "--set", change], &spec.to_string()).contains(cause));
    }
}

#[test]
fn released_columns_keep_their_places_and_labels_stay_text() {
    let spec = json!({"kind": "ber", "seed": 1, "snr_db": [0, 70], "stop": {"max_frames": 100, "min_ber": 0.5},
        "curves": {"antennas": 1, "label": "=1+1"}});
    let csv = printed(&["run", "-", "--format", "csv"], &spec);
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let released = "label,snr_db,ebn0_db,ber,ber_low,ber_high,fer,frames,bits,bit_errors,frame_errors,stop,codebook,warning";
    assert_eq!(rows[0][..14].join(","), released);
    assert_eq!(rows[2][..14].join(","), "'=1+1,70,70,,,,,,,,,skipped,,");
    let exact = rows[1][rows[0].iter().position(|name| *name == "closed_form").unwrap()];
    assert!((exact.parse::<f64>().unwrap() - (1.0 - 0.5f64.sqrt()) / 2.0).abs() < 1e-6);
}

#[test]
fn the_table_shows_each_point_and_crossing() {
    let spec = json!({"kind": "rate", "seed": 1, "snr_db": [0, 10], "target_rate": 2, "curves": {"antennas": 4}});
    let table = printed(&["run", "-", "--format", "table"], &spec);
    let row = table.lines().find(|line| line.trim_start().starts_with("10 ")).unwrap();
    assert!(row.contains("3.3105") && table.contains("rate 2 at 4."), "{table}");
}

#[test]
fn help_fits_a_screen_and_presets_are_listed() {
    let help = printed(&["--help"], &Value::Null);
    assert!(help.lines().count() <= 28 && help.lines().all(|line| line.len() <= 80), "{help}");
    assert!(
        help.contains("Examples")
            && printed(&["serve", "--help"], &Value::Null).contains("--listen")
    );
    assert!(refusal(&["--max-curves", "0"], "").contains("invalid value '0'"));
    assert!(printed(&["presets"], &Value::Null).lines().any(|line| line.starts_with("fig3 ")));
    assert_eq!(
        printed(&["presets", "fig2"], &Value::Null).parse::<Value>().unwrap()["kind"],
        "design"
    );
}

#[test]
fn scalar_code_is_announced() {
    let mut command = Command::new(BINARY);
    let output = output_of(
        command.args(["run", "-"]).env("BEAMLAB_SIMD", "scalar"),
        quick_spec().to_string(),
    );
    assert!(output.status.success() && output.stderr.starts_with(b"warning: only scalar code"));

    let mut command = Command::new(BINARY);
    command.args(["--log-format", "json"]).env("BEAMLAB_SIMD", "scalar");
    let log = Server::launch(&mut command, TempDir::new().unwrap().into()).log();
    let first: Value = log.lines().next().unwrap().parse().unwrap();
    assert!(first["message"].as_str().unwrap().starts_with("only scalar code"));
}
