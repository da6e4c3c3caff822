//! What specs are accepted, and how the rest are refused.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::simd::Isa;
use crate::study::library::Library;
use crate::study::plan::Plan;
use crate::study::presets::PRESETS;
use crate::testing::NEVER;

fn planned(spec: &Value) -> Read<Plan> {
    Plan::new(Spec::read(spec, &Limits::DEFAULT)?, &Library::new(), &Limits::DEFAULT)
}

fn resolved(spec: &Value) -> Value {
    planned(spec).unwrap().spec().to_value()
}

fn merged(mut base: Value, changes: Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    base
}

fn ber(changes: Value) -> Value {
    merged(json!({"kind": "ber", "seed": 1, "snr_db": 0, "curves": [{"antennas": 4}]}), changes)
}

fn curve(changes: Value) -> Value {
    ber(json!({"curves": [merged(json!({"antennas": 4}), changes)]}))
}

fn design(changes: Value) -> Value {
    merged(
        json!({"kind": "design", "antennas": 4, "feedback_bits": 2, "rho": 0.04, "snr_db": 10}),
        changes,
    )
}

#[test]
fn each_refusal_names_the_field_and_the_cause() {
    let selection = json!({"scheme": "antenna_selection", "feedback_bits": 1});
    let correlated = |matrix| curve(json!({"antennas": 3, "channel": {"correlation": matrix}}));
    #[rustfmt::skip]
    let cases = [
        (json!([1, 2]), "", "an object"),
        (json!({"knd": "ber"}), "knd", "did you mean kind"),
        (json!({"snr_db": 1}), "kind", "missing"),
        (ber(json!({"kind": "bar"})), "kind", "design, ber"),
        (ber(json!({"snr": 1})), "snr", "did you mean snr_db"),
        (ber(json!({"ebn0_db": 1})), "snr_db", "both"),
        (ber(json!({"snr_db": []})), "snr_db", "empty"),
        (ber(json!({"snr_db": [0, 1e308]})), "snr_db[1]", "-100 to 100"),
        (ber(json!({"snr_db": {"from": 0, "to": 9, "step": 0}})), "snr_db.step", "leads from 0 to 9"),
        (ber(json!({"snr_db": {"from": 9, "to": 0, "step": 1}})), "snr_db.step", "leads from 9 to 0"),
        (ber(json!({"snr_db": {"from": 0, "to": 9, "step": 1e-300}})), "snr_db", "--max-points"),
        (ber(json!({"seed": 9007199254740993u64})), "seed", "JavaScript"),
        (ber(json!({"name": "a\u{0}b"})), "name", "printable"),
        (ber(json!({"stop": {"max_frames": 0}})), "stop.max_frames", "from 1"),
        (ber(json!({"stop": {"max_frames": 1.5}})), "stop.max_frames", "whole number"),
        (ber(json!({"target_ber": 0})), "target_ber", "above 0"),
        (ber(json!({"curves": vec![json!({"antennas": 1}); 65]})), "curves", "--max-curves"),
        (curve(json!({"antenas": 2})), "curves[0].antenas", "did you mean antennas"),
        (curve(json!({"feedback_bits": 2})), "curves[0].feedback_bits", "belongs inside precoding"),
        (curve(json!({"precoding": "lte"})), "curves[0].precoding", r#"{"scheme": "lte"}"#),
        (ber(json!({"max_frames": 9})), "max_frames", "belongs inside stop"),
        (ber(json!({"zzz": 9})), "zzz", "unknown field. Allowed"),
        (ber(json!({"spec": {}})), "spec", "a job or a result"),
        (curve(json!({"antennas": "4"})), "curves[0].antennas", "is \"4\""),
        (curve(json!({"antennas": 9})), "curves[0].antennas", "at most 8"),
        (curve(json!({"rho": 4})), "curves[0].rho", "is 4; allowed: a probability from 0 to 0.5"),
        (curve(json!({"rho": {"min": 0.2, "max": 0.1}})), "curves[0].rho.max", "from 0.2"),
        (curve(json!({"rho": 0.1, "precoding": {"scheme": "ideal_beamforming"}})), "curves[0].rho", "sends no bits"),
        (curve(json!({"rho": {"per_bit": [0.1, 0.1]}, "precoding": selection})), "curves[0].rho.per_bit", "allowed: 1"),
        (curve(json!({"rho": {"matrix": [[1]]}})), "curves[0].rho.matrix", "power of two"),
        (curve(json!({"rho": {"per_bit": vec![0; 9]}})), "curves[0].rho.per_bit", "1 to 8"),
        (curve(json!({"rho": {"matrix": [[1, 0], [0, 1]]}, "precoding": {"scheme": "lte"}})), "curves[0].rho.matrix", "allowed: 16"),
        (curve(json!({"rho": {"matrix": [[0.5, 0.4], [0, 1]]}})), "curves[0].rho.matrix[0]", "sum to 1"),
        (curve(json!({"frame_symbols": 2e6})), "curves[0].frame_symbols", "--max-frame-symbols"),
        (curve(json!({"modulation": "32qam"})), "curves[0].modulation", "64qam"),
        (curve(json!({"code": "quasi_orthogonal"})), "curves[0].modulation", "qpsk, 16qam"),
        (curve(json!({"code": "quasi_orthogonal", "modulation": "qpsk", "antennas": 3})), "curves[0].code", "4 antennas"),
        (correlated(json!([[1, 0], [0, 1]])), "curves[0].channel.correlation", "wrong size"),
        (correlated(json!([[1, 0, 0], [0, 2, 0], [0, 0, 1]])), "curves[0].channel.correlation[1][1]", "diagonal"),
        (correlated(json!([[1, [0, 0.5], 0], [[0, 0.5], 1, 0], [0, 0, 1]])), "curves[0].channel.correlation[0][1]", "Hermitian"),
        (correlated(json!([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])), "curves[0].channel.correlation", "positive semi-definite"),
        (curve(json!({"precoding": {"feedback_bits": 2}})), "curves[0].precoding.feedback_bits", "no effect with the scheme open_loop"),
        (curve(json!({"precoding": {"scheme": "lte", "starts": 2}})), "curves[0].precoding.starts", "no effect"),
        (curve(json!({"precoding": {"scheme": "lte", "feedback_bits": 3}})), "curves[0].precoding.feedback_bits", "allowed: 4"),
        (curve(json!({"antennas": 6, "precoding": {"scheme": "nr"}})), "curves[0].antennas", "2, 4, 8, 12, 16"),
        (curve(json!({"precoding": {"scheme": "lte", "mapping": [0, 1, 1]}})), "curves[0].precoding.mapping", "each once"),
        (curve(json!({"precoding": {"scheme": "lte", "mapping": [1, 0]}})), "curves[0].precoding.mapping", "0 to 15"),
        (curve(json!({"precoding": {"scheme": "unitary", "feedback_bits": 2}})), "curves[0].precoding.rank", "missing"),
        (curve(json!({"precoding": {"scheme": "codebook", "id": "c1"}})), "curves[0].precoding.id", "no such codebook"),
        (design(json!({"dimension": 5})), "dimension", "1 to 4"),
        (design(json!({"rho": [0, 0.6]})), "rho[1]", "0 to 0.5"),
        (design(json!({"m": 3})), "m", "paper"),
        (design(json!({"algorithm": "paper", "channel": {"rice_k": 1}})), "algorithm", "default channel"),
        (design(json!({"training_samples": 1e12})), "training_samples", "--max-training-samples"),
        (design(json!({"antennas": 8, "feedback_bits": 8, "starts": 1000})), "", "--max-training-mb"),
    ];
    for (spec, field, cause) in cases {
        let error = planned(&spec).err().unwrap_or_else(|| panic!("{spec} was accepted"));
        assert!(
            error.field == field && error.message.contains(field) && error.message.contains(cause),
            "{error:?}"
        );
    }
}

#[test]
fn a_spec_as_other_tools_write_it_is_the_clean_spec() {
    let clean = json!({"kind": "ber", "seed": 1, "snr_db": [3], "stop": {"max_frames": 10_000_000}, "curves": [
        {"antennas": 4, "modulation": "16qam", "rho": {"per_bit": [0.1]}, "precoding": {"scheme": "antenna_selection", "feedback_bits": 1}},
    ]});
    let written = json!({"kind": "BER", "seed": [1.0], "snr_db": 3, "name": [], "method": null, "stop": {"max_frames": 1e7}, "curves":
        {"antennas": 4.0, "modulation": "16-QAM", "rho": {"per_bit": 0.1}, "precoding": {"scheme": "Antenna Selection", "feedback_bits": 1}},
    });
    assert_eq!(resolved(&written), resolved(&clean));
}

#[test]
fn default_labels_tell_curves_apart() {
    let lte = |more| json!({"antennas": 4, "rho": 0.04, "precoding": merged(json!({"scheme": "lte"}), more)});
    let curves = [
        lte(json!({})),
        lte(json!({"design_rho": 0.04})),
        lte(json!({"mapping": "annealed"})),
        lte(json!({})),
    ];
    let spec = resolved(&ber(json!({"curves": curves})));
    let endings = [0, 1, 2, 3].map(|at| {
        spec["curves"][at]["label"].as_str().unwrap().strip_prefix("4x1 bpsk, lte, K=16, rho=0.04")
    });
    assert_eq!(endings, ["", ", designed for 0.04", ", annealed", ", curve 4"].map(Some));
}

#[test]
fn a_range_includes_its_end() {
    let points = |from, to, step| {
        resolved(&ber(json!({"snr_db": {"from": from, "to": to, "step": step}})))["snr_db"].clone()
    };
    assert_eq!(points(0.0, 0.3, 0.1), json!([0.0, 0.1, 0.2, 0.3]));
    assert_eq!(points(5.0, 0.0, -2.0), json!([5.0, 3.0, 1.0]));
    assert_eq!(points(2.0, 2.0, 1.0), json!([2.0]));
}

#[test]
fn a_drawn_seed_is_recorded_and_exact_as_a_double() {
    let seeds = [0; 3].map(|_| resolved(&ber(json!({"seed": null})))["seed"].as_u64().unwrap());
    assert!(
        seeds.iter().all(|seed| *seed <= MAX_SEED)
            && (seeds[0] != seeds[1] || seeds[1] != seeds[2])
    );
}

#[test]
fn every_preset_resolves_to_a_spec_that_resolves_to_itself() {
    for preset in PRESETS {
        let once = resolved(&serde_json::from_str(preset.spec).unwrap());
        assert_eq!(resolved(&once), once, "{}", preset.name);
    }
}

/// Curves from the corners of what is allowed, and a little beyond.
fn corner_curves() -> impl Strategy<Value = Value> {
    let pick = |options: Value| prop::sample::select(options.as_array().unwrap().clone());
    let precoding = pick(json!([
        null, {"scheme": "ideal_beamforming"}, {"scheme": "antenna_selection", "mapping": "annealed"},
        {"scheme": "lte", "design_rho": 0.5}, {"scheme": "nr", "design_snr_db": 60}, {"scheme": "nr", "design_snr_db": -100},
        {"scheme": "unitary", "rank": 4, "feedback_bits": 1}, {"scheme": "grassmannian", "feedback_bits": 2},
        {"scheme": "covq", "feedback_bits": 1, "starts": 1, "design_snr_db": 60},
        {"scheme": "covq", "feedback_bits": 1, "starts": 1, "dimension": 1},
        {"scheme": "covq", "feedback_bits": 1, "starts": 1, "design_snr_db": -100, "min_eigenvalue": 0.9},
    ]));
    let channel = (
        pick(json!([1, 1, 8])),
        pick(json!([0, 0, 1, -0.99])),
        pick(json!([0, 0, 1e6])),
        pick(json!([1, 1, 0, -1, 1e-5, 0.999999])),
    );
    let signal = pick(json!([
        ["bpsk", null],
        ["8psk", null],
        ["64qam", null],
        ["qpsk", "quasi_orthogonal"]
    ]));
    let rho =
        pick(json!([0, 0, 1e-300, 0.5, {"min": 0, "max": 0.5}, {"matrix": [[0, 1], [0, 1]]}]));
    (pick(json!([1, 2, 4, 4, 4, 12, 32])), signal, rho, channel, precoding).prop_map(|(antennas, signal, rho, channel, precoding)| {
        let channel = json!({"receive_antennas": channel.0, "correlation": channel.1, "rice_k": channel.2, "time_correlation": channel.3});
        json!({"antennas": antennas, "modulation": signal[0], "code": signal[1], "frame_symbols": 9, "rho": rho, "channel": channel, "precoding": precoding})
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 120, max_shrink_iters: 0, ..crate::testing::seeded() })]

    #[test]
    fn a_spec_is_refused_or_gives_finite_ordered_numbers(
        curve in corner_curves(),
        snr_db in prop::sample::select(vec![-100, 10, 60, 100]),
        method in prop::sample::select(vec!["monte_carlo", "importance"]),
    ) {
        let spec = ber(json!({"snr_db": snr_db, "method": method, "stop": {"max_frames": 40}, "curves": [curve]}));
        if let Ok(mut plan) = planned(&spec) {
            prop_assert_eq!(resolved(&plan.spec().to_value()), plan.spec().to_value());
            while let Some(unit) = plan.next_unit() {
                plan.fold(unit.id, unit.run(Isa::selected().unwrap(), &NEVER).unwrap().unwrap());
            }
            for record in plan.take_new_codebooks() {
                let text = serde_json::to_string(&record).unwrap();
                prop_assert!(serde_json::from_str::<crate::study::library::CodebookRecord>(&text).is_ok(), "{}", text);
            }
            let point = json!(plan.result())["curves"][0]["points"][0].clone();
            let [low, ber, high, fer] = ["ber_low", "ber", "ber_high", "fer"].map(|name| point[name].as_f64().unwrap());
            prop_assert!(0.0 <= low && low <= ber && ber <= high && 0.0 < high && high <= 1.0 && fer <= 1.0, "{}", point);
        }
    }
}
