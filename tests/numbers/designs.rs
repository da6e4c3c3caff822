//! Trained codebooks against the best known objectives, and against what theory fixes.

use serde_json::json;

use crate::*;

/// Antennas, dimension, bits, rho, SNR, and the lowest objective of a separate many-start search.
type Row = (u32, u32, u32, f64, f64, f64);

const SMALL: [Row; 5] = [
    (4, 4, 4, 0.04, 10.0, 1.3209e-3),
    (4, 4, 4, 0.0, 10.0, 2.7963e-4),
    (6, 4, 2, 0.04, 12.0, 2.4222e-3),
    (6, 4, 2, 0.0, 12.0, 8.3592e-4),
    (6, 6, 2, 0.0, 12.0, 4.4320e-5),
];

const LARGE: [Row; 5] = [
    (4, 4, 4, 0.04, 16.0, 1.2902e-5),
    (4, 4, 4, 0.02, 10.0, 8.7873e-4),
    (4, 4, 4, 0.2, 10.0, 4.1418e-3),
    (8, 8, 4, 0.05, 10.0, 2.9378e-4),
    (4, 4, 6, 0.04, 10.0, 6.4163e-4),
];

fn check(rows: &[Row], seed: u64) {
    for &(antennas, dimension, bits, rho, snr_db, best) in rows {
        let spec = json!({"antennas": antennas, "dimension": dimension, "feedback_bits": bits, "rho": rho, "snr_db": snr_db, "seed": seed});
        let design = &designs(spec.clone())[0];
        assert!((design.objective / best - 1.0).abs() < 0.005, "{spec}: {}", design.objective);
        let outside = (1.0 + design.eta.unwrap()).powi(dimension as i32 - antennas as i32);
        assert!(
            (design.pep_bound.unwrap() / (0.5 * outside * design.objective) - 1.0).abs() < 1e-12
        );
        assert!(design.history.len() > 10 && design.history.is_sorted_by(|a, b| a >= b));
    }
}

#[test]
fn default_designs_are_within_half_a_percent_of_the_best_known() {
    check(&SMALL, 0);
    for (bits, best) in [(2, 1.4439e-3), (1, 4.0612e-2)] {
        let spec = json!({
            "antennas": 4, "feedback_bits": bits, "rho": 0.04, "snr_db": 14, "modulation": "qpsk",
            "code": "quasi_orthogonal"
        });
        let design = &designs(spec)[0];
        assert!(
            (design.objective / best - 1.0).abs() < 0.005
                && (design.eta.unwrap() - 3.139858).abs() < 1e-6
        );
    }
}

#[test]
#[ignore = "slow"]
fn so_are_larger_designs_and_other_seeds() {
    check(&LARGE, 0);
    check(&SMALL, 1);
    check(&LARGE[..4], 1);
}

#[test]
fn no_precoder_of_a_large_codebook_is_left_unused() {
    let design =
        &designs(json!({"antennas": 2, "feedback_bits": 6, "rho": 0, "snr_db": 10, "starts": 1}))
            [0];
    assert!(design.eigenvalues.iter().all(|values| values[1] == 0.0), "{:?}", design.eigenvalues);
}

#[test]
fn clean_feedback_gives_beams_and_useless_feedback_the_identity() {
    for (antennas, bits) in [(2, 1), (3, 3), (5, 3)] {
        let both = designs(
            json!({"antennas": antennas, "feedback_bits": bits, "rho": [0, 0.5], "snr_db": 8}),
        );
        assert!(
            both[0].eigenvalues.iter().all(|values| values[1] == 0.0),
            "{:?}",
            both[0].eigenvalues
        );
        assert!(both[1].eigenvalues.concat().iter().all(|value| (value - 1.0).abs() < 1e-12));
        assert!(
            (both[1].objective * (1.0 + both[1].eta.unwrap()).powi(antennas) - 1.0).abs() < 1e-4
        );
        assert!(both.iter().all(|design| design.notes.is_empty()));
    }
}

/// With as many precoders as antennas and no errors, orthogonal beams are best. Their objective is
/// the transform of the largest of N exponentials.
#[test]
fn designs_that_must_be_antenna_selection_reach_its_objective() {
    for (antennas, bits, snr_db) in [(2, 1, 30.0), (4, 2, 5.0), (8, 3, 5.0)] {
        let design = &designs(
            json!({"antennas": antennas, "feedback_bits": bits, "rho": 0, "snr_db": snr_db}),
        )[0];
        let exact: f64 = (1..=antennas)
            .map(|k| f64::from(k) / (f64::from(k) + f64::from(antennas) * design.eta.unwrap()))
            .product();
        assert!(
            (design.objective - exact).abs() < 0.001 * exact + 3.7 * design.objective_error,
            "{} {exact}",
            design.objective
        );
    }
}

#[test]
fn the_printed_algorithm_depends_on_its_step() {
    let spec =
        json!({"antennas": 4, "feedback_bits": 4, "rho": 0.04, "snr_db": 10, "algorithm": "paper"});
    let (long, short) = (&designs(spec.clone())[0], &designs(with(spec, json!({"m": 1})))[0]);
    assert!(
        (1.315e-3..1.37e-3).contains(&long.objective) && short.objective > 2.4e-3,
        "{} {}",
        long.objective,
        short.objective
    );
    assert_eq!(long.history.len(), 50);
    assert!(long.notes.iter().all(|note| !note.contains("Raise m")));
    // At a high SNR the printed step is too short to move anything, and the result says so.
    let high = json!({"antennas": 4, "feedback_bits": 2, "rho": 0.04, "snr_db": 40, "algorithm": "paper", "training_samples": 4000});
    let stalled = &designs(high)[0];
    assert!(
        (stalled.history[49] / stalled.objective - 1.0).abs() < 0.1
            && stalled.notes[0].contains("Raise m")
    );
}

#[test]
fn each_training_option_takes_effect_and_a_range_means_its_worst_case() {
    let base = json!({"antennas": 3, "feedback_bits": 2, "rho": 0.03, "snr_db": 10, "starts": 1});
    let changed = |changes| designs(with(base.clone(), changes)).remove(0);
    let plain = changed(json!({}));
    assert_eq!(changed(json!({"rho": {"min": 0, "max": 0.03}})), plain);
    for option in [
        json!({"seed": 1}),
        json!({"starts": 6}),
        json!({"training_samples": 1000}),
        json!({"dimension": 2}),
        json!({"modulation": "4pam"}),
    ] {
        assert_ne!(changed(option.clone()).eigenvalues, plain.eigenvalues, "{option}");
    }
    let floored = changed(json!({"min_eigenvalue": 0.3}));
    assert!(
        floored.eigenvalues.iter().all(|values| (values[2] - 0.3).abs() < 1e-9
            && (values.iter().sum::<f64>() - 3.0).abs() < 1e-9)
    );
    assert!(plain.notes[0].contains("min_eigenvalue") && floored.notes.is_empty());
}

/// The references are for a separate search's codebooks, whose BER ours meet within about 1%.
#[test]
fn designed_codebooks_give_the_reference_error_rates() {
    let covq = |bits: u32, snr_db: u32| json!({"scheme": "covq", "feedback_bits": bits, "design_snr_db": snr_db});
    let quasi = json!({"antennas": 4, "modulation": "qpsk", "code": "quasi_orthogonal"});
    for (link, expected) in [
        (
            json!({"antennas": 6, "rho": 0.04, "precoding": covq(2, 12)}),
            [3.9450e-3, 1.6672e-4, 2.7304e-6],
        ),
        (
            json!({"antennas": 6, "precoding": with(covq(2, 12), json!({"dimension": 6}))}),
            [1.5796e-3, 4.6511e-5, 5.4464e-7],
        ),
        (
            with(quasi.clone(), json!({"rho": 0.04, "precoding": covq(1, 14)})),
            [3.9548e-2, 6.7080e-3, 5.8408e-4],
        ),
        (quasi, [5.0135e-2, 9.2250e-3, 8.3562e-4]),
    ] {
        let [curve] = precise(json!([6, 10, 14]), [link]);
        for (point, expected) in curve.points.iter().zip(expected) {
            assert_near(point, expected, 0.01 * expected);
        }
    }
}
