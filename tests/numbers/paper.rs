//! The claims of Ekbatani and Jafarkhani (arXiv:0804.3430), as docs/paper.md lists them.

use serde_json::{Value, json};

use crate::*;

fn covq(antennas: u32, bits: u32, rho: Value, options: Value) -> Value {
    let design_snr_db = if antennas == 6 { 12 } else { 10 };
    let precoding = with(
        json!({"scheme": "covq", "feedback_bits": bits, "design_snr_db": design_snr_db}),
        options,
    );
    json!({"antennas": antennas, "rho": rho, "precoding": precoding})
}

fn four(rho: f64, options: Value) -> Value {
    covq(4, 4, json!(rho), options)
}

fn fixed(antennas: u32, rho: f64, precoding: Value) -> Value {
    json!({"antennas": antennas, "rho": rho, "precoding": precoding})
}

fn grassmannian(bits: u32) -> Value {
    json!({"scheme": "grassmannian", "feedback_bits": bits})
}

#[track_caller]
fn assert_diversity(curve: &Curve, expected: f64) {
    assert!(
        (curve.diversity.unwrap() - expected).abs() < 0.1,
        "{}: {:?}",
        curve.label,
        curve.diversity
    );
}

#[track_caller]
fn assert_within(a: &Curve, b: &Curve, fraction: f64) {
    assert!((ber(a, 0) / ber(b, 0) - 1.0).abs() < fraction, "{:?} {:?}", a.points[0], b.points[0]);
}

#[test]
fn power_spreads_over_the_eigenvalues_as_feedback_worsens() {
    let all = designs(
        json!({"antennas": 4, "feedback_bits": 4, "snr_db": 10, "rho": [0, 0.04, 0.2, 0.4, 0.5]}),
    );
    let largest: Vec<f64> = all
        .iter()
        .map(|design| design.eigenvalues.iter().map(|values| values[0]).sum::<f64>() / 16.0)
        .collect();
    assert!(
        largest.is_sorted_by(|a, b| a > b)
            && (largest[0] - 4.0).abs() < 1e-9
            && (largest[4] - 1.0).abs() < 1e-9
    );
    assert!(all.is_sorted_by(|a, b| a.objective < b.objective));
}

#[test]
fn the_scheme_runs_from_grassmannian_beamforming_to_open_loop() {
    let [beams, clean, noisy, noisier, useless, open] = precise(
        json!(10),
        [
            fixed(4, 0.0, grassmannian(4)),
            four(0.0, json!({})),
            four(0.04, json!({})),
            four(0.2, json!({})),
            four(0.5, json!({})),
            json!({"antennas": 4}),
        ],
    );
    assert_within(&clean, &beams, 0.025);
    assert_within(&useless, &open, 0.025);
    for [better, worse] in [&clean, &noisy, &noisier, &open].array_windows() {
        assert_below(&better.points[0], &worse.points[0]);
    }
}

#[test]
fn a_covq_does_about_as_well_under_any_mapping() {
    let shuffled = [7, 12, 1, 10, 4, 15, 2, 9, 0, 13, 6, 11, 3, 8, 14, 5];
    let mapped = |mapping| four(0.04, json!({"mapping": mapping}));
    let [identity, permuted, annealed] = precise(
        json!(10),
        [mapped(json!("identity")), mapped(json!(shuffled)), mapped(json!("annealed"))],
    );
    assert_within(&permuted, &identity, 0.025);
    assert_within(&annealed, &identity, 0.06);
    assert_ne!(permuted.points[0].codebook, identity.points[0].codebook);
}

#[test]
fn full_diversity_needs_a_floor_on_the_eigenvalues() {
    let [singular, floored, open] = precise(
        json!([10, 26, 50, 55]),
        [
            four(0.04, json!({})),
            four(0.04, json!({"min_eigenvalue": 0.05})),
            json!({"antennas": 4}),
        ],
    );
    assert!(singular.diversity.unwrap() < 3.1 && singular.notes[0].contains("min_eigenvalue"));
    assert_below(&open.points[2], &singular.points[2]);
    assert_diversity(&floored, 4.0);
    assert_below(&floored.points[1], &singular.points[1]);
    assert_within(&floored, &singular, 0.04);
    assert!(floored.notes.is_empty());
}

#[test]
fn with_two_bits_on_six_antennas_partial_precoding_keeps_the_diversity_that_others_lose() {
    let unitary = json!({"scheme": "unitary", "rank": 2, "feedback_bits": 2});
    let six = |rho: f64, options| covq(6, 2, json!(rho), options);
    let [beams, clean, whole, clean_unitary, noisy, noisy_unitary] = precise(
        json!([10, 40, 45]),
        [
            fixed(6, 0.0, grassmannian(2)),
            six(0.0, json!({})),
            six(0.0, json!({"dimension": 6})),
            fixed(6, 0.0, unitary.clone()),
            six(0.04, json!({})),
            fixed(6, 0.04, unitary),
        ],
    );
    for (curve, diversity) in
        [(&beams, 4.0), (&clean, 6.0), (&whole, 6.0), (&noisy, 5.0), (&noisy_unitary, 2.0)]
    {
        assert_diversity(curve, diversity);
    }
    assert_below(&noisy.points[0], &noisy_unitary.points[0]);
    // Against the paper: all six dimensions do better than four, and unitary precoders no worse.
    assert_below(&whole.points[0], &clean.points[0]);
    assert_within(&clean_unitary, &clean, 0.1);
}

#[test]
fn the_quasi_orthogonal_code_gains_from_one_or_two_noisy_bits() {
    let quasi = |link| with(link, json!({"modulation": "qpsk", "code": "quasi_orthogonal"}));
    let designed = |bits| quasi(covq(4, bits, json!(0.04), json!({"design_snr_db": 14})));
    let beams = |mapping| {
        with(
            fixed(4, 0.04, with(grassmannian(2), json!({"mapping": mapping}))),
            json!({"modulation": "qpsk"}),
        )
    };
    let [naive, two, one, open, plain_beams, mapped_beams] = precise(
        json!([14, 30, 35]),
        [
            quasi(covq(4, 2, json!(0.04), json!({"design_snr_db": 14, "design_rho": 0}))),
            designed(2),
            designed(1),
            quasi(json!({"antennas": 4})),
            beams(json!("identity")),
            beams(json!([2, 0, 3, 1])),
        ],
    );
    assert_below(&two.points[0], &one.points[0]);
    assert_below(&one.points[0], &open.points[0]);
    // A separate search's codebook, with Hermitian precoders, gave 4.0e-4 here.
    assert!(ber(&two, 0) < 3.3e-4);
    assert_within(&naive, &plain_beams, 0.025);
    assert_diversity(&plain_beams, 1.0);
    assert_within(&mapped_beams, &plain_beams, 0.025);
}

#[test]
fn ignoring_feedback_errors_costs_far_more_than_expecting_them_in_vain() {
    let [naive, beams, cautious, ideal, open] = precise(
        json!([10, 35, 40]),
        [
            four(0.04, json!({"design_rho": 0})),
            fixed(4, 0.04, grassmannian(4)),
            four(0.0, json!({"design_rho": 0.04})),
            four(0.0, json!({})),
            json!({"antennas": 4}),
        ],
    );
    assert_within(&naive, &beams, 0.04);
    assert_diversity(&naive, 1.0);
    assert_diversity(&cautious, 4.0);
    for [better, worse] in [&ideal, &cautious, &open, &naive].array_windows() {
        assert_below(&better.points[0], &worse.points[0]);
    }
}

#[test]
fn worst_case_design_wins_only_above_its_design_snr() {
    let ranged = |design_rho: f64| {
        covq(4, 4, json!({"min": 0, "max": 0.04}), json!({"design_rho": design_rho}))
    };
    let [worst, average, open] =
        precise(json!([10, 18]), [ranged(0.04), ranged(0.02), json!({"antennas": 4})]);
    assert_below(&average.points[0], &worst.points[0]);
    assert_below(&worst.points[1], &average.points[1]);
    assert_below(&worst.points[1], &open.points[1]);
}
