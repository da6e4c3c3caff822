//! Users who move: delay, lost reports, and noisy channel estimates.

use super::*;

fn ideal() -> Value {
    json!({"scheme": "ideal_beamforming"})
}

/// A small cell, so that many instants are quick.
fn cell(changes: Value) -> Value {
    with(json!({"model": "umi", "panel": [4, 1], "receive_antennas": 2, "frequencies": 3}), changes)
}

/// The SGCS and the rate are those of 3,000 users drawn by Sionna 2.2, each with its standard error.
#[test]
fn ideal_precoders_age_as_on_sionnas_channels() {
    let street = json!({"model": "umi", "release": 19, "panel": [4, 1], "receive_antennas": 2,
        "carrier_ghz": 2, "indoor": 0, "speed_kmh": 60});
    for (channel, rows) in [
        (
            json!({"model": "uma"}),
            [(5, [0.90956, 0.0035, 9.3807, 0.0085]), (10, [0.84089, 0.0041, 9.2762, 0.0106])],
        ),
        (
            json!({"model": "uma", "release": 19}),
            [(10, [0.84257, 0.004, 9.3913, 0.01]), (20, [0.71328, 0.0044, 9.1942, 0.0115])],
        ),
        (street, [(1, [0.89893, 0.0017, 6.6143, 0.0035]), (2, [0.7221, 0.0038, 6.3009, 0.0076])]),
    ] {
        let curve = json!({"channel": channel, "precoding": ideal(), "each": {"delay_ms": rows.map(|row| row.0)}});
        for (point, (_, [sgcs, sgcs_error, rate, rate_error])) in
            rates(6000, json!({"curves": curve})).iter().zip(rows)
        {
            assert_measures(point, "sgcs", sgcs, sgcs_error);
            assert_measures(point, "rate", rate, rate_error);
        }
    }
}

/// Each floor is that of a NumPy encoder of four passes on Sionna's channels. Ours, on 3,000 of those
/// from `tests/reference/sionna_urban.py --release 19`, gave the other value, with this standard error.
#[test]
fn etype2_on_release_19_does_as_on_sionnas_channels() {
    let cases = [(1, 0.75947, 0.78189, 0.0023), (4, 0.87406, 0.88275, 0.0015)];
    let curve = json!({"channel": {"model": "uma", "release": 19}, "precoding": {"scheme": "etype2"},
        "each": {"precoding.combination": cases.map(|case| case.0)}});
    for (point, (_, floor, expected, error)) in
        rates(8000, json!({"curves": curve})).iter().zip(cases)
    {
        assert!(point.sgcs_1_low > Some(floor), "{point:?}");
        // Our 8,000 users add a fifth to that error.
        assert!((point.sgcs_1.unwrap() - expected).abs() < 3.5 * 1.2 * error, "{point:?}");
    }
}

#[test]
fn a_delay_changes_nothing_for_users_at_rest_nor_any_first_instant() {
    for model in ["cdl-c", "umi"] {
        let channel = cell(json!({"model": model, "samples": 600}));
        let schemes = json!([{}, ideal(), {"scheme": "nr", "subbands": 1}, {"scheme": "etype2"}]);
        let run = |changes| {
            rates(
                600,
                json!({"curves": with(json!({"channel": channel, "each": {"precoding": schemes}}), changes)}),
            )
        };
        let at_rest = with(
            channel.clone(),
            json!({"speed_kmh": 0, "indoor_speed_kmh": (model == "umi").then_some(0)}),
        );
        let exported = with(channel.clone(), json!({"instants": 3, "interval_ms": 2}));
        let still = run(json!({}));
        for changes in [json!({"channel": at_rest, "delay_ms": 7}), json!({"channel": exported})] {
            for (point, expected) in run(changes).iter().zip(&still) {
                assert!(
                    (point.rate.unwrap() / expected.rate.unwrap() - 1.0).abs() < 1e-6,
                    "{point:?}"
                );
            }
        }
    }
}

/// A precoder is `k` periods old with probability `(1 - p) p^k`, and random if all the reports so far were lost.
#[test]
fn after_a_loss_the_last_precoder_serves_at_its_age() {
    let (loss, delay, period) = (0.4_f64, 1, 3);
    for (precoding, users) in [
        (ideal(), 1),
        (json!({"scheme": "nr", "subbands": 1}), 1),
        (json!({"scheme": "etype2"}), 3),
    ] {
        let defaults = json!({"channel": cell(json!({"indoor": 0})), "precoding": precoding});
        let delays = Vec::from_iter((0..4).map(|age| delay + age * period));
        let aged =
            rates(30_000, json!({"defaults": defaults, "curves": {"each": {"delay_ms": delays}}}));
        let at_report = |report: i32| {
            let kept = (0..=report)
                .map(|age| (1.0 - loss) * loss.powi(age) * aged[age as usize].sgcs.unwrap());
            kept.sum::<f64>() + loss.powi(report + 1) / 8.0
        };
        let lossy = json!({"rho": {"loss": loss}, "delay_ms": delay, "period_ms": period, "reports": 4, "users": users});
        let point = &rates(6000, json!({"defaults": defaults, "curves": lossy}))[0];
        assert_measures(point, "sgcs", (at_report(2) + at_report(3)) / 2.0, 0.001);
        assert_eq!((point.index_error, point.frames), (Some(loss), Some(6000)));
    }
}

/// Users at rest lose nothing once a report has arrived, whatever its rank and whoever else is served.
#[test]
fn users_at_rest_need_only_one_report_to_arrive() {
    let channel = cell(json!({"speed_kmh": 0, "indoor_speed_kmh": 0}));
    for curve in [
        json!({"precoding": {"scheme": "nr", "rank": "auto", "subbands": 1}, "receiver": "mmse"}),
        json!({"precoding": {"scheme": "etype2", "rank": "auto"}}),
        json!({"precoding": {"scheme": "staged", "feedback_bits": 20, "training_samples": 2000}, "users": 2}),
        json!({"precoding": {"scheme": "covq", "feedback_bits": 2, "rank": 2, "starts": 1, "training_samples": 2000}, "users": 2}),
    ] {
        let defaults =
            with(curve, json!({"channel": with(channel.clone(), json!({"samples": 3000}))}));
        let links = json!([{"rho": 0}, {"rho": {"loss": 0.3}}]);
        let points = rates(
            300,
            json!({"snr_db": 3, "defaults": with(defaults, json!({"reports": 40})), "curves": links}),
        );
        for of in [|point: &Point| point.rate, |point: &Point| point.sgcs] {
            assert!(
                (of(&points[1]).unwrap() / of(&points[0]).unwrap() - 1.0).abs() < 1e-5,
                "{points:?}"
            );
        }
    }
}

/// BPSK's error rate at a low SNR follows the power that arrives, as the rate does.
#[test]
fn error_rates_age_as_rates_do() {
    let channel =
        cell(json!({"receive_antennas": 1, "frequencies": 1, "indoor": 0, "samples": 200_000}));
    for precoding in [ideal(), json!({"scheme": "nr"}), json!({"scheme": "etype2"})] {
        for time in
            [json!({"delay_ms": 3}), json!({"period_ms": 4, "reports": 3, "rho": {"loss": 0.5}})]
        {
            let curve = with(json!({"channel": channel, "precoding": precoding}), time);
            let cdf = &rates(20_000, json!({"snr_db": -8, "cdf": true, "curves": curve}))[0];
            let ber_at = |rate: f64| 0.5 * libm::erfc((rate.exp2() - 1.0).sqrt());
            let percentiles = cdf.rate_percentiles.as_ref().unwrap();
            let expected =
                percentiles.windows(2).map(|ends| ber_at((ends[0] + ends[1]) / 2.0)).sum::<f64>()
                    / 100.0;
            let stop = json!({"rel_error": 0, "max_frames": 20_000});
            assert_near(
                &curves(json!({"snr_db": -8, "stop": stop, "curves": curve}))[0].points[0],
                expected,
                0.0008,
            );
        }
    }
}

/// On Rayleigh fading, an estimate at the SNR `s` has the correlation `sqrt(s / (1 + s))` with the channel.
#[test]
fn a_noisy_estimate_is_as_good_as_a_delayed_channel_of_its_correlation() {
    let (estimated, delayed) =
        (json!({"csi_snr_db": 0}), json!({"channel": {"time_correlation": 0.5_f64.sqrt()}}));
    for precoding in [ideal(), json!({"scheme": "nr"}), json!({"scheme": "etype2"})] {
        let spec = json!({"defaults": {"antennas": 4, "precoding": precoding}, "curves": [estimated, delayed]});
        let points = rates(100_000, spec);
        assert_measures(&points[0], "rate", points[1].rate.unwrap(), 0.004);
        assert_measures(&points[0], "sgcs", points[1].sgcs.unwrap(), 0.001);
    }
    let defaults = json!({"antennas": 4, "precoding": {"scheme": "antenna_selection"}});
    let both = curves(
        json!({"snr_db": 3, "stop": {"rel_error": 0.02}, "defaults": defaults, "curves": [estimated, delayed]}),
    );
    assert_eq!(both[0].closed_form, None);
    assert_near(&both[0].points[0], both[1].closed_form.as_ref().unwrap()[0].unwrap(), 0.0);
}

#[test]
fn without_time_a_lost_report_leaves_random_directions() {
    let curve = json!({"antennas": 4, "precoding": ideal(), "rho": {"loss": 0.2}});
    assert_measures(&rates(50_000, json!({"curves": curve}))[0], "sgcs", 0.8 + 0.2 / 4.0, 0.0);
    let curve = &curves(json!({"kind": "rate", "snr_db": 0, "curves": curve}))[0];
    assert!(curve.closed_form.is_none() && curve.notes[0].contains("random directions"));
}

#[test]
fn every_curve_is_scored_on_the_same_reports_once_one_remembers() {
    let spec = |rho| {
        let curves = json!([{}, {"precoding": {"scheme": "etype2"}, "rho": rho}]);
        json!({"kind": "rate", "snr_db": 0, "defaults": {"channel": cell(json!({}))}, "curves": curves})
    };
    let resolved = |rho: Value| json!(spec(rho).to_string().parse::<Spec>().unwrap());
    for curve in resolved(json!(0.01))["curves"].as_array().unwrap() {
        assert_eq!((&curve["reports"], &curve["period_ms"]), (&json!(8), &json!(10.0)));
    }
    assert_eq!(resolved(json!(0))["curves"][1].get("reports"), None);
}

#[test]
fn times_that_a_channel_does_not_have_are_refused_by_name() {
    let grid = cell(json!({"instants": 4, "interval_ms": 5}));
    for (curve, field, cause) in [
        (json!({"channel": cell(json!({"speed_kmh": -3}))}), "channel.speed_kmh", "0 to 500"),
        (json!({"channel": {"speed_kmh": 3}}), "channel.speed_kmh", "model is set"),
        (json!({"speed_kmh": 3}), "speed_kmh", "inside channel"),
        (
            json!({"channel": cell(json!({"model": "cdl-a", "indoor_speed_kmh": 3}))}),
            "channel.indoor_speed_kmh",
            "uma or umi",
        ),
        (json!({"channel": cell(json!({"release": 17}))}), "channel.release", "16 or 19"),
        (json!({"delay_ms": 1}), "delay_ms", "channel.model is set"),
        (json!({"channel": grid, "delay_ms": 7}), "delay_ms", "a multiple of 5"),
        (json!({"channel": grid, "period_ms": 2}), "period_ms", "a multiple of 5"),
        (json!({"channel": grid, "delay_ms": 20}), "delay_ms", "only 4 instants"),
        (json!({"channel": grid, "reports": 4, "delay_ms": 5}), "reports", "at most 3"),
        (
            json!({"channel": grid, "delay_ms": 15, "rho": {"loss": 0.1}}),
            "reports",
            "too few instants",
        ),
    ] {
        let error =
            refusal(json!({"curves": [with(json!({"antennas": 8, "precoding": ideal()}), curve)]}));
        assert!(
            error.field == format!("curves[0].{field}") && error.message.contains(cause),
            "{error}"
        );
    }
    let curves = json!([{"channel": cell(json!({}))}, {"channel": {}}]);
    let defaults = json!({"antennas": 8, "precoding": ideal()});
    let swept = json!({"defaults": defaults, "curves": curves, "sweep": {"field": "delay_ms", "values": [0, 1]}});
    assert_eq!(refusal(swept).field, "sweep.field");
    assert_eq!(
        refusal(json!({"defaults": with(defaults, json!({"delay_ms": 1})), "curves": curves}))
            .field,
        "defaults.delay_ms"
    );
}

/// On two entries of unit mean power, open loop has the rate `log2(1 + snr)` whatever their direction.
#[test]
fn a_late_channel_has_the_stated_snr() {
    let channel = json!({"model": "umi", "panel": [1, 1], "receive_antennas": 1, "frequencies": 1, "indoor": 0});
    let curves = json!({"channel": channel, "each": {"delay_ms": [0, 20]}});
    for point in rates(500, json!({"curves": curves})) {
        assert!((point.rate.unwrap() - 11_f64.log2()).abs() < 1e-4, "{point:?}");
    }
}
