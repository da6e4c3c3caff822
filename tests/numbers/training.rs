//! Training for any criterion, channel and constraint.

use serde_json::{Value, json};

use crate::*;

fn design(spec: Value) -> DesignedCodebook {
    designs(with(json!({"snr_db": 10, "rho": 0.04}), spec)).remove(0)
}

/// The rates are the best of three starts in NumPy.
fn assert_reaches(antennas: u32, receivers: u32, bits: u32, rho: f64, best: f64) {
    let channel = json!({"receive_antennas": receivers});
    let found = design(
        json!({"criterion": "rate", "antennas": antennas, "channel": channel, "rank": receivers, "feedback_bits": bits, "rho": rho}),
    );
    assert!(
        (0.998..1.01).contains(&(found.objective / best)),
        "{} against {best}",
        found.objective
    );
    assert_eq!(found.precoders[0][0].len() as u32, receivers);
}

#[test]
fn rate_designs_reach_the_best_known() {
    assert_reaches(4, 1, 4, 0.04, 4.4547);
    assert_reaches(4, 2, 4, 0.04, 7.0037);
}

#[test]
#[ignore = "slow"]
fn a_large_rate_design_reaches_the_best_known() {
    assert_reaches(8, 2, 6, 0.02, 7.9144);
}

/// The gains are those of 1000 steps of Adam in NumPy.
#[test]
#[ignore = "slow"]
fn a_trained_codebook_beats_nr_on_unseen_cdl_channels() {
    let defaults = json!({
        "antennas": 8, "channel": {"model": "cdl-c", "receive_antennas": 2},
        "precoding": {"rank": 2, "feedback_bits": 7}
    });
    let links = json!({"each": {"rho": [0, 0.01, 0.04], "precoding.scheme": ["nr", "covq"]}});
    let found = rates(100_000, json!({"defaults": defaults, "curves": links}));
    for (pair, gain) in found.chunks(2).zip([0.028, 0.036, 0.082]) {
        assert!(
            pair[1].rate.unwrap() / pair[0].rate.unwrap() > 1.0 + gain
                && pair[1].frames == Some(20_000),
            "{pair:?}"
        );
    }
}

#[test]
fn each_criterions_objective_is_what_a_job_then_measures() {
    let link = json!({"antennas": 3, "rho": 0.05, "channel": {"receive_antennas": 2, "correlation": 0.5, "time_correlation": 0.9}});
    for (kind, name, signal) in [
        ("rate", "rate", json!({"receiver": "zf"})),
        ("rate", "sgcs", json!({})),
        ("ber", "ber", json!({"modulation": "8psk", "code": "orthogonal"})),
        ("ber", "ber", json!({"modulation": "qpsk", "code": "multiplexing", "receiver": "zf"})),
    ] {
        let (link, training) = (
            with(link.clone(), signal),
            json!({"criterion": name, "feedback_bits": 2, "starts": 1}),
        );
        let designed = design(with(with(link.clone(), training.clone()), json!({"snr_db": 6})));
        let curve = with(link, json!({"precoding": with(training, json!({"scheme": "covq"}))}));
        let point = &curves(
            json!({"kind": kind, "snr_db": 6, "stop": {"rel_error": 0.005}, "curves": curve}),
        )[0]
        .points[0];
        assert_eq!(point.codebook.as_ref(), Some(&designed.id));
        assert_measures(point, name, designed.objective, designed.objective_error);
    }
}

/// With one bit and two antennas, the best beams are orthogonal, and the better of the two has a
/// squared cosine that is uniform from 1/2 to 1.
#[test]
fn one_bit_of_sgcs_finds_orthogonal_beams() {
    let found = design(
        json!({"criterion": "sgcs", "antennas": 2, "feedback_bits": 1, "rho": 0.1, "starts": 2}),
    );
    assert!(
        (found.objective - 0.7).abs() < 3.7 * found.objective_error + 1e-4,
        "{}",
        found.objective
    );
}

#[test]
fn refining_a_standard_codebook_keeps_its_modulus_and_never_loses() {
    let refined =
        json!({"start_from": "lte", "rank": 2, "constraint": "constant_modulus", "starts": 1});
    for (criterion, rho) in [("rate", 0.0), ("rate", 0.1), ("pep", 0.1)] {
        let link = json!({"antennas": 4, "rho": rho, "channel": {"receive_antennas": 2}});
        let found =
            design(with(with(link.clone(), refined.clone()), json!({"criterion": criterion})));
        assert!(
            found
                .precoders
                .concat()
                .concat()
                .iter()
                .all(|[re, im]| (re * re + im * im - 0.5).abs() < 1e-9)
        );
        if criterion == "rate" {
            let precodings = [
                json!({"scheme": "lte", "rank": 2, "design_rho": rho}),
                with(refined.clone(), json!({"scheme": "covq"})),
            ];
            let measured = rates(
                100_000,
                json!({"curves": with(link, json!({"each": {"precoding": precodings}}))}),
            );
            assert!(measured[1].rate > measured[0].rate, "{measured:?}");
        }
    }
}

#[test]
fn a_design_on_too_few_samples_says_so_and_reports_both_scores() {
    let channel = json!({"model": "cdl-a", "samples": 100});
    let found = design(
        json!({"criterion": "rate", "antennas": 8, "feedback_bits": 5, "rho": 0, "starts": 1, "channel": channel}),
    );
    assert!(found.training_objective.unwrap() > found.objective && found.channel_set.is_some());
    assert!(found.warnings[0].contains("too small"), "{:?}", found.warnings);
}
