//! The staged quantizer, through whole jobs.

use super::*;

fn staged(bits: usize) -> Value {
    json!({"scheme": "staged", "feedback_bits": bits, "training_samples": 8000})
}

/// No codebook of `2^B` beams passes `1 - (M - 1) / M 2^(-B / (M - 1))`, and random ones give
/// `1 - 2^B beta(2^B, M / (M - 1))`.
#[test]
fn one_stage_on_rayleigh_fading_lies_between_random_beams_and_the_bound() {
    let point = &rates(40_000, json!({"curves": {"antennas": 4, "precoding": staged(5)}}))[0];
    let random = 1.0 - (1..=32).map(|k| f64::from(k) / (f64::from(k) + 1.0 / 3.0)).product::<f64>();
    assert!(point.sgcs_1_low.unwrap() > random + 0.015, "{point:?}");
    assert!(point.sgcs_1_high.unwrap() < 1.0 - 0.75 * 2f64.powf(-5.0 / 3.0));
}

#[test]
fn a_sweep_over_bits_trains_once_and_gives_what_each_size_gives_alone() {
    let curve = |bits| json!({"antennas": 4, "channel": {"receive_antennas": 2}, "precoding": with(staged(bits), json!({"rank": 2}))});
    let job = json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0, "max_frames": 4000}});
    let sweep = json!({"sweep": {"field": "precoding.feedback_bits", "values": [10, 23, 42]}, "curves": curve(10)});
    let points = curves(with(job, sweep)).remove(0).points;
    assert!(
        points
            .iter()
            .all(|point| point.codebook == points[0].codebook && point.feedback_bits <= point.x)
    );
    assert!(
        points.windows(2).all(|pair| pair[0].sgcs_1_high < pair[1].sgcs_1_low
            && pair[0].sgcs_2_high < pair[1].sgcs_2_low)
    );
    assert_eq!(rates(4000, json!({"curves": curve(23)}))[0].rate, points[1].rate);
}

#[test]
fn a_design_for_a_link_is_the_best_there() {
    let links = [0.0_f64, 0.01, 0.08];
    let curve = json!({"antennas": 4, "precoding": staged(21), "each": {"rho": links, "precoding.design_rho": links}});
    let points = rates(20_000, json!({"curves": curve}));
    for (own, (points, rho)) in points.chunks(3).zip(links).enumerate() {
        assert!(points.iter().all(|point| point.sgcs_1 <= points[own].sgcs_1), "{rho}: {points:?}");
        assert!((points[0].index_error.unwrap() - (1.0 - (1.0 - rho).powi(21))).abs() < 1e-9);
    }
}

#[test]
fn on_a_fading_uplink_a_design_beats_those_for_no_errors_and_for_the_mean_rate() {
    let (link, snr) = (json!({"uplink_snr_db": 23, "fading": "rayleigh"}), 10_f64.powf(2.3) / 46.0);
    let assumed = [json!("matched"), json!(0), json!((1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0)];
    let precoding = with(staged(46), json!({"training_samples": 40_000}));
    let curve = json!({"antennas": 16, "rho": link, "precoding": precoding, "each": {"precoding.design_rho": assumed}});
    let points = rates(40_000, json!({"curves": curve}));
    assert!(points[1..].iter().all(|other| other.sgcs_1 < points[0].sgcs_1), "{points:?}");
}

#[test]
fn a_coded_report_arrives_whole_or_leaves_a_random_direction() {
    let links = [json!(0), json!({"uplink_snr_db": 15, "code": "best"})];
    let points = rates(
        20_000,
        json!({"curves": {"antennas": 4, "precoding": staged(21), "each": {"rho": links}}}),
    );
    let lost = points[1].index_error.unwrap();
    assert!(0.05 < lost && lost < 0.95 && points[0].codebook == points[1].codebook);
    assert_measures(
        &points[1],
        "sgcs_1",
        (1.0 - lost) * points[0].sgcs_1.unwrap() + lost / 4.0,
        0.0,
    );
}

/// Many bits give the ideal beam, which is maximal-ratio transmission, and useless ones a random beam.
#[test]
fn counted_errors_run_from_those_of_two_antennas_to_those_of_one() {
    let curve = json!({"antennas": 2, "frame_symbols": 16,
        "precoding": with(staged(39), json!({"design_rho": 0})), "each": {"rho": [0, 0.5]}});
    let curves = curves(json!({"snr_db": 3, "stop": {"rel_error": 0.015}, "curves": curve}));
    let one = (1.0 - (1.0 / (1.0 + 10_f64.powf(-0.3))).sqrt()) / 2.0;
    assert_near(&curves[0].points[0], one * one * (3.0 - 2.0 * one), 0.0);
    assert_near(&curves[1].points[0], one, 0.0);
}

#[test]
fn few_samples_are_warned_of() {
    let channel = json!({"model": "umi", "samples": 200, "frequencies": 4, "panel": [4, 1]});
    let design =
        designs(json!({"scheme": "staged", "rho": 0, "feedback_bits": 120, "channel": channel}))
            .remove(0);
    assert!(
        design.warnings[0].contains("160 training samples")
            && design.warnings[1].contains("overfitted"),
        "{:?}",
        design.warnings
    );
}

#[test]
#[ignore = "slow"]
fn on_uma_it_needs_far_fewer_bits_than_etype2() {
    let curve = |rho, scheme, bits| {
        json!({"rho": rho, "channel": {"model": "uma"},
        "precoding": {"scheme": scheme, "feedback_bits": bits}})
    };
    let curves = [curve(0.0, "staged", 62), curve(0.0, "staged", 111), curve(0.0, "etype2", 168)];
    let sgcs = Vec::from_iter(
        rates(4000, json!({"curves": curves})).iter().map(|point| point.sgcs_1.unwrap()),
    );
    assert!(sgcs[0] > 0.770 && sgcs[1] > 0.840 && sgcs[1] > sgcs[2], "{sgcs:?}");
}
