//! What legends call the curves that were given no label.

use tempfile::TempDir;

use super::figures::described;
use crate::harness::*;

fn result(kind: &str, curves: Value) -> Value {
    run_alone(
        &json!({"kind": kind, "seed": 1, "snr_db": 0, "stop": {"max_frames": 64}, "curves": curves}),
    )
}

fn legends(figure: &Value) -> Vec<String> {
    let series = figure["series"].as_array().unwrap();
    series.iter().map(|one| one["legend"].as_str().unwrap().into()).collect()
}

#[track_caller]
fn assert_named(kind: &str, curves: Value, expected: &[&str]) {
    assert_eq!(legends(&described(&result(kind, curves), &[])), expected);
}

#[test]
fn only_what_differs_is_named() {
    let lte = json!({"antennas": 4, "precoding": {"scheme": "lte"}, "each": {"rho": [0, 0.04]}});
    assert_named("ber", json!([lte]), &["4 bits, ρ = 0", "4 bits, ρ = 0.04"]);
    assert_named(
        "ber",
        json!([{"antennas": 4}, lte]),
        &["open loop", "LTE, 4 bits, ρ = 0", "LTE, 4 bits, ρ = 0.04"],
    );
    let sizes = json!([{"antennas": 1}, {"antennas": 2, "modulation": "16qam"}]);
    assert_named("ber", sizes, &["BPSK, 1 antenna", "16-QAM, 2 antennas"]);
    let receivers = json!({"antennas": 2, "each": {"receiver": ["ml", "mmse"]}});
    assert_named("rate", receivers, &["ML", "MMSE"]);
    assert_named("ber", json!({"antennas": 2}), &["open loop, BPSK, 2 antennas"]);
}

#[test]
fn fields_that_the_label_leaves_out_still_tell_curves_apart() {
    let frames = json!([{"antennas": 2}, {"antennas": 2, "frame_symbols": 2}]);
    assert_named("ber", frames, &["frames of 130 symbols", "frames of 2 symbols"]);
    let correlated = |r: f64| json!({"antennas": 2, "channel": {"correlation": [[1, r], [r, 1]]}});
    let matrices = json!([correlated(0.2), correlated(0.9)]);
    assert_named("ber", matrices, &["correlation matrix A", "correlation matrix B"]);

    let mut twins = result("ber", json!([{"antennas": 2}, {"antennas": 2}]));
    assert_eq!(legends(&described(&twins, &[])), ["open loop", "open loop, repeat 1"]);
    twins["spec"]["curves"][0]["channel"]["tilt_deg"] = json!(3);
    twins["spec"]["curves"][1]["channel"]["tilt_deg"] = json!(-6);
    assert_eq!(legends(&described(&twins, &[])), ["tilt 3 degrees", "tilt −6 degrees"]);
}

#[test]
fn a_label_is_kept_and_twins_from_two_jobs_get_their_files_names() {
    let folder = TempDir::new().unwrap();
    let saved = result("ber", json!([{"antennas": 2, "label": "4x1 bpsk, mine"}, {"antennas": 1}]));
    let [a, b] =
        ["a.json", "b.json"].map(|name| folder.path().join(name).to_str().unwrap().to_string());
    [&a, &b].iter().for_each(|path| std::fs::write(path, saved.to_string()).unwrap());
    let output = beamlab(&["plot", &a, &b, "--format", "json", "--label", "", "--label", "x"], "");
    let figure = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(legends(&figure), ["4x1 bpsk, mine, a", "x", "4x1 bpsk, mine, b", "1 antenna"]);
}

#[test]
fn a_curve_keeps_its_name_in_any_company() {
    let folder = TempDir::new().unwrap();
    let [a, b] = [2, 4].map(|antennas| {
        let curves =
            json!({"antennas": antennas, "each": {"precoding.scheme": ["open_loop", "lte"]}});
        let path = folder.path().join(format!("{antennas}.json"));
        std::fs::write(&path, result("ber", curves).to_string()).unwrap();
        path.to_str().unwrap().to_string()
    });
    let named = |words: &[&str]| {
        let output = beamlab(&[&["plot", "--format", "json"], words].concat(), "");
        legends(&serde_json::from_slice(&output.stdout).unwrap())
    };
    assert_eq!(named(&[&a]), ["open loop", "LTE, 2 bits"]);
    assert_eq!(named(&[&a, "--curve", "0"]), ["open loop"]);
    assert_eq!(named(&[&a, "--curve", "LTE, 2 bits"]), ["LTE, 2 bits"]);
    assert_eq!(
        named(&[&a, &b, "--curve", "1", "--curve", "3"]),
        ["LTE, 2 bits, 2 antennas", "LTE, 4 bits, 4 antennas"]
    );
}

#[test]
fn a_label_that_quotes_rho_is_drawn_with_its_symbol() {
    let curve =
        |label| json!({"label": label, "antennas": 2, "rho": 0.1, "precoding": {"scheme": "lte"}});
    let curves = json!([curve("LTE, rho = {rho}"), curve("rho = 0.1, as typed")]);
    assert_named("ber", curves, &["LTE, ρ = 0.1", "rho = 0.1, as typed"]);
}

#[test]
fn a_codebook_of_fixed_size_is_marked_at_its_own_bits() {
    let curves = json!({"antennas": 4, "each": {"precoding.scheme": ["nr", "grassmannian", "ideal_beamforming"]}});
    let sweep = json!({"field": "precoding.feedback_bits", "values": [1, 2, 3]});
    let result = run_alone(
        &json!({"kind": "rate", "seed": 1, "snr_db": 0, "stop": {"max_frames": 64}, "sweep": sweep, "curves": curves}),
    );
    let places = |flags: &[&str]| {
        let figure = described(&result, flags);
        assert_eq!(figure["notes"], json!([]));
        let of = |series: &Value| {
            Value::from_iter(
                series["points"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|point| point["x"].as_f64().unwrap() as u8),
            )
        };
        Value::from_iter(figure["series"].as_array().unwrap().iter().map(of))
    };
    assert_eq!(places(&[]), json!([[1, 2, 3, 5], [1, 2, 3], [1, 2, 3]]));
    assert_eq!(places(&["--x", "feedback_bits"]), json!([[5], [1, 2, 3], [1, 5]]));
    let svg =
        String::from_utf8(beamlab(&["plot", "-", "--hide", "1,2"], result.to_string()).stdout)
            .unwrap();
    let drawn: Vec<&str> =
        svg.lines().filter(|line| line.contains("data-x=") && line.contains("stroke=")).collect();
    assert!(drawn.len() == 1 && drawn[0].contains("data-x=\"5\""), "{drawn:?}");
}

fn swept(field: &str, values: Value, curves: Value) -> Value {
    let sweep = json!({"field": field, "values": values});
    run_alone(
        &json!({"kind": "rate", "seed": 1, "snr_db": 0, "stop": {"max_frames": 64}, "sweep": sweep, "curves": curves}),
    )
}

#[test]
fn the_bits_sent_are_given_unless_the_x_axis_has_them() {
    // The first two stages have 5 and 8 bits.
    let staged = json!({"scheme": "staged", "feedback_bits": 17, "training_samples": 5000});
    let curves = json!({"antennas": 4, "each": {"precoding": [staged, {"scheme": "lte"}]}});
    let mut result = swept("rho", json!([0, 0.1]), curves);
    let named = |result: &Value, flags: &[&str]| legends(&described(result, flags));
    assert_eq!(named(&result, &[]), ["staged COVQ, 13 bits, trained at each point", "LTE, 4 bits"]);
    assert_eq!(named(&result, &["--x", "feedback_bits"])[1], "LTE");
    result["curves"][1]["points"][0]["feedback_bits"] = json!(3);
    assert_eq!(named(&result, &[])[1], "LTE");
    result["curves"][1]["points"][0] =
        json!({"snr_db": 0, "x": 0, "rate": null, "stop": "skipped"});
    assert_eq!(named(&result, &[])[1], "LTE, 4 bits");
}

#[test]
fn an_uplink_whose_snr_is_swept_is_named_by_its_code() {
    let curve = |scheme, code| json!({"antennas": 4, "rho": {"code": code}, "precoding": {"scheme": scheme}});
    let curves = json!([curve("lte", "none"), curve("lte", "block"), curve("etype2", "best")]);
    let named = legends(&described(&swept("rho.uplink_snr_db", json!([5, 20]), curves), &[]));
    assert_eq!(named[..2], ["LTE, 4 bits, uncoded uplink", "LTE, 4 bits, coded uplink"]);
    assert!(named[2].ends_with(", coded uplink"), "{named:?}");
}

#[test]
fn a_codebook_trained_elsewhere_says_so() {
    let covq = json!({"scheme": "covq", "feedback_bits": 1, "starts": 1, "design_channel": {}});
    let curves =
        json!({"antennas": 2, "channel": {"correlation": 0.7}, "each": {"precoding": [{}, covq]}});
    assert_named("rate", curves, &["open loop", "COVQ, 1 bit, trained for Rayleigh fading"]);
}

#[test]
fn one_precoder_for_the_band_is_named_beside_subbands() {
    let channel = json!({"model": "cdl-c", "frequencies": 4, "samples": 16});
    let schemes = json!({"precoding": [{"scheme": "ideal_beamforming", "subbands": 1}, {"scheme": "etype2"}]});
    let curves = json!({"antennas": 4, "channel": channel, "each": schemes});
    let result = result("rate", curves);
    let bits = result["curves"][1]["points"][0]["feedback_bits"].as_f64().unwrap().round();
    let expected =
        ["ideal beamforming, wideband", &format!("NR eType II, {bits} bits, 4 subbands")];
    assert_eq!(legends(&described(&result, &[])), expected);
}

#[test]
fn a_budget_of_bits_is_drawn_at_the_bits_that_were_sent() {
    let staged = json!({"scheme": "staged", "training_samples": 5000});
    let swept = |field: &str, values: Value, precoding: &Value| {
        let mut spec = json!({"kind": "rate", "seed": 1, "snr_db": 0, "stop": {"max_frames": 64}});
        spec["sweep"] = json!({"field": field, "values": values});
        spec["curves"] = json!({"antennas": 4, "precoding": precoding});
        run_alone(&spec)
    };
    // Its stages have 5 and 8 bits.
    let result = swept("precoding.feedback_bits", json!([9, 17]), &staged);
    let drawn = |flags: &[&str]| {
        let figure = described(&result, flags);
        let points = &figure["series"][0]["points"];
        json!([figure["x"]["title"], points[0]["x"], points[1]["x"]])
    };
    assert_eq!(drawn(&[]), json!(["Feedback bits", 5.0, 13.0]));
    assert_eq!(drawn(&["--x", "x"]), json!(["Feedback bits allowed", 9.0, 17.0]));

    let noisy = swept("rho", json!([0, 0.1]), &json!({"scheme": "lte"}));
    let notes = described(&noisy, &["--x", "feedback_bits"])["notes"].to_string();
    assert!(notes.contains("share one x"), "{notes}");
}

#[test]
fn a_legend_names_the_kind_of_channel_that_trained_a_codebook() {
    let model = |name: &str| json!({"model": name, "samples": 200, "receive_antennas": 2});
    let designs = [model("cdl-c"), model("cdl-a"), json!({"receive_antennas": 1})];
    let covq = json!({"scheme": "covq", "feedback_bits": 1, "starts": 1, "rank": 1});
    let curves = json!({"antennas": 2, "channel": model("cdl-c"), "precoding": covq,
        "each": {"precoding.design_channel": designs}});
    let channels = ["CDL-C", "CDL-A", "Rayleigh fading, 1 receive antenna"];
    let expected = channels.map(|channel| format!("1 bit, trained for {channel}"));
    assert_named("rate", curves, &expected.each_ref().map(String::as_str));
}

#[test]
fn a_designs_result_is_named_by_its_file_and_knows_its_own_channel() {
    let channel = json!({"model": "cdl-b", "panel": [2, 1], "samples": 200});
    let design = json!({"kind": "design", "criterion": "rate", "feedback_bits": 1, "starts": 1,
        "rho": 0, "snr_db": 0, "channel": channel});
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("mine.json"), run_alone(&design).to_string()).unwrap();
    let precodings = json!([{}, {"scheme": "codebook", "id": "mine"}]);
    let curves = json!({"channel": channel, "each": {"precoding": precodings}});
    let spec = json!({"kind": "rate", "snr_db": 0, "curves": curves});
    let flags = ["run", "-", "--codebooks", folder.path().to_str().unwrap()];
    let result = serde_json::from_slice(&beamlab(&flags, spec.to_string()).stdout).unwrap();
    assert_eq!(legends(&described(&result, &[])), ["open loop", "codebook mine, 1 bit"]);
}

#[test]
fn a_file_whose_spec_holds_its_made_up_labels_has_the_same_legends() {
    let mut old = result("ber", json!([{"antennas": 1}, {"antennas": 2, "label": "mine"}]));
    old["spec"]["curves"][0]["label"] = old["curves"][0]["label"].clone();
    assert_eq!(legends(&described(&old, &[])), ["1x1 bpsk, open loop", "mine"]);
    // Releases that wrote such files wrote no remarks.
    old.as_object_mut().unwrap().remove("remarks");
    assert_eq!(legends(&described(&old, &[])), ["1 antenna", "mine"]);
}
