//! Joint source-channel feedback.

use super::uplink::{cell, elements};
use super::*;

fn joint(rho: Value, changes: Value) -> Value {
    with(json!({"channel": cell(), "rho": rho, "precoding": {"scheme": "joint"}}), changes)
}

/// Without any signal, the best that a precoder can do is the strongest direction of all users together.
#[test]
fn the_base_station_knows_next_to_nothing_at_minus_30_db_and_nearly_all_at_40() {
    let curves = [joint(elements(16, -30.0), json!({})), joint(elements(40, 40.0), json!({}))];
    let [deaf, clear] = &rates(800, json!({"curves": curves}))[..] else { panic!() };
    assert!(deaf.sgcs_1_high < Some(0.25), "{deaf:?}");
    assert!(clear.sgcs_1_low > Some(0.995), "{clear:?}");
    assert_eq!(deaf.codebook, clear.codebook);
    assert_eq!((deaf.feedback_bits, deaf.index_error), (None, None));
}

#[test]
fn memory_helps_slow_users_and_does_not_hurt_fast_ones() {
    let fading = with(elements(16, 3.0), json!({"fading": "rayleigh"}));
    for (speed, least_gain) in [(1, 0.04), (300, -0.01)] {
        let channel = with(cell(), json!({"indoor": 0, "speed_kmh": speed}));
        let curve = joint(fading.clone(), json!({"channel": channel, "each": {"reports": [1, 8]}}));
        let [once, remembering] = &rates(800, json!({"curves": curve}))[..] else { panic!() };
        assert!(
            remembering.sgcs_1.unwrap() - once.sgcs_1.unwrap() > least_gain,
            "{once:?} {remembering:?}"
        );
    }
}

#[test]
fn a_finer_constellation_costs_less() {
    let curve = joint(
        elements(16, 15.0),
        json!({"reports": 1, "each": {"rho.modulation": ["qpsk", "16qam", "64qam", "256qam", "auto"]}}),
    );
    let found = rates(800, json!({"curves": curve}));
    assert!(found.is_sorted_by(|a, b| a.sgcs_1 < b.sgcs_1), "{found:?}");
    assert!(found[4].sgcs_1.unwrap() - found[3].sgcs_1.unwrap() < 0.03);
}

#[test]
fn it_beats_coded_etype2_on_a_fading_link_at_each_rank_and_with_several_users() {
    for (rank, users) in [(1, 3), (2, 1)] {
        let rho = with(elements(24 * rank, 3.0), json!({"fading": "rayleigh"}));
        let curve = joint(
            rho,
            json!({"users": users, "precoding": {"rank": rank}, "each": {"precoding.scheme": ["joint", "etype2"]}}),
        );
        let [ours, standard] = &rates(256, json!({"curves": curve}))[..] else { panic!() };
        assert!(
            ours.sgcs_low > standard.sgcs_high && ours.rate > standard.rate,
            "{ours:?} {standard:?}"
        );
    }
}

#[test]
fn a_stronger_uplink_lowers_the_error_rate_also_on_gaussian_fading() {
    for channel in [cell(), json!({})] {
        let curve = |snr_db| {
            joint(
                elements(8, snr_db),
                json!({"antennas": 8, "channel": channel, "precoding": {"scheme": "joint", "training_samples": 2000}}),
            )
        };
        let found = curves(
            json!({"snr_db": -6, "stop": {"rel_error": 0.05}, "curves": [curve(10.0), curve(-5.0)]}),
        );
        assert_below(&found[0].points[0], &found[1].points[0]);
    }
}

#[test]
fn what_joint_feedback_cannot_do_is_refused_by_name() {
    for (curve, field) in [
        (joint(json!(0), json!({})), "curves.rho"),
        (joint(json!({"uplink_snr_db": 20}), json!({})), "curves.rho"),
        (
            joint(elements(3, 0.0), json!({"precoding": {"scheme": "joint", "rank": 2}})),
            "curves.rho.resource_elements",
        ),
        (
            joint(elements(8, 0.0), json!({"precoding": {"scheme": "joint", "rank": "auto"}})),
            "curves.precoding.rank",
        ),
        (
            joint(elements(8, 0.0), json!({"precoding": {"scheme": "joint", "feedback_bits": 9}})),
            "curves.precoding.feedback_bits",
        ),
    ] {
        assert_eq!(refusal(json!({"curves": curve})).field, field);
    }
}

#[test]
#[ignore = "slow"]
fn it_keeps_its_accuracy_in_64_fading_elements() {
    let rho = json!({"resource_elements": 64, "fading": "rayleigh", "branches": 2});
    let curve = joint(
        rho,
        json!({"channel": {"model": "uma"}, "each": {"rho.element_snr_db": [-5, 5, 15]}}),
    );
    for (point, least) in rates(4000, json!({"curves": curve})).iter().zip([0.59, 0.805, 0.88]) {
        assert!(point.sgcs_1 > Some(least), "{point:?}");
    }
}
