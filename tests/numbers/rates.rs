//! Rates, outage and SGCS against closed forms and independent simulations.

use beamlab::study::StopReason;
use serde_json::{Value, json};

use crate::*;

fn link(antennas: u32, receive_antennas: u32, more: Value) -> Value {
    with(json!({"antennas": antennas, "channel": {"receive_antennas": receive_antennas}}), more)
}

#[test]
fn rayleigh_capacities_are_the_known_ones() {
    let ideal = json!({"precoding": {"scheme": "ideal_beamforming"}});
    for (curve, exact) in [
        (link(4, 1, json!({})), 3.31052),
        (link(4, 1, ideal), 5.18108),
        (link(2, 2, json!({})), 5.54923),
        (link(4, 4, json!({})), 10.9414),
    ] {
        let curve = curves(
            json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0.001}, "curves": curve}),
        )
        .remove(0);
        assert_measures(&curve.points[0], "rate", exact, 0.0);
        assert!((curve.closed_form.unwrap()[0].unwrap() / exact - 1.0).abs() < 5e-6);
        assert_eq!(curve.points[0].stop, Some(StopReason::Precision));
    }
}

#[test]
fn every_closed_form_is_what_is_measured_at_any_snr() {
    let selection = json!({"rho": {"per_bit": [0.1, 0.02]}, "precoding": {"scheme": "antenna_selection", "rank": 1}});
    let links = [
        link(3, 2, json!({"receiver": "mmse"})),
        link(2, 3, json!({"receiver": "zf"})),
        link(4, 4, json!({"receiver": "zf"})),
        link(12, 2, json!({})),
        link(1, 3, json!({})),
        link(
            5,
            3,
            json!({"receiver": "mmse", "precoding": {"scheme": "ideal_beamforming", "rank": 3}}),
        ),
        link(4, 1, selection.clone()),
        with(link(4, 1, selection), json!({"channel": {"time_correlation": 0.7}})),
        json!({"antennas": 4, "channel": {"correlation": 0.8, "rice_k_db": 3, "polarisations": 2}}),
    ];
    let stop = json!({"rel_error": 0, "max_frames": 30_000});
    let found = curves(
        json!({"kind": "rate", "snr_db": [-80, 5, 80], "outage_rate": 2, "stop": stop, "curves": links}),
    );
    assert_eq!(found.iter().filter(|curve| curve.closed_form_outage.is_some()).count(), 2);
    for curve in found {
        for (at, point) in curve.points.iter().enumerate() {
            assert_measures(point, "rate", curve.closed_form.as_ref().unwrap()[at].unwrap(), 0.0);
            if let Some(outages) = &curve.closed_form_outage {
                assert_measures(point, "outage", outages[at].unwrap(), 1e-9);
            }
        }
    }
}

/// The values are from NumPy, on 100,000 channels: the rate, outage and SGCS, each with its error.
#[test]
fn nr_on_rayleigh_fading_agrees_with_numpy() {
    #[rustfmt::skip]
    let rows = [
        (2, 1, 1, "ml", 0.0, false, 3, [(4.6365, 0.0024), (0.02431, 0.00049), (0.68385, 0.00037)]),
        (2, 1, 1, "ml", 0.04, false, 3, [(4.3478, 0.0023), (0.099107, 0.00046), (0.61297, 0.00032)]),
        (2, 1, 1, "ml", 0.04, true, 3, [(4.3519, 0.0023), (0.097553, 0.00046), (0.61189, 0.00032)]),
        (2, 2, 2, "ml", 0.0, false, 6, [(7.1518, 0.0033), (0.14172, 0.0011), (0.7382, 0.00025)]),
        (2, 2, 2, "ml", 0.04, false, 6, [(6.864, 0.0032), (0.22644, 0.001), (0.69428, 0.0002)]),
        (2, 2, 2, "ml", 0.04, true, 6, [(6.8719, 0.0032), (0.22374, 0.001), (0.6943, 0.00021)]),
        (2, 2, 2, "mmse", 0.0, false, 6, [(6.8226, 0.0036), (0.23843, 0.0013), (0.72587, 0.00027)]),
        (2, 2, 2, "mmse", 0.04, false, 6, [(6.4723, 0.0035), (0.32781, 0.0012), (0.68458, 0.00022)]),
        (2, 2, 2, "mmse", 0.04, true, 6, [(6.4787, 0.0035), (0.32739, 0.0012), (0.68376, 0.00023)]),
        (2, 4, 4, "zf", 0.0, false, 6, [(6.8913, 0.0083), (0.36022, 0.0015), (1.0, 0.0)]),
        (2, 4, 4, "zf", 0.04, false, 6, [(6.7873, 0.0083), (0.37491, 0.0015), (1.0, 0.0)]),
        (2, 4, 4, "zf", 0.04, true, 6, [(6.7875, 0.0083), (0.37488, 0.0015), (1.0, 0.0)]),
        (4, 2, 2, "mmse", 0.0, false, 6, [(7.9208, 0.0027), (0.01319, 0.00036), (0.47322, 0.00021)]),
        (4, 2, 2, "mmse", 0.04, false, 6, [(7.2643, 0.0025), (0.16928, 0.00033), (0.42736, 0.00017)]),
        (4, 2, 2, "mmse", 0.04, true, 6, [(7.2802, 0.0025), (0.16374, 0.00035), (0.42699, 0.00017)]),
    ];
    for (columns, receivers, rank, receiver, rho, is_aware, outage_rate, expected) in rows {
        let precoding = json!({"scheme": "nr", "panel": [columns, 1], "rank": rank, "design_rho": is_aware.then_some(rho)});
        let curve = link(
            2 * columns,
            receivers,
            json!({"receiver": receiver, "rho": rho, "precoding": precoding}),
        );
        let point = &rates(100_000, json!({"outage_rate": outage_rate, "curves": curve}))[0];
        for (name, (value, error)) in ["rate", "outage", "sgcs"].into_iter().zip(expected) {
            assert_measures(point, name, value, error);
        }
    }
}

#[test]
fn curves_see_the_same_channels_so_that_small_gains_show() {
    let nr = |more| {
        link(
            8,
            2,
            json!({"rho": 0.01, "precoding": with(json!({"scheme": "nr", "rank": 2}), more)}),
        )
    };
    let found = rates(
        3000,
        json!({"curves": [nr(json!({})), nr(json!({"design_rho": 0.01})), nr(json!({"design_rho": 0}))]}),
    );
    let gain = found[1].rate.unwrap() - found[0].rate.unwrap();
    assert!(
        0.0 < gain && gain < (found[0].rate_high.unwrap() - found[0].rate.unwrap()) / 4.0,
        "{gain}"
    );
    assert_eq!(found[0], found[2]);
    assert!((found[0].index_error.unwrap() - (1.0 - 0.99f64.powi(7))).abs() < 1e-11);
}

/// The index rule follows each point's SNR, and each point stops by itself.
#[test]
fn points_that_share_their_channels_give_what_each_gives_alone() {
    let nr = |rank: Value| json!({"scheme": "nr", "rank": rank});
    let set = json!({"model": "cdl-c", "receive_antennas": 2, "samples": 1200, "frequencies": 3});
    let links = json!([
        link(4, 2, json!({"precoding": nr(json!(1)), "each": {"rho": [0, 0.05]}})),
        link(4, 2, json!({"precoding": nr(json!("auto")), "each": {"receiver": ["ml", "mmse"]}})),
        link(4, 2, json!({"precoding": with(nr(json!(2)), json!({"design_rho": "matched"})), "rho": 0.1})),
        {"antennas": 4, "channel": set, "precoding": nr(json!(1)), "each": {"users": [1, 3]}},
    ]);
    let job = json!({"kind": "rate", "curves": links, "stop": {"rel_error": 0.004, "max_frames": 30_000}});
    let together = curves(with(job.clone(), json!({"snr_db": [-10, 5, 20]})));
    assert!(together[0].points[0].frames > together[0].points[2].frames);
    for (at, snr_db) in [-10, 5, 20].into_iter().enumerate() {
        for (alone, shared) in
            curves(with(job.clone(), json!({"snr_db": snr_db}))).iter().zip(&together)
        {
            assert_eq!(json!(alone.points[0]), json!(shared.points[at]));
        }
    }
}

#[test]
fn the_receivers_choice_of_rank_beats_each_rank_and_rises_with_the_snr() {
    for scheme in ["nr", "lte", "ideal_beamforming", "antenna_selection"] {
        let family =
            json!({"precoding": {"scheme": scheme}, "each": {"precoding.rank": ["auto", 1, 2, 3]}});
        let ranks = [-20, 5, 50].map(|snr_db| {
            let found =
                rates(2000, json!({"snr_db": snr_db, "curves": link(4, 3, family.clone())}));
            // One mode is found by another method than several, which rounds differently.
            let most = found[0].rate.map(|rate| rate * (1.0 + 1e-6));
            assert!(found[1..].iter().all(|fixed| fixed.rate <= most && fixed.mean_rank.is_none()));
            found[0].mean_rank.unwrap()
        });
        assert!(
            ranks[0] < 1.05 && 1.3 < ranks[1] && ranks[1] < 2.9 && ranks[2] == 3.0,
            "{scheme} {ranks:?}"
        );
    }
}

#[test]
fn a_target_rate_gives_the_array_gain() {
    let links = [
        json!({"antennas": 4}),
        json!({"antennas": 4, "precoding": {"scheme": "ideal_beamforming"}}),
    ];
    let found =
        curves(json!({"kind": "rate", "snr_db": "0:1:15", "target_rate": 4, "curves": links}));
    assert!((found[1].at_target[0].gain_db.unwrap() - 6.0206).abs() < 0.03);
}

#[test]
fn polarisations_split_the_array_in_two() {
    let r = 0.9f64;
    let entry =
        |a: usize, b: usize| if a / 4 == b / 4 { r.powi(a.abs_diff(b) as i32) } else { 0.0 };
    let matrix = |size: usize| {
        Vec::from_iter((0..size).map(|a| Vec::from_iter((0..size).map(|b| entry(a, b)))))
    };
    let channels = json!([
        {"correlation": r, "polarisations": 2},
        {"correlation": matrix(8)},
        {"correlation": matrix(4), "polarisations": 2},
        {"correlation": r, "polarisations": 1},
    ]);
    let family =
        json!({"antennas": 8, "precoding": {"scheme": "nr"}, "each": {"channel": channels}});
    let found = curves(
        json!({"kind": "rate", "snr_db": 10, "stop": {"max_frames": 4096}, "curves": family}),
    );
    for curve in &found[1..3] {
        assert!(
            (curve.points[0].rate.unwrap() - found[0].points[0].rate.unwrap()).abs() < 1e-4
                && curve.notes.is_empty()
        );
    }
    assert!((found[3].points[0].rate.unwrap() - found[0].points[0].rate.unwrap()).abs() > 0.05);
}

/// Over 400 seeds, the interval of `name` must hold its closed form at least 92% of the time, and
/// at most `most`.
#[track_caller]
fn assert_covers(name: &str, spec: Value, most: usize) {
    let holds = |seed: &u32| {
        let curve = json!(curves(with(spec.clone(), json!({"kind": "rate", "seed": seed})))[0]);
        let truth = &curve[if name == "rate" { "closed_form" } else { "closed_form_outage" }][0];
        let [low, high] = ["low", "high"]
            .map(|end| curve["points"][0][format!("{name}_{end}")].as_f64().unwrap());
        (low..=high).contains(&truth.as_f64().unwrap())
    };
    let covered = (0..400).filter(holds).count();
    assert!((368..=most).contains(&covered), "{covered} of 400 for {spec}");
}

#[test]
fn intervals_cover_rates_and_outages_from_common_to_never_seen() {
    let (open, fixed) =
        (json!({"antennas": 2}), |frames| json!({"rel_error": 0, "max_frames": frames}));
    assert_covers("rate", json!({"snr_db": 0, "stop": {"rel_error": 0.01}, "curves": open}), 392);
    assert_covers("rate", json!({"snr_db": 10, "stop": fixed(20), "curves": open}), 392);
    assert_covers("outage", json!({"snr_db": 10, "outage_rate": 2, "curves": open}), 392);
    // About 2 outages, none, and about 2 channels that are clear.
    for outage_rate in [0.5, 0.001, 5.4] {
        assert_covers(
            "outage",
            json!({"snr_db": 10, "outage_rate": outage_rate, "stop": fixed(600), "curves": open}),
            400,
        );
    }
    // Every frame shows a trace of the feedback errors, but most outages are the channel's own.
    let selection =
        json!({"antennas": 4, "rho": 1e-4, "precoding": {"scheme": "antenna_selection"}});
    assert_covers(
        "outage",
        json!({"snr_db": 10, "outage_rate": 1.2, "stop": fixed(4096), "curves": selection}),
        400,
    );
}
