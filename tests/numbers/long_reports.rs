//! eType II and Type I with subbands, through whole jobs.

use beamlab::study::Spec;

use super::*;

fn cdl(changes: Value) -> Value {
    with(
        json!({"model": "cdl-c", "panel": [4, 1], "frequencies": 6, "receive_antennas": 2, "samples": 4000}),
        changes,
    )
}

#[test]
fn a_lost_first_report_leaves_a_random_direction() {
    let curve = json!({"channel": cdl(json!({})), "precoding": {"scheme": "nr", "subbands": 6}, "reports": 1, "each": {"rho": [0, 0.04, 0.5]}});
    let points = rates(4000, json!({"curves": curve}));
    for (point, rho) in points.iter().zip([0.0_f64, 0.04, 0.5]) {
        // Four bits of i1, and two of i2 in each subband.
        let intact = (1.0 - rho).powi(16);
        assert_eq!(point.feedback_bits, Some(16.0));
        assert!((point.index_error.unwrap() - (1.0 - intact)).abs() < 1e-10);
        assert_measures(
            point,
            "sgcs_1",
            intact * points[0].sgcs_1.unwrap() + (1.0 - intact) / 8.0,
            0.0,
        );
    }
}

/// A random beam meets Rayleigh fading of one antenna.
#[test]
fn counted_errors_behind_lost_reports_are_those_of_one_antenna() {
    let curve =
        json!({"antennas": 8, "rho": 0.5, "frame_symbols": 16, "precoding": {"scheme": "etype2"}});
    let curve =
        &curves(json!({"snr_db": [0, 6], "stop": {"rel_error": 0.015}, "curves": curve}))[0];
    for point in &curve.points {
        let snr = 10_f64.powf(point.snr_db / 10.0);
        assert_near(point, (1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0, 0.0);
    }
}

/// On a flat channel every subband picks the wideband precoder. Both go round the set many times.
#[test]
fn counted_errors_with_subbands_on_a_flat_channel_are_those_without() {
    let channel = cdl(json!({"delay_spread_ns": 0, "samples": 1600}));
    let curve = json!({"channel": channel, "modulation": "qpsk", "code": "multiplexing", "frame_symbols": 8,
        "precoding": {"scheme": "nr", "rank": 2}, "each": {"precoding.subbands": [1, 3]}});
    let curves = curves(
        json!({"snr_db": 3, "stop": {"rel_error": 0, "max_frames": 1600 * 255}, "curves": curve}),
    );
    // With the samples the same, only the errors' own spread is left, and a frame has at most 16.
    let errors = curves[0].points[0].bit_errors.unwrap() as f64;
    assert!(
        (ber(&curves[1], 0) / ber(&curves[0], 0) - 1.0).abs() < 3.7 * (2.0 * 16.0 / errors).sqrt()
    );
}

#[test]
fn more_bits_come_nearer_to_the_ideal_and_never_pass_their_budget() {
    let curves = curves(json!({
        "kind": "rate", "snr_db": 10, "sweep": {"field": "precoding.feedback_bits", "values": [40, 70, 200]},
        "defaults": {"channel": cdl(json!({}))},
        "curves": [{"precoding": {"scheme": "etype2"}}, {"precoding": {"scheme": "nr"}},
            {"precoding": {"scheme": "etype2", "combination": 1}}, {"precoding": {"scheme": "ideal_beamforming", "subbands": 6}}],
    }));
    let sgcs = |curve: usize, at: usize| curves[curve].points[at].sgcs_1.unwrap();
    assert!(
        [sgcs(1, 0), sgcs(0, 0), sgcs(0, 1), sgcs(0, 2), sgcs(3, 0)]
            .is_sorted_by(|a, b| a + 0.02 < *b)
    );
    assert!(sgcs(3, 0) > 0.99999 && sgcs(2, 2) == sgcs(0, 0));
    assert!(curves[0].points.iter().all(|point| point.feedback_bits <= point.x));
}

#[test]
fn the_receivers_choice_of_rank_is_never_worse_than_a_fixed_one() {
    let curve = json!({"channel": cdl(json!({})), "precoding": {"scheme": "etype2"}, "each": {"precoding.rank": [1, 2, "auto"]}});
    let [one, two, auto] = &rates(2000, json!({"snr_db": -8, "curves": curve}))[..] else {
        panic!()
    };
    assert!(auto.rate > one.rate && auto.rate > two.rate && auto.rank.is_none());
    assert!(one.feedback_bits < auto.feedback_bits && auto.feedback_bits < two.feedback_bits);
    assert!(auto.mean_rank > Some(1.05) && auto.mean_rank < Some(1.95), "{auto:?}");
}

#[test]
fn a_larger_budget_never_takes_away_ranks_and_a_combination_that_does_says_so() {
    let channel = cdl(json!({"panel": [8, 2], "receive_antennas": 4, "frequencies": 13}));
    let curve = |changes| {
        let precoding = with(json!({"scheme": "etype2", "rank": "auto"}), changes);
        json!({"channel": channel, "precoding": precoding})
    };
    let both = [curve(json!({"feedback_bits": 1000})), curve(json!({"combination": 8}))];
    let spec = json!({"kind": "rate", "snr_db": 30, "stop": {"max_frames": 32}, "curves": both});
    let [budget, capped] = &curves(spec)[..] else { panic!() };
    assert!(budget.points[0].mean_rank > Some(3.0) && budget.notes.is_empty(), "{budget:?}");
    assert!(capped.notes[0].contains("stops at rank 2"), "{capped:?}");
}

#[test]
fn what_the_standard_forbids_is_refused_with_what_it_allows() {
    let etype2 = |changes| with(json!({"scheme": "etype2"}), changes);
    let nr = |changes| with(json!({"scheme": "nr", "subbands": 2}), changes);
    let wide = json!({"panel": [8, 2], "receive_antennas": 4, "frequencies": 24});
    for (channel, rho, precoding, field, allowed) in [
        (
            json!({"panel": [2, 1]}),
            json!(0),
            etype2(json!({"combination": 3})),
            "precoding.combination",
            "allowed: 1, 2,",
        ),
        (
            json!({}),
            json!(0),
            etype2(json!({"combination": 7})),
            "precoding.combination",
            "5, 6, which",
        ),
        (
            wide.clone(),
            json!(0),
            etype2(json!({"combination": 8, "rank": 3})),
            "precoding.combination",
            "5, 6, which",
        ),
        (
            wide.clone(),
            json!(0),
            etype2(json!({"combination": 1, "rank": 3, "subbands": 1})),
            "precoding.combination",
            "fewer coefficients than layers",
        ),
        (wide, json!(0), etype2(json!({"subbands": 20})), "precoding.subbands", "1 to 19"),
        (json!({"panel": [5, 1]}), json!(0), etype2(json!({})), "antennas", "4, 8, 12"),
        (json!({}), json!(0), etype2(json!({"panel": [1, 4]})), "precoding.panel", "[2, 2]"),
        (json!({}), json!(0), etype2(json!({"rank": 3})), "precoding.rank", "at most 2"),
        (
            json!({}),
            json!(0),
            etype2(json!({"feedback_bits": 9})),
            "precoding.feedback_bits",
            "at least",
        ),
        (
            json!({}),
            json!({"uplink_snr_db": 9, "code": "block"}),
            etype2(json!({})),
            "rho",
            "long report",
        ),
        (json!({}), json!(0), nr(json!({"subbands": 7})), "precoding.subbands", "1 to 6"),
        (json!({}), json!(0), nr(json!({"mapping": "annealed"})), "precoding.mapping", "no effect"),
        (
            json!({"frequencies": 600}),
            json!(0),
            nr(json!({"subbands": 600})),
            "precoding.subbands",
            "1024 bits",
        ),
    ] {
        let spec = json!({"kind": "rate", "snr_db": 0, "curves": {"channel": cdl(channel), "rho": rho, "precoding": precoding}});
        let error = spec.to_string().parse::<Spec>().unwrap_err();
        assert!(
            error.field == format!("curves.{field}") && error.message.contains(allowed),
            "{error}"
        );
    }
}
