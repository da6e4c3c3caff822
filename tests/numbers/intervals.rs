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

/// Errors here need several precoders to fade at once, in more ways than a pilot can find.
#[test]
#[ignore = "slow"]
fn importance_intervals_cover_when_a_large_codebook_allows_for_rare_feedback_errors() {
    let point = |seed: u32, stop: &Value| {
        let precoding = json!({"scheme": "nr", "design_rho": 1e-6});
        let link = json!({"antennas": 8, "rho": 1e-6, "precoding": precoding});
        let spec = json!({"method": "importance", "snr_db": 40, "seed": seed, "stop": stop, "curves": link});
        curves(spec).remove(0).points.remove(0)
    };
    let truth = point(1000, &json!({"rel_error": 0, "max_frames": 20_000_000})).ber.unwrap();
    let stop = json!({"rel_error": 0.3, "max_frames": 100_000});
    let holds = |point: &Point| (point.ber_low..=point.ber_high).contains(&Some(truth));
    // Under 51 of 60 has a chance of 0.1% at a coverage of 95%.
    let covered = (0..60).map(|seed| point(seed, &stop)).filter(holds).count();
    assert!(covered >= 51, "{covered} of 60 hold {truth:e}");
}

/// For such a receiver, importance sampling draws the channel's direction and its power apart.
#[test]
fn importance_agrees_with_counting_when_the_receiver_allows_for_feedback_errors() {
    let precoding =
        |scheme: &str, rank: u32| json!({"scheme": scheme, "rank": rank, "design_rho": 0.05});
    let links = [
        json!({"antennas": 8, "precoding": precoding("nr", 1)}),
        json!({"antennas": 4, "channel": {"receive_antennas": 2}, "modulation": "16qam", "precoding": precoding("lte", 2)}),
        json!({"antennas": 4, "modulation": "qpsk", "code": "quasi_orthogonal", "precoding": precoding("lte", 4)}),
    ];
    let spec = json!({"snr_db": 6, "stop": {"rel_error": 0.02}, "curves": links.map(|link| with(link, json!({"rho": 0.05})))});
    let weighted = curves(with(spec.clone(), json!({"method": "importance"})));
    for (weighted, counted) in weighted.iter().zip(curves(spec)) {
        assert_near(&weighted.points[0], ber(&counted, 0), standard_error(&counted.points[0]));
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
    assert!(run(20).warning.unwrap().contains("a few heavy frames"));
    let enough = run(100_000);
    assert_eq!(
        (enough.warning, enough.stop, enough.bit_errors),
        (None, Some(StopReason::Precision), None)
    );
}
