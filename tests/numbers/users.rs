//! Several users, through whole jobs. The reference sum rates are from NumPy, at 10 dB.

use beamlab::study::{Spec, StopReason};

use super::*;

fn ideal(antennas: usize, users: usize) -> Value {
    json!({"antennas": antennas, "users": users, "precoding": {"scheme": "ideal_beamforming"}})
}

#[test]
fn zero_forcing_with_perfect_knowledge_follows_its_closed_form() {
    let curve = with(ideal(4, 4), json!({"regularisation": 0, "each": {"antennas": [4, 7]}}));
    let spec = json!({"kind": "rate", "snr_db": 10, "outage_rate": 1, "stop": {"rel_error": 0, "max_frames": 100_000}, "curves": curve});
    let curves = curves(spec);
    // e^0.4 E1(0.4) / ln 2 for each user, who is in outage when its exponential gain is under 0.4.
    assert!((curves[0].closed_form.as_ref().unwrap()[0].unwrap() / 4.0 - 1.511696).abs() < 1e-6);
    assert_measures(&curves[0].points[0], "user_rate", 1.511696, 0.0);
    assert_measures(&curves[0].points[0], "outage", 1.0 - (-0.4_f64).exp(), 0.0);
    for curve in &curves {
        assert_eq!(curve.points[0].frames, Some(100_000));
        assert_measures(
            &curve.points[0],
            "rate",
            curve.closed_form.as_ref().unwrap()[0].unwrap(),
            0.0,
        );
        assert_measures(
            &curve.points[0],
            "outage",
            curve.closed_form_outage.as_ref().unwrap()[0].unwrap(),
            0.0,
        );
    }
}

#[test]
fn sum_rates_on_rayleigh_fading_match_the_reference() {
    let nr = |rho| json!({"antennas": 8, "users": 2, "rho": rho, "precoding": {"scheme": "nr"}});
    let layered = json!({"channel": {"receive_antennas": 2}, "precoding": {"scheme": "ideal_beamforming", "rank": 2}});
    let points = rates(
        100_000,
        json!({"defaults": {"precoding": {"rank": 1}}, "curves": [ideal(4, 4), with(ideal(8, 3), layered), nr(0.0), nr(0.04)]}),
    );
    for (point, (rate, error)) in
        points.iter().zip([(8.1855, 0.0041), (16.649, 0.0037), (4.9669, 0.0033), (4.4083, 0.0038)])
    {
        assert_measures(point, "rate", rate, error);
    }
    assert!((points[3].index_error.unwrap() - (1.0 - 0.96_f64.powi(6))).abs() < 1e-9);
}

/// The reference's encoder is a little weaker than ours, so its eType II is a floor.
#[test]
fn sum_rates_on_uma_match_the_reference() {
    let points = rates(
        500,
        json!({
            "defaults": {"users": 8, "channel": {"model": "uma", "samples": 4000}, "precoding": {"subbands": 13}},
            "curves": [{"precoding": {"scheme": "ideal_beamforming"}},
                {"precoding": {"scheme": "etype2"}, "each": {"precoding.combination": [1, 6]}}],
        }),
    );
    assert_measures(&points[0], "rate", 48.907, 0.052);
    for (point, floor) in points[1..].iter().zip([32.936, 38.722]) {
        assert!(point.rate_high > Some(floor) && point.rate_low < Some(floor + 0.8), "{point:?}");
    }
}

#[test]
fn a_sweep_over_users_gives_each_point_what_it_gets_alone() {
    let channel = json!({"model": "cdl-c", "panel": [4, 1], "frequencies": 4, "receive_antennas": 2, "samples": 1000});
    for precoding in [
        json!({"scheme": "etype2"}),
        json!({"scheme": "nr"}),
        json!({"scheme": "staged", "feedback_bits": 20}),
    ] {
        let curve = json!({"channel": with(channel.clone(), json!({"part": "all"})), "rho": 0.01, "precoding": precoding});
        let job = json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0, "max_frames": 300}, "curves": curve});
        let swept = curves(with(job, json!({"sweep": {"field": "users", "values": [1, 3, 7]}})))
            .remove(0)
            .points;
        let alone =
            rates(300, json!({"curves": [curve, with(curve.clone(), json!({"users": 7}))]}));
        for (swept, alone) in [(&swept[0], &alone[0]), (&swept[2], &alone[1])] {
            assert!((swept.rate.unwrap() / alone.rate.unwrap() - 1.0).abs() < 1e-12);
            assert!(
                (swept.user_rate.unwrap() * swept.x.unwrap() / swept.rate.unwrap() - 1.0).abs()
                    < 1e-12
            );
        }
        let ends: Vec<_> =
            swept.iter().map(|point| (point.frames.unwrap(), point.stop.unwrap())).collect();
        assert_eq!(
            ends,
            [
                (300, StopReason::MaxFrames),
                (300, StopReason::MaxFrames),
                (142, StopReason::AllSamples)
            ]
        );
        assert_measures(
            &swept[1],
            "sgcs",
            swept[0].sgcs.unwrap(),
            (swept[0].sgcs_high.unwrap() - swept[0].sgcs.unwrap()) / 1.96,
        );
    }
}

/// A wrong index picks the weaker of two antennas, so at rho = 0.5 the gain is that of one at random.
#[test]
fn the_percentiles_are_of_the_rates_that_arrive() {
    let selection =
        json!({"antennas": 2, "rho": 0.5, "precoding": {"scheme": "antenna_selection"}});
    let forcing = with(ideal(4, 4), json!({"regularisation": 0}));
    let points =
        rates(100_000, json!({"cdf": true, "curves": [{"antennas": 1}, selection, forcing]}));
    for (point, snr) in points.iter().zip([10.0, 10.0, 2.5]) {
        let percentiles = point.rate_percentiles.as_ref().unwrap();
        assert_eq!(percentiles.len(), 101);
        for percent in [1, 10, 50, 95] {
            let (found, expected) =
                (1.0 - ((1.0 - percentiles[percent].exp2()) / snr).exp(), percent as f64 / 100.0);
            assert!(
                (found - expected).abs() < 3.7 * (expected * (1.0 - expected) / 1e5).sqrt(),
                "{percent}: {found}"
            );
        }
    }
}

/// With two precoders to choose from, half of all pairs report the same one.
#[test]
fn equal_reports_without_regularisation_give_its_limit() {
    let curve = json!({"antennas": 2, "users": 2, "precoding": {"scheme": "antenna_selection"}, "each": {"regularisation": [0, 0.1]}});
    let points = rates(4096, json!({"curves": curve}));
    assert!((points[0].rate.unwrap() / points[1].rate.unwrap() - 1.0).abs() < 1e-5);
}

#[test]
fn users_that_cannot_be_served_together_are_refused_by_name() {
    let few = json!({"model": "cdl-c", "panel": [4, 1], "samples": 20, "part": "test"});
    for (changes, field, cause) in [
        (json!({"users": 9}), "users", "9 layers on 8 antennas"),
        (json!({"precoding": {"scheme": "nr", "rank": 2}}), "users", "at most 4"),
        (
            json!({"precoding": {"scheme": "nr", "rank": "auto"}}),
            "precoding.rank",
            "share one rank",
        ),
        (json!({"precoding": {}}), "users", "open_loop"),
        (json!({"channel": few}), "users", "at most 4, the samples"),
        (json!({"users": null, "regularisation": 0}), "regularisation", "users is set"),
    ] {
        let spec = json!({"kind": "rate", "snr_db": 0, "curves": with(ideal(8, 5), changes)});
        let error = spec.to_string().parse::<Spec>().unwrap_err();
        assert!(
            error.field == format!("curves.{field}") && error.message.contains(cause),
            "{error}"
        );
    }
}
