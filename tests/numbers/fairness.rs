//! Comparisons that would mislead are mended, or say so.

use beamlab::study::Spec;

use super::*;

fn quick(curves: Value) -> Value {
    json!(result(
        &json!({"kind": "rate", "seed": 1, "snr_db": 10, "stop": {"max_frames": 256}, "curves": curves})
    ))
}

fn covq(bits: usize) -> Value {
    json!({"scheme": "covq", "feedback_bits": bits, "starts": 1})
}

#[test]
fn a_rank_that_was_not_chosen_is_warned_of_only_beside_another() {
    let warnings = |a: Value, b: Value| {
        let curve = |precoding| json!({"antennas": 4, "channel": {"receive_antennas": 2}, "precoding": precoding});
        quick(json!([curve(a), curve(b), curve(json!({}))]))["warnings"].to_string()
    };
    let (nr, ideal) = (json!({"scheme": "nr"}), json!({"scheme": "ideal_beamforming"}));
    assert!(
        warnings(nr.clone(), covq(1)).contains("nr has rank 1, while curves[1] (covq) has rank 2")
    );
    assert!(
        warnings(json!({"scheme": "nr", "rank": 2}), ideal.clone())
            .contains("curves[1].precoding.rank is not set")
    );
    assert_eq!(warnings(nr, ideal), "[]");
    assert_eq!(
        warnings(json!({"scheme": "nr", "rank": 1}), json!({"scheme": "nr", "rank": 2})),
        "[]"
    );
}

#[test]
fn points_carry_their_rank_and_bits_and_unequal_terms_are_noted() {
    let curve = |part: &str, precoding| {
        let channel =
            json!({"model": "cdl-a", "samples": 200, "receive_antennas": 2, "part": part});
        json!({"antennas": 4, "channel": channel, "precoding": precoding})
    };
    let result = quick(json!([
        curve("test", json!({"scheme": "nr", "rank": 1})),
        curve("test", json!({"scheme": "lte", "rank": 2})),
        curve("test", json!({"scheme": "lte", "rank": "auto"})),
        curve("all", json!({})),
    ]));
    let of = |name: &str| {
        Value::from_iter((0..4).map(|at| result["curves"][at]["points"][0][name].clone()))
    };
    assert_eq!(
        (of("rank"), of("feedback_bits")),
        (json!([1, 2, null, 4]), json!([5.0, 4.0, 4.0, null]))
    );
    let notes = result["notes"].to_string();
    assert!(notes.contains("feedback bits (4, 5)") && notes.contains("(test, all)"), "{notes}");
}

#[test]
fn training_for_sgcs_keeps_its_layers_apart() {
    let channel =
        json!({"model": "cdl-c", "panel": [4, 1], "receive_antennas": 2, "samples": 5000});
    for (constraint, slack) in [("none", 1e-9), ("constant_modulus", 0.02)] {
        let design = json!({"criterion": "sgcs", "rho": 0, "feedback_bits": 3, "starts": 1, "channel": channel, "constraint": constraint});
        for powers in &designs(design)[0].eigenvalues {
            assert!(
                (powers[0] - 4.0).abs() < slack && (powers[1] - 4.0).abs() < slack,
                "{powers:?}"
            );
        }
    }
    let precodings =
        [json!({"scheme": "nr", "rank": 2}), with(covq(6), json!({"criterion": "sgcs"}))];
    let points = rates(
        1000,
        json!({"defaults": {"channel": channel, "antennas": 8}, "curves": {"each": {"precoding": precodings}}}),
    );
    assert!(
        points[1].sgcs > points[0].sgcs && points[1].rate > points[0].rate.map(|rate| 0.98 * rate),
        "{points:?}"
    );
}

#[test]
fn sets_that_share_their_rays_share_their_split() {
    let measured = |design: Value, changes: Value| {
        let channel = json!({"model": "cdl-b", "panel": [2, 1], "samples": 1000});
        let precoding = with(covq(1), json!({"design_channel": with(channel.clone(), design)}));
        let result = quick(json!({"channel": with(channel, changes), "precoding": precoding}));
        (
            result["spec"]["curves"][0]["channel"]["part"].clone(),
            result["curves"][0]["warnings"].to_string(),
        )
    };
    let clean = |part: &str| (json!(part), "[]".to_string());
    assert_eq!(measured(json!({}), json!({"frequencies": 2})), clean("test"));
    assert_eq!(measured(json!({}), json!({"seed": 1})), clean("all"));
    let (part, warnings) = measured(json!({"part": "test"}), json!({}));
    assert!(part == "train" && !warnings.contains("flatters"), "{warnings}");
    assert!(
        measured(json!({"part": "test"}), json!({"part": "test"}))
            .1
            .contains("100% of them), which flatters it; set channel.part to train")
    );
    assert!(
        measured(json!({}), json!({"samples": 4000}))
            .1
            .contains("20% of them), which flatters it; give the channel another seed")
    );
}

/// One precoder's worth of samples is learnt by heart, which fresh channels show.
#[test]
fn fewer_gaussian_training_samples_train_worse() {
    let objective = |samples: u64| {
        let design = json!({
            "criterion": "rate", "snr_db": 10, "antennas": 8, "rho": 0, "feedback_bits": 6,
            "starts": 1, "training_samples": samples
        });
        designs(design).remove(0)
    };
    let [few, more, many] = [272, 1024, 16_400].map(objective);
    assert!(few.objective + 0.003 < more.objective && more.objective + 0.003 < many.objective);
    assert!(
        few.warnings[0].starts_with("training_samples is too small") && many.warnings.is_empty()
    );
}

#[test]
fn a_design_channel_must_fit_the_receiver() {
    let precoding = with(covq(1), json!({"rank": 2, "design_channel": {"receive_antennas": 1}}));
    let curve = |receiver| json!({"antennas": 4, "receiver": receiver, "channel": {"receive_antennas": 2}, "precoding": precoding});
    let spec = json!({"kind": "rate", "snr_db": 0, "curves": curve("zf")});
    assert_eq!(
        spec.to_string().parse::<Spec>().unwrap_err().field,
        "curves.precoding.design_channel.receive_antennas"
    );
    assert!(
        quick(curve("ml"))["curves"][0]["warnings"]
            .to_string()
            .contains("too few to tell 2 layers apart")
    );
}

#[test]
fn a_delay_spread_that_cannot_take_effect_says_so() {
    let remarks = |frequencies: usize, spread: f64| {
        let channel = json!({"model": "cdl-c", "samples": 16, "frequencies": frequencies, "delay_spread_ns": spread});
        let curve = &quick(json!({"antennas": 2, "channel": channel}))["curves"][0];
        ["notes", "warnings"].map(|kind| curve[kind].to_string().contains("delay_spread_ns"))
    };
    assert_eq!(
        [remarks(1, 30.0), remarks(4, 3e-7), remarks(4, 30.0)],
        [[true, false], [false, true], [false, false]]
    );
}

/// The warnings of a short rate job with these fields.
fn warnings_of(fields: Value) -> String {
    let job = json!({"kind": "rate", "snr_db": 10, "stop": {"max_frames": 16}});
    result(&with(job, fields)).warnings.join("\n")
}

#[test]
fn a_default_rank_that_follows_the_sweep_is_warned_of() {
    let warnings = |precoding| {
        let sweep = json!({"field": "channel.receive_antennas", "values": [1, 2, 4]});
        warnings_of(json!({"sweep": sweep, "curves": {"antennas": 4, "precoding": precoding}}))
    };
    assert!(warnings(covq(1)).contains("covq goes from rank 1 to rank 4"));
    assert_eq!(warnings(with(covq(1), json!({"rank": 1}))), "");
}

#[test]
fn a_wideband_default_is_warned_of_beside_subbands() {
    let warnings = |frequencies: usize, precoding: Value| {
        let channel = json!({"model": "cdl-c", "frequencies": frequencies, "samples": 16});
        let curves = json!([{"precoding": precoding}, {"precoding": {"scheme": "etype2"}}]);
        warnings_of(json!({"defaults": {"antennas": 8, "channel": channel}, "curves": curves}))
    };
    for scheme in ["ideal_beamforming", "nr"] {
        let text = warnings(13, json!({"scheme": scheme}));
        assert!(text.contains("whole band, while curves[1] (etype2) has 13 subbands"), "{text}");
        assert_eq!(warnings(13, json!({"scheme": scheme, "subbands": 1})), "");
        assert_eq!(warnings(1, json!({"scheme": scheme})), "");
    }
}

#[test]
fn open_loop_with_more_layers_than_the_feedback_has_is_noted() {
    let notes = |receivers: usize, rank: usize| {
        let precodings = json!({"precoding": [{}, {"scheme": "lte", "rank": rank}]});
        let channel = json!({"receive_antennas": receivers});
        quick(json!({"antennas": 4, "channel": channel, "each": precodings}))["notes"].to_string()
    };
    assert!(notes(3, 1).contains("separate 3. For that alone it may beat feedback at rank 1"));
    assert_eq!([notes(1, 1), notes(2, 2)], ["[]", "[]"]);
}

#[test]
fn a_model_and_etype2_agree_on_the_default_panel_at_every_size() {
    for model in ["uma", "cdl-c"] {
        let channel = json!({"model": model, "samples": 16, "frequencies": 1});
        let sizes = json!({"antennas": [4, 8, 12, 16, 24, 32, 48, 64, 128]});
        let curves = json!({"channel": channel, "precoding": {"scheme": "etype2"}, "each": sizes});
        for curve in quick(curves)["spec"]["curves"].as_array().unwrap() {
            assert_eq!(curve["channel"]["panel"], curve["precoding"]["panel"]);
        }
    }
}

#[test]
fn a_carrier_that_the_tables_ignore_is_noted() {
    let channel = json!({"samples": 16, "frequencies": 1, "carrier_ghz": 3});
    let result = quick(json!({"channel": channel, "each": {"channel.model": ["uma", "umi"]}}));
    let notes = [0, 1].map(|at| result["curves"][at]["notes"].to_string());
    assert!(notes[0].contains("Under 6 GHz") && !notes[1].contains("GHz"), "{notes:?}");
}

#[test]
fn training_on_a_whole_set_claims_no_score_on_other_samples() {
    let notes = |part: &str| {
        let channel = json!({"model": "cdl-b", "samples": 200});
        let design = json!({"design_channel": with(channel.clone(), json!({"part": part}))});
        let curve = json!({"antennas": 2, "channel": channel, "precoding": with(covq(1), design)});
        quick(curve)["notes"].to_string()
    };
    assert!(notes("train").contains("on the others") && !notes("all").contains("on the others"));
}
