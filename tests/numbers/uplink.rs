//! An uplink in resource elements: NR's coding, and link adaptation.

use super::*;

/// A small cell, so that training is quick.
pub fn cell() -> Value {
    json!({"model": "umi", "panel": [4, 1], "receive_antennas": 2, "frequencies": 4, "samples": 4000})
}

pub fn elements(count: usize, snr_db: f64) -> Value {
    json!({"resource_elements": count, "element_snr_db": snr_db})
}

/// The share of an eType II report of this `combination` that `rho` loses on the default UMa.
fn loss(combination: usize, rho: Value) -> f64 {
    let precoding = json!({"scheme": "etype2", "combination": combination});
    let curve = json!({"channel": {"model": "uma", "samples": 100}, "reports": 1, "rho": rho, "precoding": precoding});
    rates(16, json!({"curves": curve}))[0].index_error.unwrap()
}

/// Sionna 2.2 lost these shares of 4,000 words, with exact ratios and a list of 8. Our table has eight times as many.
#[test]
fn the_polar_code_loses_what_sionnas_does() {
    for (combination, count, modulation, snr_db, expected) in [
        (1, 64, "qpsk", 2.5, 0.0195_f64),
        (1, 200, "qpsk", -4.0, 0.0683),
        (3, 64, "16qam", 6.5, 0.026),
        (6, 64, "64qam", 16.0, 0.0288),
    ] {
        let found =
            loss(combination, with(elements(count, snr_db), json!({"modulation": modulation})));
        let error = (expected * (1.0 - expected) / 4000.0 * 1.125).sqrt();
        assert!((found - expected).abs() < 3.5 * error, "{count} {modulation}: {found}");
    }
}

#[test]
fn bpsk_is_qpsk_with_half_the_symbols_and_polar_is_the_default_with_a_crc() {
    let total =
        json!({"uplink_snr_db": 2.0 + 10.0 * 64_f64.log10(), "coded_bits": 128, "code": "polar"});
    let of_elements = loss(1, with(elements(64, 2.0), json!({"modulation": "qpsk"})));
    assert!((loss(1, total) / of_elements - 1.0).abs() < 1e-9);
    let usual = json!({"uplink_snr_db": 20});
    assert_eq!(loss(1, usual.clone()), loss(1, with(usual.clone(), json!({"code": "polar"}))));
    assert!(loss(1, usual.clone()) < 0.1 && loss(1, with(usual, json!({"code": "none"}))) > 0.8);
}

/// The mean of the steady link's losses over the gain of two branches, by the midpoint rule in its logarithm.
#[test]
fn a_fading_link_loses_the_mean_over_its_gains() {
    let curve = json!({"channel": {"model": "uma", "samples": 100}, "reports": 1, "precoding": {"scheme": "etype2", "combination": 1},
        "rho": {"resource_elements": 64, "modulation": "qpsk"}});
    let offsets_db = Vec::from_iter((-100..20).map(|step| 0.25 * f64::from(step)));
    let sweep = json!({"field": "rho.element_snr_db", "values": Vec::from_iter(offsets_db.iter().map(|db| 6.0 + db))});
    let steady = curves(json!({"kind": "rate", "snr_db": 0, "stop": {"max_frames": 16}, "sweep": sweep, "curves": curve})).remove(0);
    let weight = |db: f64| {
        (2.0 * 10_f64.powf(db / 10.0)).powi(2)
            * (-2.0 * 10_f64.powf(db / 10.0)).exp()
            * 0.025
            * 10_f64.ln()
    };
    let expected: f64 = offsets_db
        .iter()
        .zip(&steady.points)
        .map(|(db, point)| weight(*db) * point.index_error.unwrap())
        .sum();
    let found = loss(
        1,
        with(elements(64, 6.0), json!({"modulation": "qpsk", "fading": "rayleigh", "branches": 2})),
    );
    assert!((found - expected).abs() < 1e-3, "{found} {expected}");
}

#[test]
fn a_short_report_meets_the_block_code_at_the_same_energy() {
    let curve = |rho, precoding| json!({"antennas": 4, "rho": rho, "precoding": precoding});
    let total = json!({"uplink_snr_db": -6.0 + 10.0 * 20_f64.log10(), "code": "block"});
    let staged = json!({"scheme": "staged", "feedback_bits": 5, "training_samples": 6000});
    let curves = [
        curve(total, json!({"scheme": "nr"})),
        curve(elements(20, -6.0), json!({"scheme": "nr"})),
        curve(elements(20, -6.0), staged),
    ];
    let [block, listed, long] = &rates(4096, json!({"curves": curves}))[..] else { panic!() };
    assert_eq!((listed.index_error, listed.rate), (block.index_error, block.rate));
    assert!((long.index_error.unwrap() / block.index_error.unwrap() - 1.0).abs() < 1e-9);
    // A wrong report is decoded as it arrives, and so still has a mean SGCS of about 1 / 4.
    let clean = rates(
        4096,
        json!({"curves": curve(json!(0), json!({"scheme": "staged", "feedback_bits": 5, "training_samples": 6000}))}),
    );
    let (loss, sgcs) = (long.index_error.unwrap(), clean[0].sgcs_1.unwrap());
    assert_measures(long, "sgcs_1", (1.0 - loss) * sgcs + loss * 0.25, 0.03 * loss);
}

#[test]
fn adapted_curves_rise_with_the_snr_and_match_the_best_fixed_size() {
    let rho = json!({"resource_elements": 24, "fading": "rayleigh"});
    let precodings = json!([{"scheme": "etype2"}, {"scheme": "staged"}, {"scheme": "staged", "predictive": true},
        {"scheme": "staged", "feedback_bits": 20}, {"scheme": "staged", "feedback_bits": 60}, {"scheme": "etype2", "combination": 2}]);
    let job = json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0}, "sweep": {"field": "rho.element_snr_db", "values": [-4, 3, 10, 20]},
        "curves": {"channel": cell(), "rho": rho, "each": {"precoding": precodings}}});
    let found = curves(job);
    for curve in &found[..3] {
        assert!(
            curve
                .points
                .is_sorted_by(|a, b| a.sgcs_1 < b.sgcs_1 && a.feedback_bits <= b.feedback_bits),
            "{curve:?}"
        );
    }
    for (adapted, fixed) in [(1, 3), (1, 4), (0, 5)] {
        for (adapted, fixed) in found[adapted].points.iter().zip(&found[fixed].points) {
            assert!(adapted.sgcs_1_high > fixed.sgcs_1, "{adapted:?} {fixed:?}");
        }
    }
    assert!(found[0].notes.concat().contains("falls back to Type I"));
    let [weakest, .., strongest] = &found[0].points[..] else { panic!() };
    assert!(weakest.type1_subbands.is_some() && weakest.combination.is_none());
    assert!(
        strongest.combination.is_some()
            && strongest.uplink_modulation.is_some()
            && strongest.type1_subbands.is_none()
    );
}

#[test]
fn a_wrong_idea_of_the_snr_costs_a_coded_report_dearly() {
    let curve = |assumed| json!({"channel": cell(), "rho": elements(24, 3.0), "precoding": {"scheme": "etype2", "design_rho": elements(24, assumed)}});
    let [right, hopeful] = &rates(400, json!({"curves": [curve(3.0), curve(15.0)]}))[..] else {
        panic!()
    };
    assert!(hopeful.index_error > Some(0.99) && right.sgcs_1 > Some(0.5), "{right:?} {hopeful:?}");
}

#[test]
fn a_report_that_does_not_fit_is_refused_by_name_or_skipped() {
    let curve = json!({"channel": {"model": "uma", "samples": 100}, "reports": 1, "precoding": {"scheme": "etype2", "combination": 1},
        "rho": with(elements(36, 20.0), json!({"modulation": "qpsk"}))});
    let error = refusal(json!({"curves": curve}));
    assert!(
        error.field == "curves.rho.resource_elements" && error.to_string().contains("at least 37"),
        "{error}"
    );
    let sweep = json!({"field": "rho.resource_elements", "values": [36, 37]});
    let swept = curves(json!({"kind": "rate", "snr_db": 0, "sweep": sweep, "curves": curve}))
        .remove(0)
        .points;
    assert!(swept[0].rate.is_none() && swept[1].index_error < Some(1e-3), "{swept:?}");
    for (changes, field) in [
        (
            json!({"rho": 0, "precoding": {"scheme": "staged", "feedback_bits": "auto"}}),
            "curves.precoding.feedback_bits",
        ),
        (json!({"rho": with(elements(64, 0.0), json!({"branches": 2}))}), "curves.rho.branches"),
        (
            json!({"rho": elements(64, 0.0), "precoding": {"scheme": "etype2", "design_rho": elements(32, 0.0)}}),
            "curves.precoding.design_rho.resource_elements",
        ),
        (
            json!({"rho": with(elements(1025, 0.0), json!({"modulation": "256qam"}))}),
            "curves.rho.resource_elements",
        ),
        (
            json!({"rho": elements(15, 10.0), "precoding": {"scheme": "nr", "subbands": 1}}),
            "curves.rho.resource_elements",
        ),
        (
            json!({"rho": with(elements(64, 0.0), json!({"modulation": "16qam"})), "precoding": {"scheme": "nr", "subbands": 1}}),
            "curves.rho.modulation",
        ),
        (
            json!({"precoding": {"scheme": "etype2", "combination": 1, "design_rho": elements(40, 0.0)},
                "rho": with(elements(40, 9.0), json!({"modulation": "qpsk"}))}),
            "curves.precoding.design_rho",
        ),
        (
            json!({"rho": elements(2, 10.0), "precoding": {"scheme": "etype2"}}),
            "curves.rho.resource_elements",
        ),
    ] {
        assert_eq!(refusal(json!({"curves": with(curve.clone(), changes)})).field, field);
    }
}

/// NR adds no CRC up to 11 bits and 6 bits up to 19, and 11 from there on.
#[test]
fn the_best_code_has_nrs_crc_lengths() {
    let least = |bits| {
        let rho = json!({"uplink_snr_db": 10, "code": "best", "coded_bits": 4});
        refusal(json!({"curves": {"antennas": 4, "rho": rho, "precoding": {"scheme": "staged", "feedback_bits": bits}}})).to_string()
    };
    for (bits, protected) in [(11, 11), (12, 18), (19, 25), (20, 31)] {
        assert!(least(bits).contains(&format!("at least {protected},")), "{}", least(bits));
    }
}
