//! Sweeps, the uplink, layers and channel sets, as whole jobs.

use beamlab::study::StopReason;
use serde_json::json;

use crate::*;

#[test]
fn each_point_of_a_sweep_is_its_own_link_and_other_curves_are_level() {
    let links = json!([{"precoding": {"scheme": "antenna_selection"}}, {}, {"precoding": {"scheme": "ideal_beamforming"}}]);
    for (field, values) in [("rho", [0.0, 0.01, 0.3]), ("precoding.feedback_bits", [1.0, 2.0, 3.0])]
    {
        let sweep = json!({"field": field, "values": values});
        let found = curves(
            json!({"snr_db": 3, "sweep": sweep, "defaults": {"antennas": 8}, "stop": {"rel_error": 0.02}, "curves": links}),
        );
        for (at, value) in values.into_iter().enumerate() {
            let alone = with(links[0].clone(), json!({"antennas": 8, "each": {field: value}}));
            let exact = curves(json!({"snr_db": 3, "stop": {"max_frames": 1}, "curves": alone}))
                .remove(0)
                .closed_form;
            assert_near(&found[0].points[at], exact.unwrap()[0].unwrap(), 0.0);
            assert!(found.iter().all(|curve| curve.points[at].x == Some(value)));
            assert!(found[1..].iter().all(|level| ber(level, at) == ber(level, 0)));
        }
    }
}

#[test]
fn a_closed_form_is_given_where_nothing_was_simulated() {
    let curve =
        curves(json!({"snr_db": [0, 20], "stop": {"min_ber": 0.2}, "curves": {"antennas": 1}}))
            .remove(0);
    assert_eq!(curve.points[1].stop, Some(StopReason::Skipped));
    assert!((curve.closed_form.unwrap()[1].unwrap() / 2.481_405e-3 - 1.0).abs() < 1e-5);
}

#[test]
fn an_uplink_serves_both_methods_and_rates() {
    for (code, fading, snr_db, lost, error) in [
        ("none", "none", 8, 0.14247, 2.5e-04),
        ("none", "rayleigh", 16, 0.07103, 1.8e-04),
        ("block", "none", 8, 0.05477, 1.6e-04),
        ("block", "rayleigh", 16, 0.05029, 1.5e-04),
    ] {
        let rho = json!({"uplink_snr_db": snr_db, "code": code, "fading": fading});
        let link = json!({"antennas": 16, "rho": rho, "frame_symbols": 8, "precoding": {"scheme": "antenna_selection"}});
        for method in ["monte_carlo", "importance"] {
            let curve = curves(
                json!({"snr_db": 4, "method": method, "stop": {"rel_error": 0.02}, "curves": link}),
            )
            .remove(0);
            assert_near(&curve.points[0], curve.closed_form.unwrap()[0].unwrap(), 0.0);
            assert!((curve.points[0].index_error.unwrap() - lost).abs() < 3.7 * error);
        }
        let lte = json!({"antennas": 4, "rho": rho, "precoding": {"scheme": "lte"}, "each": {"precoding.design_rho": [0, "matched"]}});
        let found = rates(4096, json!({"curves": lte}));
        assert!(
            found[0].rate <= found[1].rate
                && (found[1].index_error.unwrap() - lost).abs() < 3.7 * error
        );
    }
}

#[test]
fn a_matrix_loses_indices_as_often_as_they_are_sent() {
    let link = json!({"antennas": 2, "rho": {"matrix": [[0.9, 0.1], [0.3, 0.7]]}, "precoding": {"scheme": "antenna_selection"}});
    for kind in ["ber", "rate"] {
        let lost = curves(json!({"kind": kind, "snr_db": 5, "curves": link}))[0].points[0]
            .index_error
            .unwrap();
        assert!((lost - 0.2).abs() < 0.004, "{lost}");
    }
}

#[test]
fn two_zero_forced_layers_have_their_closed_form_and_count_all_their_bits() {
    let layers = json!({"code": "multiplexing", "receiver": "zf", "each": {"channel.receive_antennas": [2, 4]}});
    let spec = json!({
        "kind": "ber", "seed": 1, "snr_db": 10, "stop": {"rel_error": 0.01},
        "defaults": {"antennas": 2, "modulation": "qpsk"}, "curves": [layers, {}]
    });
    for (curve, exact) in curves(spec.clone()).into_iter().zip([0.077_422_9, 0.004_118_68]) {
        assert_near(&curve.points[0], exact, 0.0);
        assert!((curve.closed_form.unwrap()[0].unwrap() / exact - 1.0).abs() < 1e-5);
        assert!(
            curve.bits_per_slot == Some(4.0)
                && (curve.points[0].ebn0_db.unwrap() - 3.9794).abs() < 1e-4
        );
    }
    assert!(run(&spec.to_string().parse().unwrap(), 2).unwrap().notes[0].contains("(2, 4)"));
}

#[test]
fn the_largest_nr_codebook_gains_from_annealing_and_from_the_error_aware_rule() {
    let nr = json!({"scheme": "nr", "panel": [4, 4], "rank": 2});
    let precodings = [
        nr.clone(),
        with(nr.clone(), json!({"design_rho": "matched"})),
        with(nr, json!({"mapping": "annealed"})),
    ];
    let link =
        json!({"rho": 0.04, "channel": {"receive_antennas": 2}, "each": {"precoding": precodings}});
    let found =
        curves(json!({"kind": "rate", "snr_db": 10, "stop": {"max_frames": 512}, "curves": link}));
    assert!(found[1..].iter().all(|curve| curve.points[0].rate > found[0].points[0].rate));
    assert_eq!(
        found[0].indices.as_ref().unwrap()[2047 - 8],
        json!({"i11": 15, "i12": 14, "i13": 3, "i2": 1})
    );
}

/// The values are from channels drawn by Sionna 2.2.
#[test]
fn a_rate_job_visits_a_cdl_set_once_and_agrees_with_sionna() {
    for (frequencies, expected) in [
        (1, [(6.0554, 0.009), (6.0055, 0.006), (8.428, 0.011)]),
        (8, [(6.0479, 0.018), (5.8092, 0.011), (8.0533, 0.02)]),
    ] {
        let channel = json!({"model": "cdl-c", "panel": [4, 1], "receive_antennas": 2, "frequencies": frequencies, "samples": 8000});
        let links =
            json!([{}, {"precoding": {"scheme": "nr"}, "each": {"precoding.rank": [1, 2]}}]);
        for (point, (rate, error)) in
            rates(10_000, json!({"defaults": {"channel": channel}, "curves": links}))
                .iter()
                .zip(expected)
        {
            assert_measures(point, "rate", rate, error);
            assert!(
                (point.stop, point.frames) == (Some(StopReason::AllSamples), Some(8000))
                    && point.channel_set.is_some()
            );
        }
    }
}

/// New noise on the same few channels pins down their BER, but not that of the model they came from.
#[test]
fn a_ber_on_a_small_set_claims_no_more_than_the_set_can_tell() {
    let on = |samples, seed| {
        let link = json!({"antennas": 2, "frame_symbols": 16, "channel": {"model": "cdl-b", "samples": samples, "seed": seed}});
        curves(json!({"snr_db": 3, "stop": {"rel_error": 0.01}, "curves": link}))
            .remove(0)
            .points
            .remove(0)
    };
    let truth = on(100_000, 1000).ber;
    let points: Vec<_> = (0..100).map(|seed| on(300, seed)).collect();
    assert!(points.iter().all(|point| point.stop == Some(StopReason::AllSamples)));
    let covered =
        points.iter().filter(|point| point.ber_low < truth && truth < point.ber_high).count();
    assert!(covered >= 90, "{covered}");
}
