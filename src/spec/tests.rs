//! What specs are accepted, and how the rest are refused.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::simd::Isa;
use crate::study::library::Library;
use crate::study::plan::Plan;
use crate::study::presets::PRESETS;

fn planned(spec: &Value) -> Read<Plan> {
    Plan::new(
        Spec::read(spec, &Limits::DEFAULT)?,
        &Library::new(),
        &Default::default(),
        &Limits::DEFAULT,
    )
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
        (curve(json!({"antennas": "four"})), "curves[0].antennas", "is \"four\""),
        (curve(json!({"antennas": "400%"})), "curves[0].antennas", "whole number"),
        (
            ber(json!({"defaults": {"antennas": 4, "rho": 0.04}, "curves": [{}, {"rho": 0.1, "precoding": {"scheme": "lte"}}]})),
            "defaults.rho",
            "every curve with feedback has its own",
        ),
        (ber(json!({"snr_db": "0,5"})), "snr_db", "this comma could be either"),
(ber(json!({"snr_db": "1,000,000"})), "snr_db", "this comma could be either"),
        (ber(json!({"snr_db": "10:20:2"})), "snr_db", r#"write "10:2:20""#),
        (ber(json!({"snr_db": "0:14:2"})), "snr_db", r#"write "0:2:14""#),
        (curve(json!({"channel": {"rice_k": null}})), "curves[0].channel.rice_k", "Inf"),
        (curve(json!({"channel": {"los_angle_deg": 30}})), "curves[0].channel.los_angle_deg", "set rice_k"),
        (curve(json!({"channel": {"time_correlation": 0.9}})), "curves[0].channel.time_correlation", "without feedback"),
        (ber(json!({"defaults": {"rho": 0.1}})), "defaults.rho", "without feedback bits"),
        (curve(json!({"channel": {"model": "cdl-c", "delay_spread_ns": 30}})), "curves[0].channel.delay_spread_ns", "set frequencies"),
        (curve(json!({"channel": {"model": "cdl-c", "bandwidth_mhz": 20}})), "curves[0].channel.bandwidth_mhz", "set frequencies"),
        (curve(json!({"channel": {"model": "cdl-c", "frequencies": 4, "delay_spread_ns": 3e-7}})), "curves[0].channel.delay_spread_ns", "nanoseconds"),
        (curve(json!({"channel": {"model": "uma", "port_elements": 1, "downtilt_deg": 3}})), "curves[0].channel.downtilt_deg", "set port_elements"),
        (curve(json!({"channel": {"model": "uma", "subbands": 14}})), "curves[0].channel.subbands", "1 to 13"),
        (curve(json!({"channel": {"correlation": 0.5}, "precoding": {"scheme": "nr"}})), "curves[0].channel.polarisations", "give 2"),
        (curve(json!({"channel": {"rice_k_db": 3}, "precoding": {"scheme": "etype2", "panel": [2, 1]}})), "curves[0].channel.polarisations", "give 2"),
        (ber(json!({"curves": {"channel": {"model": "cdl-a", "panel": [1, 4]}, "precoding": {"scheme": "nr"}}})), "curves.precoding.panel", "[[4, 1], [2, 2]]"),
        (ber(json!({"kind": "rate", "curves": {"antennas": 2, "users": 1, "regularisation": 1}})), "curves.regularisation", "one user"),
        
        (ber(json!({"curves": {"channel": {"model": "cdl-c", "panel": [2, 8, 2]}}})), "curves.channel.panel", "2 items"),
        (ber(json!({"outage_rate": 2})), "outage_rate", "no effect with the kind ber"),
        (ber(json!({"kind": "rate", "curves": {"antennas": 2, "modulation": "qpsk"}})), "curves.modulation", "no effect"),
        (ber(json!({"kind": "rate", "curves": [{"antennas": 2, "receiver": "zf"}]})), "curves[0].receiver", "each of the 2 layers"),
        (ber(json!({"method": "importance", "curves": {"antennas": 2, "code": "multiplexing"}})), "method", "multiplexing"),
        (ber(json!({"method": "importance", "curves": {"antennas": 2, "channel": {"model": "cdl-a"}}})), "method", "channel model"),
        (curve(json!({"code": "multiplexing", "modulation": "64qam", "receiver": "ml"})), "curves[0].receiver", "past the limit of 4096"),
        (curve(json!({"code": "multiplexing", "antennas": 5})), "curves[0].code", "at most 4 layers"),
        (curve(json!({"receiver": "zf"})), "curves[0].receiver", "code is multiplexing"),
        (curve(json!({"precoding": {"scheme": "lte", "rank": "auto"}})), "curves[0].precoding.rank", "rate jobs"),
        (curve(json!({"precoding": {"scheme": "ideal_beamforming", "rank": 2}})), "curves[0].precoding.rank", "at most 1"),
        (curve(json!({"precoding": {"scheme": "nr", "panel": [4, 1]}})), "curves[0].precoding.panel", "8 ports"),
        (curve(json!({"precoding": {"scheme": "nr", "panel": [1, 2]}})), "curves[0].precoding.panel", "[2, 1]"),
        (curve(json!({"channel": {"set": "h1"}})), "curves[0].channel.set", "no such set"),
        (curve(json!({"channel": {"model": "cdl-a", "rice_k": 1}})), "curves[0].channel.rice_k", "no effect with model"),
        (curve(json!({"channel": {"model": "uma", "samples": 8e4}, "each": {"channel.seed": "1:64"}})), "", "--max-memory-mb"),
        (curve(json!({"channel": {"rice_k": 1, "rice_k_db": 0}})), "curves[0].channel.rice_k", "rice_k_db"),
        (curve(json!({"antennas": 3, "channel": {"polarisations": 2}})), "curves[0].channel.polarisations", "odd"),
        (curve(json!({"rho": {"code": "block"}})), "curves[0].rho.uplink_snr_db", "missing"),
        (curve(json!({"rho": {"uplink_snr": 3}})), "curves[0].rho.uplink_snr", "did you mean uplink_snr_db"),
        (curve(json!({"each": {"rho": [0, 0.7]}})), "curves[0].each.rho[1]", "is 0.7"),
        (curve(json!({"each": {"feedback_bits": [1]}})), "curves[0].each", "did you mean precoding.feedback_bits"),
        (curve(json!({"each": {"precoding.starts": [1, 2]}})), "curves[0].each.precoding.starts[0]", "no effect"),
        (curve(json!({"each": {"rho": "0:0.01:0.5", "antennas": [1, 2]}})), "curves", "--max-curves"),
        (ber(json!({"defaults": {"rho": 2}})), "defaults.rho", "is 2"),
        (ber(json!({"defaults": {"precoding": {"starts": 2}}})), "defaults.precoding.starts", "no effect"),
        (ber(json!({"sweep": {"field": "modulation", "values": 1}})), "sweep.field", "no such field"),
        (ber(json!({"sweep": {"field": "rho", "values": 0.1}})), "sweep.field", "none of the curves"),
        (ber(json!({"sweep": {"field": "antennas", "values": [1, 2.5]}})), "sweep.values[1]", "whole number"),
        (ber(json!({"snr_db": [0, 1], "sweep": {"field": "antennas", "values": 1}})), "snr_db", "one value"),
        (ber(json!({"target_ber": 0.1, "sweep": {"field": "antennas", "values": 1}})), "target_ber", "no effect with sweep"),
        (design(json!({"start_from": "c1"})), "start_from", "no such codebook"),
        (design(json!({"start_from": "lte"})), "feedback_bits", "allowed: 4"),
        (design(json!({"antennas": 16})), "antennas", "give a rank"),
        (design(json!({"rank": 2, "min_eigenvalue": 0.1})), "min_eigenvalue", "square"),
        (curve(json!({"antennas": 9})), "curves[0].antennas", "at most 8"),
        (curve(json!({"rho": 4})), "curves[0].rho", "is 4; allowed: a probability from 0 to 0.5"),
        (curve(json!({"rho": {"min": 0.2, "max": 0.1}})), "curves[0].rho.max", "from 0.2"),
        (curve(json!({"rho": 0.1, "precoding": {"scheme": "ideal_beamforming"}})), "curves[0].rho", "sends no bits"),
        (curve(json!({"rho": {"per_bit": [0.1, 0.1]}, "precoding": selection})), "curves[0].rho.per_bit", "allowed: 1"),
        (curve(json!({"rho": {"matrix": [[1]]}})), "curves[0].rho.matrix", "power of two"),
        (curve(json!({"rho": {"per_bit": vec![0; 12]}})), "curves[0].rho.per_bit", "1 to 11"),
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
        {"antennas": 4.0, "modulation": "16-QAM", "rho": {"per_bit": 0.1},
            "precoding": {"scheme": "Antenna Selection", "feedback_bits": 1}},
    });
    assert_eq!(resolved(&written), resolved(&clean));
}

#[test]
fn numbers_may_be_quoted_and_ranges_spelt() {
    let clean = |snr_db| {
        ber(
            json!({"snr_db": snr_db, "curves": [{"antennas": 4, "modulation": "qpsk", "rho": 0.07, "precoding": {"scheme": "lte"}}]}),
        )
    };
    let curves = json!([{"antennas": "4", "modulation": "4-QAM", "rho": "7 %", "precoding": {"scheme": "lte"}}]);
    for snr_db in [
        json!("0:5:10"),
        json!("[0 5 10]"),
        json!("[0, 5:5:10]"),
        json!("0 5 10"),
        json!(["0", 5, "1e1"]),
    ] {
        assert_eq!(
            resolved(&ber(json!({"snr_db": snr_db, "curves": curves}))),
            resolved(&clean(json!([0, 5, 10])))
        );
    }
}

#[test]
fn a_correlation_matrix_of_four_digits_is_repaired_with_a_note() {
    let entry = |a: usize, b: usize| [1.0, 0.9884, 0.9543, 0.9][a.abs_diff(b)];
    let rows = [0, 1, 2, 3].map(|a| [0, 1, 2, 3].map(|b| entry(a, b)));
    let result = planned(&curve(json!({"channel": {"correlation": rows}}))).unwrap().result();
    assert!(result.curves()[0].notes[0].contains("repaired"));
}

#[test]
fn shared_settings_and_families_are_the_curves_written_out() {
    let defaults = json!({"antennas": 4, "rho": 0.1, "channel": {"receive_antennas": 2},
        "precoding": {"scheme": "covq", "feedback_bits": 2}});
    let short = json!([
        {"each": {"rho": [0, 0.04], "precoding.feedback_bits": "1:2"}, "channel": {"correlation": 0.5}},
        {"each": {"precoding.scheme": ["ideal_beamforming", "grassmannian"], "precoding.feedback_bits": [3, 4]}},
    ]);
    let trained = |rho, bits| {
        json!({"antennas": 4, "rho": rho, "channel": {"receive_antennas": 2,
        "correlation": 0.5}, "precoding": {"scheme": "covq", "feedback_bits": bits}})
    };
    let fixed = |rho, precoding| json!({"antennas": 4, "rho": rho, "channel": {"receive_antennas": 2}, "precoding": precoding});
    let packed = |bits| fixed(0.1, json!({"scheme": "grassmannian", "feedback_bits": bits}));
    let long = [
        trained(0.0, 1),
        trained(0.0, 2),
        trained(0.04, 1),
        trained(0.04, 2),
        fixed(0.0, json!({"scheme": "ideal_beamforming"})),
        packed(3),
        packed(4),
    ];
    assert_eq!(
        resolved(&ber(json!({"defaults": defaults, "curves": short}))),
        resolved(&ber(json!({"curves": long})))
    );
}

#[test]
fn a_sweep_leaves_open_what_follows_from_its_field() {
    let curves = json!([
        {"precoding": {"scheme": "covq", "feedback_bits": 2}},
        {"precoding": {"scheme": "lte", "design_rho": "matched"}},
        {"rho": 0.04, "precoding": {"scheme": "lte"}},
        {},
    ]);
    for (field, values, designs) in [
        ("rho", json!([0, 0.1]), 2),
        ("rho.uplink_snr_db", json!([3, 6, 9]), 3),
        ("precoding.feedback_bits", json!("1:4"), 4),
    ] {
        let rho = if field.starts_with("rho.") { json!({"code": "block"}) } else { Value::Null };
        let spec = ber(
            json!({"sweep": {"field": field, "values": values}, "defaults": {"antennas": 4, "rho": rho}, "curves": curves}),
        );
        let once = resolved(&spec);
        assert_eq!(resolved(&once), once);
        assert_eq!(planned(&once).unwrap().codebook_ids(), planned(&spec).unwrap().codebook_ids());
        assert_eq!(planned(&once).unwrap().codebook_ids().len(), designs + 1, "{field}");
    }
}

#[test]
fn no_label_outlives_what_it_describes() {
    let label = |spec: &Value| planned(spec).unwrap().result().curves()[0].label.clone();
    for (given, expected) in [
        (json!("$N_{rank}$, {feedback_bits} bits at {rho}"), "$N_{rank}$, 2 bits at 0.2"),
        (Value::Null, "4x1 bpsk, grassmannian, K=4, rho=0.2"),
    ] {
        let mut spec = resolved(&curve(
            json!({"label": given, "rho": 0.04, "precoding": {"scheme": "grassmannian", "feedback_bits": 4}}),
        ));
        (spec["curves"][0]["rho"], spec["curves"][0]["precoding"]["feedback_bits"]) =
            (json!(0.2), json!(2));
        assert_eq!(label(&spec), expected);
    }
    assert_eq!(
        label(&curve(
            json!({"label": "LTE", "each": {"rho": [0.1, 0.2]}, "precoding": {"scheme": "lte"}})
        )),
        "LTE, rho=0.1"
    );
}

#[test]
fn a_set_is_tested_on_what_no_curve_trained_on() {
    let on = |model, scheme| json!({"antennas": 4, "channel": {"model": model}, "precoding": {"scheme": scheme, "feedback_bits": 5}});
    let spec = resolved(&ber(
        json!({"curves": [on("cdl-a", "nr"), on("cdl-a", "covq"), on("cdl-b", "nr")]}),
    ));
    assert_eq!(
        [0, 1, 2].map(|at| spec["curves"][at]["channel"]["part"].clone()),
        ["test", "test", "all"]
    );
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
    let framed = |symbols| json!({"antennas": 256, "frame_symbols": symbols, "precoding": {"scheme": "ideal_beamforming"}});
    let spec = resolved(&ber(json!({"curves": curves})));
    assert!(spec["curves"].as_array().unwrap().iter().all(|curve| curve.get("label").is_none()));
    let endings = ["", ", designed for 0.04", ", annealed", ", curve 4"];
    assert_eq!(labels_of(&spec), endings.map(|end| format!("4x1 bpsk, lte, K=16, rho=0.04{end}")));
    assert_eq!(
        labels_of(&resolved(&ber(json!({"curves": [framed(2), framed(4)]})))),
        [2, 4].map(|symbols| format!("256x1 bpsk, ideal beamforming, frame_symbols={symbols}"))
    );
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
        seeds.iter().all(|seed| *seed < 1 << 53) && (seeds[0] != seeds[1] || seeds[1] != seeds[2])
    );
}

#[test]
fn every_preset_resolves_to_a_spec_that_resolves_to_itself() {
    for preset in PRESETS {
        let once = resolved(&serde_json::from_str(preset.spec).unwrap());
        assert_eq!(resolved(&once), once, "{}", preset.name);
    }
}

#[test]
fn a_link_that_training_assumes_is_written_as_a_spec_may_give_it() {
    for fading in ["none", "rayleigh"] {
        let elements = json!({"resource_elements": 32, "element_snr_db": 5, "fading": fading});
        for rho in [elements, json!({"uplink_snr_db": 20, "fading": fading}), json!({"loss": 0.1})]
        {
            let precoding = json!({"scheme": "staged", "feedback_bits": 16});
            let mut curve = json!({"channel": {"model": "uma"}, "period_ms": 5, "rho": rho, "precoding": precoding});
            let once = resolved(&json!({"kind": "rate", "seed": 1, "snr_db": 10, "curves": curve}));
            assert_eq!(resolved(&once), once);
            // That is how a codebook's file holds it.
            let link: beamlab_engine::feedback::Feedback =
                serde_json::from_value(once["curves"][0]["rho"].clone()).unwrap();
            curve["rho"] = json!(link);
            assert_eq!(
                resolved(&json!({"kind": "rate", "seed": 1, "snr_db": 10, "curves": curve})),
                once
            );
        }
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
        let channel = json!({"receive_antennas": channel.0, "correlation": channel.1, "rice_k": channel.2, "time_correlation": channel.3, "polarisations": 1});
        json!({"antennas": antennas, "modulation": signal[0], "code": signal[1], "frame_symbols": 9, "rho": rho,
            "channel": channel, "precoding": precoding})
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
                plan.fold(unit.id, unit.run(Isa::selected().unwrap(), &Default::default()).unwrap().unwrap(), 0.0).unwrap();
            }
            for record in plan.take_new_products().0 {
                let text = serde_json::to_string(&record).unwrap();
                prop_assert!(serde_json::from_str::<crate::study::library::CodebookRecord>(&text).is_ok(), "{}", text);
            }
            let point = json!(plan.result())["curves"][0]["points"][0].clone();
            let [low, ber, high, fer] = ["ber_low", "ber", "ber_high", "fer"].map(|name| point[name].as_f64().unwrap());
            prop_assert!(0.0 <= low && low <= ber && ber <= high && 0.0 < high && high <= 1.0 && fer <= 1.0, "{}", point);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, max_shrink_iters: 0, ..crate::testing::seeded() })]

    #[test]
    fn a_rate_is_refused_or_finite_and_ordered(
        mut curve in corner_curves(),
        snr_db in prop::sample::select(vec![-100, 10, 60, 100]),
        receiver in prop::sample::select(vec!["ml", "mmse", "zf"]),
        rank in prop::sample::select(vec![Value::Null, json!(2), json!("auto")]),
    ) {
        curve.as_object_mut().unwrap().retain(|name, _| !["modulation", "code", "frame_symbols"].contains(&name.as_str()));
        prop_assume!(curve["precoding"]["scheme"] != "covq" || curve["antennas"].as_u64() < Some(5));
        let defaults = json!({"receiver": receiver, "precoding": {"rank": rank}});
        let spec = ber(json!({"kind": "rate", "snr_db": snr_db, "outage_rate": 1, "stop": {"max_frames": 40},
            "defaults": defaults, "curves": [curve]}));
        if let Ok(mut plan) = planned(&spec) {
            prop_assert_eq!(resolved(&plan.spec().to_value()), plan.spec().to_value());
            while let Some(unit) = plan.next_unit() {
                plan.fold(unit.id, unit.run(Isa::selected().unwrap(), &Default::default()).unwrap().unwrap(), 0.0).unwrap();
            }
            let point = json!(plan.result())["curves"][0]["points"][0].clone();
            for (name, most) in [("rate", 400.0), ("outage", 1.0), ("sgcs", 1.0)].into_iter().filter(|(name,
                _)| *name != "sgcs" || !point[name].is_null()) {
                let [low, value, high] = ["_low", "", "_high"].map(|end| point[format!("{name}{end}")].as_f64().unwrap_or(f64::NAN));
                prop_assert!(0.0 <= low && low <= value && value <= high && high <= most, "{}", point);
            }
        }
    }
}
