//! Designs and standard codebooks on channels beyond the paper's.

use serde_json::{Value, json};

use crate::*;

fn covq(channel: &Value, more: Value) -> Value {
    let precoding = with(json!({"scheme": "covq", "feedback_bits": 2, "starts": 3}), more);
    json!({"antennas": 4, "rho": 0.04, "channel": channel, "precoding": precoding})
}

#[test]
fn a_codebook_trained_for_a_channel_is_better_on_it_than_the_plain_one() {
    for channel in [
        json!({"correlation": 0.7}),
        json!({"time_correlation": 0.9}),
        json!({"rice_k": 3, "los_angle_deg": 20}),
        json!({"receive_antennas": 2}),
        json!({"receive_antennas": 2, "correlation": 0.5, "time_correlation": 0.7, "rice_k": 1}),
    ] {
        let [own, plain] = precise(
            json!(10),
            [covq(&channel, json!({})), covq(&channel, json!({"design_channel": {}}))],
        );
        assert_below(&own.points[0], &plain.points[0]);
    }
}

#[test]
fn stale_feedback_gives_open_loop_unless_the_channel_has_a_shape() {
    let spec = json!({"antennas": 4, "feedback_bits": 2, "rho": 0.04, "snr_db": 10, "starts": 1});
    let stale = &designs(with(spec.clone(), json!({"channel": {"time_correlation": 0}})))[0];
    assert!(stale.eigenvalues.concat().iter().all(|value| (value - 1.0).abs() < 1e-12));
    assert!((stale.objective * 3.5f64.powi(4) - 1.0).abs() < 1e-4);
    let nearly = &designs(with(spec.clone(), json!({"channel": {"time_correlation": 0.01}})))[0];
    assert!(
        nearly.eigenvalues.concat().iter().all(|value| (value - 1.0).abs() < 0.01),
        "{:?}",
        nearly.eigenvalues
    );
    // Water-filling on the eigenvalues 1.6 and 0.4 at eta = 5 gives 1 + (1/0.4 - 1/1.6) / 10.
    let shaped = &designs(with(
        spec,
        json!({"antennas": 2, "channel": {"time_correlation": 0, "correlation": 0.6}}),
    ))[0];
    assert!(
        shaped.eigenvalues.iter().all(|values| (values[0] - 1.1875).abs() < 1e-3),
        "{:?}",
        shaped.eigenvalues
    );
}

#[test]
fn equal_feedback_links_give_equal_numbers_however_written() {
    let p = |flips: u32| 0.04f64.powi(flips as i32) * 0.96f64.powi(2 - flips as i32);
    let matrix: Vec<Vec<f64>> =
        (0..4u32).map(|i| (0..4).map(|j| p((i ^ j).count_ones())).collect()).collect();
    for method in ["monte_carlo", "importance"] {
        let points = |rho| {
            let curve = with(covq(&json!({}), json!({})), json!({"rho": rho}));
            curves(json!({"snr_db": 6, "method": method, "curves": curve})).remove(0).points
        };
        let plain = points(json!(0.04));
        assert_eq!(points(json!({"matrix": matrix})), plain);
        assert_eq!(points(json!({"per_bit": [0.04, 0.04]})), plain);
    }
}

#[test]
fn a_mapping_decides_which_beams_an_unreliable_bit_confuses() {
    let lte = |mapping| json!({"antennas": 2, "rho": {"per_bit": [0.2, 0]}, "precoding": {"scheme": "lte", "mapping": mapping}});
    // LTE lists opposite beams side by side, so its lowest bit is the worst one to lose.
    let [opposite, adjacent, annealed] = precise(
        json!(15),
        [lte(json!("identity")), lte(json!([0, 2, 1, 3])), lte(json!("annealed"))],
    );
    assert_below(&adjacent.points[0], &opposite.points[0]);
    assert_near(&annealed.points[0], ber(&adjacent, 0), standard_error(&adjacent.points[0]));
    assert!(annealed.mapping.is_some_and(|mapping| mapping[0] ^ mapping[1] != 1));
}

#[test]
fn lte_against_covq_gives_the_expected_rates_at_10_db() {
    let preset: Value =
        serde_json::from_str(include_str!("../../src/study/presets/lte-vs-covq.json")).unwrap();
    for method in ["monte_carlo", "importance"] {
        let measured = curves(with(preset.clone(), json!({"snr_db": 10, "method": method})));
        for (curve, expected) in measured.iter().zip([5.06e-3, 1.04e-3, 2.06e-4, 1.04e-3]) {
            assert_near(&curve.points[0], expected, 0.004 * expected);
        }
    }
}
