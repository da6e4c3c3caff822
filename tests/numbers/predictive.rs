//! Staged reports that refine the last precoder.

use super::*;

/// A small cell, so that training is quick.
fn cell(changes: Value) -> Value {
    let small = json!({"model": "umi", "panel": [4, 1], "receive_antennas": 2, "frequencies": 4, "samples": 4000});
    with(small, changes)
}

fn staged(changes: Value) -> Value {
    with(json!({"scheme": "staged", "feedback_bits": 30, "predictive": true}), changes)
}

fn plain(bits: usize) -> Value {
    json!({"scheme": "staged", "feedback_bits": bits})
}

/// Both curves see the same users, so the comparison needs no tolerance beyond the one given.
#[test]
fn prediction_gains_for_slow_users_and_costs_fast_ones_no_more_than_its_bit() {
    for (speed, least_gain) in [(0, 0.1), (3, 0.05), (300, -0.002)] {
        let channel = cell(json!({"indoor": 0, "speed_kmh": speed}));
        let curves = json!({"channel": channel, "period_ms": 5, "each": {"precoding": [staged(json!({})), plain(29)]}});
        let [with, without] = &rates(800, json!({"curves": curves}))[..] else { panic!() };
        assert!(
            with.sgcs_1.unwrap() - without.sgcs_1.unwrap() > least_gain,
            "{speed}: {with:?} {without:?}"
        );
        assert!(with.feedback_bits <= Some(30.0));
    }
}

/// If the ends fell out of step after a loss, later reports would refine the wrong precoder.
#[test]
fn users_at_rest_lose_only_time_to_lost_reports() {
    let channel = cell(json!({"indoor": 0, "speed_kmh": 0}));
    let curve = |rho, reports| json!({"channel": channel, "precoding": staged(json!({})), "rho": rho, "reports": reports});
    let curves =
        [curve(json!(0), 3), curve(json!({"loss": 0.5}), 24), curve(json!({"loss": 1}), 24)];
    let [early, lossy, deaf] = &rates(400, json!({"curves": curves}))[..] else { panic!() };
    assert!(lossy.sgcs_1_low > early.sgcs_1, "{lossy:?} {early:?}");
    assert_measures(deaf, "sgcs_1", 1.0 / 8.0, 0.0);
}

#[test]
fn prediction_gains_on_two_layers_with_several_users_and_a_choice_of_rank() {
    let channel = cell(json!({"indoor": 1}));
    for (rank, users) in [(json!(2), 1), (json!(1), 3), (json!("auto"), 1)] {
        let sized = |precoding| with(precoding, json!({"rank": rank, "feedback_bits": 40}));
        let curves = json!({"channel": channel, "period_ms": 5, "users": users, "rho": {"loss": 0.1},
            "each": {"precoding": [sized(staged(json!({}))), sized(plain(40))]}});
        let [with, without] = &rates(256, json!({"curves": curves}))[..] else { panic!() };
        assert!(
            with.rate > without.rate && with.sgcs_1_low > without.sgcs_1_high,
            "{with:?} {without:?}"
        );
    }
}

#[test]
fn prediction_lowers_the_error_rate() {
    let curve = json!({"channel": cell(json!({"indoor": 1})), "period_ms": 5,
        "each": {"precoding": [staged(json!({"feedback_bits": 12})), plain(12)]}});
    let found = curves(json!({"snr_db": -8, "stop": {"rel_error": 0.03}, "curves": curve}));
    assert_below(&found[0].points[0], &found[1].points[0]);
}

#[test]
fn a_sweep_over_bits_trains_once_and_gives_what_each_size_gives_alone() {
    let curve = |bits| json!({"channel": cell(json!({})), "precoding": staged(json!({"feedback_bits": bits}))});
    let sweep = json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0, "max_frames": 64},
        "sweep": {"field": "precoding.feedback_bits", "values": [50, 90]}, "curves": curve(50)});
    let swept = curves(sweep).remove(0).points;
    assert_eq!(swept[0].codebook, swept[1].codebook);
    assert_eq!(swept[0].sgcs_1, rates(64, json!({"curves": curve(50)}))[0].sgcs_1);
    assert!(swept[1].sgcs_1 > swept[0].sgcs_1);
}

#[test]
fn a_design_scores_as_its_curve_does() {
    let fields = json!({"channel": cell(json!({})), "period_ms": 20});
    let design = designs(with(staged(json!({"rho": 0})), fields.clone())).remove(0);
    let curve = with(fields, json!({"precoding": staged(json!({}))}));
    let point = rates(800, json!({"curves": curve})).remove(0);
    assert_eq!(point.codebook, Some(design.id));
    assert!(
        (point.sgcs_1.unwrap() - design.objective).abs() < 1e-5,
        "{point:?} {}",
        design.objective
    );
}

#[test]
fn what_prediction_cannot_do_is_refused_by_name() {
    let curve = json!({"channel": cell(json!({})), "precoding": staged(json!({}))});
    for (changes, field) in [
        (json!({"antennas": 4, "channel": {}}), "curves.channel"),
        (json!({"rho": 0.01}), "curves.rho"),
        (json!({"rho": {"uplink_snr_db": 20, "code": "none"}}), "curves.rho"),
        (json!({"reports": 1}), "curves.reports"),
        (json!({"precoding": staged(json!({"design_rho": 0.01}))}), "curves.precoding.design_rho"),
        (
            json!({"precoding": staged(json!({"design_channel": {}, "subbands": 1}))}),
            "curves.precoding.design_channel",
        ),
        (
            json!({"precoding": staged(json!({"rank": 2, "feedback_bits": 9}))}),
            "curves.precoding.feedback_bits",
        ),
    ] {
        assert_eq!(refusal(json!({"curves": with(curve.clone(), changes)})).field, field);
    }
}

#[test]
#[ignore = "slow"]
fn sixty_two_bits_every_five_milliseconds_pass_etype2s_best() {
    let curves = json!({"channel": {"model": "uma"}, "period_ms": 5, "precoding": staged(json!({"feedback_bits": 62})),
        "each": {"rho": [0, {"loss": 0.1}]}});
    for (point, least) in rates(2000, json!({"curves": curves})).iter().zip([0.885, 0.865]) {
        assert!(point.sgcs_1 > Some(least), "{point:?}");
    }
}
