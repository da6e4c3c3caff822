//! Comparisons that would mislead are refused, or say so.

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
    assert!(
        notes.contains("feedback bits (4, 5)") && notes.contains("(test of the split random, all)"),
        "{notes}"
    );
}

#[test]
fn training_for_sgcs_keeps_its_layers_apart() {
    let channel =
        json!({"model": "cdl-c", "panel": [4, 1], "receive_antennas": 2, "samples": 5000});
    for (constraint, slack) in [("none", 1e-9), ("constant_modulus", 0.02)] {
        let design = json!({"criterion": "sgcs", "rank": 2, "rho": 0, "feedback_bits": 3, "starts": 1, "channel": channel, "constraint": constraint});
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
    let spec = |design: Value, changes: Value| {
        let channel = json!({"model": "cdl-b", "panel": [2, 1], "samples": 1000});
        let precoding = with(covq(1), json!({"design_channel": with(channel.clone(), design)}));
        json!({"channel": with(channel, changes), "precoding": precoding})
    };
    let measured = |design, changes| {
        let result = quick(spec(design, changes));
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
    assert!(measured(json!({}), json!({"part": "train"})).1.contains("flatters"));
    for (design, changes, cure) in [
        (json!({"part": "test"}), json!({"part": "test"}), "channel.part must be train"),
        (json!({"split": "tail"}), json!({"split": "blocks"}), "channel.split must be tail"),
        (json!({}), json!({"samples": 4000}), "channel.seed must be another"),
    ] {
        let job = json!({"kind": "rate", "snr_db": 10, "curves": spec(design, changes)});
        let message = job.to_string().parse::<Spec>().unwrap_err().message;
        assert!(message.contains(cure), "{message}");
    }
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
    let curve = json!({"antennas": 4, "channel": {"receive_antennas": 2}, "precoding": precoding});
    assert_eq!(
        refusal(json!({"curves": curve})).field,
        "curves.precoding.design_channel.receive_antennas"
    );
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
