//! Whether the 95% intervals hold the truth 95% of the time.

use beamlab::study::StopReason;
use serde_json::{Value, json};

use crate::*;

/// Over 300 seeds, the interval must hold `truth` 92 to 98% of the time.
#[track_caller]
fn assert_covers(spec: &Value, truth: Option<f64>) {
    let holds = |seed: &u32| {
        let curve = curves(with(spec.clone(), json!({"seed": seed}))).remove(0);
        let truth = truth.unwrap_or_else(|| curve.closed_form.unwrap()[0].unwrap());
        (curve.points[0].ber_low.unwrap()..=curve.points[0].ber_high.unwrap()).contains(&truth)
    };
    let covered = (0..300).filter(holds).count();
    assert!((276..=294).contains(&covered), "{covered} of 300 for {spec}");
}

#[test]
fn monte_carlo_intervals_cover_with_long_frames_and_early_stops() {
    let long = |antennas: u32| json!({"antennas": antennas, "frame_symbols": 1000});
    assert_covers(&json!({"snr_db": 6, "curves": {"antennas": 4}}), None);
    assert_covers(&json!({"snr_db": 10, "stop": {"rel_error": 0.2}, "curves": long(4)}), None);
    assert_covers(
        &json!({"snr_db": 20, "stop": {"rel_error": 0.3, "min_frame_errors": 20}, "curves": long(1)}),
        None,
    );
    assert_covers(
        &json!({"snr_db": 20, "stop": {"rel_error": 0, "max_frames": 1000}, "curves": long(1)}),
        None,
    );
}

fn selection(bits: u32, rho: f64) -> Value {
    json!({"antennas": 4, "rho": rho, "precoding": {"scheme": "antenna_selection", "feedback_bits": bits}})
}

#[test]
fn importance_intervals_cover_where_rare_directions_and_rare_feedback_errors_matter() {
    for (link, snr_db) in [(selection(1, 0.0), 40), (selection(2, 1e-4), 14)] {
        assert_covers(&json!({"method": "importance", "snr_db": snr_db, "curves": link}), None);
    }
}

#[test]
#[ignore = "slow"]
fn importance_intervals_cover_with_singular_precoders_and_the_quasi_orthogonal_code() {
    for link in [
        json!({"antennas": 4, "rho": 0.04, "precoding": {"scheme": "unitary", "rank": 2, "feedback_bits": 2}}),
        json!({"antennas": 4, "rho": 1e-4, "precoding": {"scheme": "lte", "design_rho": 1e-4}}),
        json!({"antennas": 4, "modulation": "qpsk", "code": "quasi_orthogonal", "frame_symbols": 4}),
    ] {
        let spec = json!({"method": "importance", "snr_db": 30, "curves": link});
        let truth = curves(with(spec.clone(), json!({"seed": 1000, "stop": {"rel_error": 0.004}})));
        assert_covers(&spec, Some(ber(&truth[0], 0)));
    }
}

#[test]
fn a_point_without_errors_is_an_upper_bound() {
    let point =
        &curves(json!({"snr_db": 30, "stop": {"max_frames": 1000}, "curves": {"antennas": 4}}))[0]
            .points[0];
    assert_eq!(
        (point.bit_errors, point.frames, point.stop),
        (Some(0), Some(1000), Some(StopReason::MaxFrames))
    );
    assert!((1e-3..3e-3).contains(&point.ber_high.unwrap()));
}

#[test]
fn a_point_stops_only_when_both_rules_are_met() {
    let stop = json!({"rel_error": 0.5, "min_frame_errors": 3000});
    let by_count =
        &curves(json!({"snr_db": 10, "stop": stop, "curves": {"antennas": 4}}))[0].points[0];
    assert!(
        (3000..4500).contains(&by_count.frame_errors.unwrap())
            && by_count.stop == Some(StopReason::Precision)
    );
    let by_width =
        &curves(json!({"snr_db": 10, "stop": {"rel_error": 0.02}, "curves": {"antennas": 4}}))[0]
            .points[0];
    assert!((0.016..=0.02).contains(&(1.96 * standard_error(by_width) / by_width.ber.unwrap())));
}

#[test]
fn an_estimate_from_a_few_weights_says_so() {
    let run = |max_frames: u32| {
        let spec = json!({"method": "importance", "snr_db": 30, "stop": {"max_frames": max_frames}, "curves": selection(2, 1e-4)});
        curves(spec).remove(0).points.remove(0)
    };
    assert!(run(20).warning.unwrap().contains("a few weights dominate"));
    let enough = run(100_000);
    assert_eq!(
        (enough.warning, enough.stop, enough.bit_errors),
        (None, Some(StopReason::Precision), None)
    );
}
