//! A job that sets nothing compares its curves on equal terms.

use beamlab::study::StopReason;

use super::*;

/// One field of each curve of a rate job with these fields, once its defaults are filled in.
fn filled(fields: Value, pointer: &str) -> Value {
    let spec: Spec =
        with(json!({"kind": "rate", "snr_db": 10}), fields).to_string().parse().unwrap();
    let (once, again) = (json!(spec), json!(json!(spec).to_string().parse::<Spec>().unwrap()));
    assert_eq!(once, again);
    once["curves"].as_array().unwrap().iter().map(|curve| json!(curve.pointer(pointer))).collect()
}

fn scheme(name: &str) -> Value {
    json!({"scheme": name})
}

fn job(defaults: Value, precodings: &[Value]) -> Value {
    let curves = precodings.iter().map(|precoding| json!({"precoding": precoding}));
    json!({"defaults": defaults, "curves": Value::from_iter(curves)})
}

#[test]
fn a_curve_without_a_rank_takes_the_one_that_the_others_agree_on() {
    let on_four = json!({"antennas": 4, "channel": {"receive_antennas": 4}});
    let sized = |name| json!({"scheme": name, "feedback_bits": 4});
    let at = |rank: Value| json!({"scheme": "nr", "rank": rank});
    let open = [sized("covq"), sized("unitary"), scheme("ideal_beamforming"), json!({})];
    for (others, rank) in [
        (vec![scheme("nr")], json!(1)),
        (vec![at(json!(2)), at(json!(2))], json!(2)),
        (vec![at(json!("auto"))], json!("auto")),
        (vec![at(json!(2)), at(json!(3))], json!(1)),
        (vec![at(json!(2)), sized("grassmannian")], json!(1)),
    ] {
        let ranks = filled(job(on_four.clone(), &[&open[..], &others].concat()), "/precoding/rank");
        assert_eq!(ranks.as_array().unwrap()[..4], [rank.clone(), rank.clone(), rank, json!(null)]);
    }
    let in_ber_job = |code| {
        let curves =
            job(with(on_four.clone(), json!({"code": code})), &[sized("covq"), at(json!(2))]);
        filled(with(curves, json!({"kind": "ber"})), "/precoding/rank")
    };
    assert_eq!(
        [in_ber_job("multiplexing"), in_ber_job("orthogonal")],
        [json!([2, 2]), json!([null, 2])]
    );
    let by_sgcs = with(sized("covq"), json!({"criterion": "sgcs"}));
    assert_eq!(
        refusal(job(on_four, &[by_sgcs, at(json!("auto"))])).field,
        "curves[0].precoding.rank"
    );
}

#[test]
fn a_design_for_layers_has_one() {
    let design = json!({"antennas": 4, "channel": {"receive_antennas": 4}, "rho": 0, "snr_db": 10, "feedback_bits": 1, "starts": 1});
    let columns = |criterion| {
        designs(with(design.clone(), json!({"criterion": criterion})))[0].precoders[0][0].len()
    };
    assert_eq!([columns("rate"), columns("pep")], [1, 2]);
}

#[test]
fn every_scheme_that_can_has_the_channels_subbands() {
    let on = |frequencies: usize| json!({"channel": {"model": "uma", "frequencies": frequencies}});
    let staged = json!({"scheme": "staged", "feedback_bits": 62});
    let all = [scheme("ideal_beamforming"), scheme("etype2"), staged.clone(), scheme("nr")];
    for (frequencies, subbands) in
        [(1, 1), (19, 19), (20, 13), (28, 7), (52, 13), (64, 16), (273, 13), (1024, 16)]
    {
        for pointer in ["/channel/subbands", "/precoding/subbands"] {
            assert_eq!(
                filled(job(on(frequencies), &all), pointer),
                json!(vec![subbands; 4]),
                "{frequencies}"
            );
        }
    }
    let asking = |subbands: usize| with(staged.clone(), json!({"subbands": subbands}));
    let found = |others: &[Value]| {
        filled(job(on(52), &[&all[..1], &all[3..], others].concat()), "/precoding/subbands")
    };
    assert_eq!(found(&[]), json!([13, 1]));
    assert_eq!(found(&[asking(4)]), json!([13, 4, 4]));
    assert_eq!(found(&[asking(26), scheme("etype2")]), json!([26, 26, 26, 19]));
}

#[test]
fn an_ordinary_job_has_ideal_feedback_on_top_and_little_to_say() {
    let defaults = json!({"users": 4, "channel": {"model": "uma", "frequencies": 52, "samples": 512, "panel": [4, 1]}});
    let precodings = [scheme("ideal_beamforming"), scheme("etype2"), scheme("nr")];
    let result =
        result(&with(json!({"kind": "rate", "snr_db": 10, "seed": 1}), job(defaults, &precodings)));
    let Findings::Rate { curves, .. } = &result.findings else { panic!() };
    let [ideal, etype2, nr] = [0, 1, 2].map(|at| &curves[at].points[0]);
    assert!(
        ideal.rate > etype2.rate && etype2.rate > nr.rate && ideal.sgcs_1 > Some(0.9999),
        "{curves:?}"
    );
    assert!(result.warnings.is_empty() && result.notes.len() == 1, "{result:?}");
    assert!(curves.iter().all(|curve| curve.notes.is_empty() && curve.warnings.is_empty()));
}

#[test]
fn a_budget_takes_the_combination_that_does_best() {
    let channel = json!({"model": "cdl-c", "panel": [8, 2], "frequencies": 13, "samples": 3000});
    let each = |field: &str, values: Value| {
        let curves =
            json!({"channel": channel, "precoding": scheme("etype2"), "each": {field: values}});
        rates(1000, json!({"curves": curves}))
    };
    let (fixed, budgets) = (
        each("precoding.combination", json!([1, 6, 7])),
        each("precoding.feedback_bits", json!([62, 279])),
    );
    assert!(fixed[2].sgcs_low > fixed[1].sgcs_high, "the smaller report is the better here");
    assert_eq!([&budgets[0], &budgets[1]], [&fixed[0], &fixed[2]]);
    assert_eq!(budgets[1].combination, Some(7));
}

#[test]
fn a_value_that_a_curve_cannot_take_skips_its_point() {
    let sweep =
        |values: Value| json!({"sweep": {"field": "precoding.feedback_bits", "values": values}});
    let job =
        job(json!({"channel": {"model": "uma", "samples": 64}}), &[scheme("etype2"), scheme("nr")]);
    let found = curves(with(
        with(job.clone(), sweep(json!([40, 62]))),
        json!({"kind": "rate", "snr_db": 10}),
    ));
    let [skipped, measured] = [0, 1].map(|at| &found[0].points[at]);
    assert_eq!(
        (skipped.x, skipped.stop, skipped.rate),
        (Some(40.0), Some(StopReason::Skipped), None)
    );
    assert!(measured.rate > found[1].points[0].rate && found[0].notes[0].contains("at least 62"));
    assert_eq!(refusal(with(job, sweep(json!([40, 50])))).field, "sweep.values[0]");
}

#[test]
fn a_line_is_level_only_where_the_field_cannot_matter() {
    let on = |model: Option<&str>, precoding| json!({"antennas": 4, "channel": {"model": model}, "precoding": precoding});
    let job = |field: &str, curves: Value| json!({"sweep": {"field": field, "values": [0.5, 1]}, "curves": curves});
    let (gaussian, urban) = (on(None, scheme("lte")), on(Some("uma"), scheme("lte")));
    for field in ["channel.time_correlation", "channel.correlation"] {
        let error = refusal(job(field, json!([gaussian, urban])));
        assert!(error.field == "sweep.field" && error.message.contains("curves[1]"), "{error}");
    }
    let shared =
        json!({"defaults": {"channel": {"time_correlation": 0.9}}, "curves": [gaussian, urban]});
    assert_eq!(refusal(shared).field, "defaults.channel.time_correlation");
    let open_loop = on(Some("uma"), json!({}));
    assert_eq!(
        filled(job("channel.time_correlation", json!([gaussian, open_loop])), "/antennas"),
        json!([4, 4])
    );
    assert_eq!(filled(job("channel.indoor", json!([gaussian, urban])), "/antennas"), json!([4, 4]));
}
