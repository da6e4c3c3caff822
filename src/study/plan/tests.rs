//! No order of work, repeat or restart may change a number.

use rand::RngExt;
use serde_json::{Value, json};

use super::*;
use crate::sim::{Outcome, Span, Step, Tally};
use crate::simd::{Isa, Key};
use crate::study::unit::Setting;
use crate::study::{Findings, JobResult, StopReason};
use crate::testing::plan;
use crate::work::Envelope;

fn specs() -> [Value; 9] {
    let curves = json!([
        {"antennas": 2, "rho": 0.1, "precoding": {"scheme": "covq", "feedback_bits": 1, "starts": 2, "design_snr_db": 5}},
        {"antennas": 2, "rho": 0.1, "precoding": {"scheme": "grassmannian", "feedback_bits": 3, "mapping": "annealed"}},
    ]);
    let defaults = json!({"antennas": 2, "rho": 0.1, "channel": {"model": "cdl-b", "samples": 9000,
        "frequencies": 2, "receive_antennas": 2}});
    let on_set = json!([
        {"precoding": {"scheme": "covq", "start_from": "grassmannian", "feedback_bits": 2, "starts": 1, "criterion": "rate"}},
        {"precoding": {"scheme": "nr", "mapping": "annealed"}},
    ]);
    let [rates, errors] = ["rate", "ber"].map(|kind| json!({"kind": kind, "seed": 4, "snr_db": 3, "defaults": defaults, "curves": on_set}));
    let [counted, weighted] = [("monte_carlo", json!(4e-3)), ("importance", Value::Null)].map(|(method, min_ber)| {
        let stop = json!({"rel_error": 0.04, "min_ber": min_ber});
        json!({"kind": "ber", "seed": 4, "snr_db": [4, 11, 14], "method": method, "stop": stop, "curves": curves})
    });
    let channel = json!({"model": "cdl-b", "samples": 5000, "frequencies": 3});
    let long = json!({"antennas": 4, "channel": channel, "precoding": {"scheme": "etype2"}, "each": {"rho": [0, 0.0001]}});
    let [shared_rates, shared_errors] = [("rate", json!({"rel_error": 0.01})), ("ber", json!({"min_ber": 0.01}))]
    .map(|(kind, stop)| json!({"kind": kind, "seed": 4, "snr_db": [-5, 9, 12], "stop": stop, "curves": long}));
    let staged = json!({"antennas": 4, "channel": channel, "precoding": {"scheme": "staged", "feedback_bits": 14}});
    let staged = json!({"kind": "rate", "seed": 4, "snr_db": 9, "curves": staged});
    let groups = json!({"kind": "rate", "seed": 4, "snr_db": 9, "cdf": true,
        "sweep": {"field": "users", "values": [1, 3]}, "curves": long});
    let mut moving = json!({"kind": "rate", "seed": 4, "snr_db": 9, "stop": {"max_frames": 1500},
        "sweep": {"field": "delay_ms", "values": [0, 30]}, "defaults": {"reports": 3, "users": 2}, "curves": long});
    moving["curves"]["each"] = json!({"rho": [0.01, {"loss": 0.2}]});
    [counted, weighted, rates, errors, shared_rates, shared_errors, staged, groups, moving]
}

fn compute(unit: Unit) -> Envelope {
    unit.run(Isa::selected().unwrap(), &Default::default()).unwrap().unwrap()
}

fn run_in_order(spec: &Value) -> JobResult {
    let mut plan = plan(spec);
    while let Some(unit) = plan.next_unit() {
        plan.fold(unit.id, compute(unit), 0.0).unwrap();
    }
    assert!(plan.is_done() && plan.progress() == 1.0);
    plan.result()
}

fn through_json<T: Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

#[test]
fn shuffled_repeated_and_restarted_work_gives_the_same_result() {
    for spec in specs() {
        let expected = run_in_order(&spec);
        for seed in 0..2 {
            let mut rng = Key::new(seed).scalar_rng();
            let (mut current, mut library, mut out, mut restarts) =
                (plan(&spec), Library::new(), Vec::new(), 0);
            let mut sets = Vec::new();
            while !current.is_done() {
                out.extend(std::iter::from_fn(|| current.next_unit()).take(rng.random_range(1..8)));
                let unit: Unit = out.swap_remove(rng.random_range(0..out.len()));
                let sent = Unit {
                    setting: serde_json::from_str::<Setting>(unit.setting.to_json().unwrap().get())
                        .unwrap()
                        .0,
                    step: through_json(&unit.step),
                    ..unit.clone()
                };
                let outcome = through_json(&compute(sent));
                for _ in 0..rng.random_range(1..=2) {
                    current.fold(unit.id, outcome.clone(), 0.0).unwrap();
                }
                if restarts == 0 || rng.random_bool(0.15) {
                    let (codebooks, made) = current.take_new_products();
                    library
                        .extend(codebooks.iter().map(|r| (r.summary.id.clone(), through_json(r))));
                    let samples = current.samples();
                    let with_samples = |record: Arc<SetRecord>| {
                        Some((
                            record.clone(),
                            samples.iter().find(|set| set.id == record.summary.id)?.clone(),
                        ))
                    };
                    sets.extend(made.into_iter().filter_map(with_samples));
                    let checkpoint = through_json(&current.checkpoint());
                    current = plan(&spec);
                    current.reuse(&library);
                    sets.iter().for_each(|set| current.give_set(set.clone()));
                    current.restore(checkpoint);
                    out.clear();
                    restarts += 1;
                }
            }
            assert!(restarts > 0);
            assert_eq!(current.result(), expected);
        }
    }
}

fn spans(unit: &Unit) -> &[Span] {
    let Step::Frames { spans, .. } = unit.step.peek().unwrap() else { panic!("{:?}", unit.id) };
    spans
}

#[test]
fn a_unit_of_many_batches_stops_where_single_ones_do() {
    let spec = json!({"kind": "ber", "seed": 4, "snr_db": 8, "curves": {"antennas": 2}});
    let mut joined = plan(&spec);
    while let Some(first) = joined.next_unit() {
        let mut all = spans(&first).to_vec();
        let later = std::iter::from_fn(|| joined.next_unit()).take(20);
        later.for_each(|unit| all.extend(spans(&unit)));
        let step = Envelope::new(Step::Frames { spans: all, points: vec![0] });
        joined.fold(first.id, compute(Unit { step, ..first }), 0.0).unwrap();
    }
    assert_eq!(joined.result(), run_in_order(&spec));
}

#[test]
fn quick_workers_get_the_same_batches_in_fewer_units() {
    let stop = json!({"rel_error": 0, "max_frames": 1e10});
    let spec =
        json!({"kind": "ber", "seed": 4, "snr_db": 0, "stop": stop, "curves": {"antennas": 4}});
    let run = |batch_seconds: f64| {
        let (mut plan, mut batches, mut sizes) = (plan(&spec), Vec::new(), Vec::new());
        while let Some(unit) = plan.next_unit() {
            let spans = spans(&unit);
            let tally = |span: &Span| vec![(0, Tally::of_frames(span.frames))];
            let outcome = Outcome::Tallies(spans.iter().map(tally).collect());
            plan.fold(unit.id, Envelope::new(outcome), batch_seconds * spans.len() as f64).unwrap();
            batches.extend(spans.iter().map(|span| format!("{span:?}")));
            sizes.push(spans.len());
        }
        assert!(plan.is_done());
        (batches, sizes)
    };
    let ((slow_batches, slow_sizes), (quick_batches, quick_sizes)) = (run(1.0), run(0.06));
    assert!(slow_batches == quick_batches);
    assert_eq!((slow_sizes.iter().max(), quick_sizes.iter().max()), (Some(&1), Some(&8)));
    // The end is shared out finely, so that all workers finish together.
    assert!(quick_sizes.ends_with(&[1; 1024]));
}

#[test]
fn min_ber_skips_later_points_and_leaves_them_unmeasured() {
    let Findings::Ber { curves } = run_in_order(&specs()[0]).findings else { panic!() };
    let [first, under, skipped] = &curves[0].points[..] else { panic!() };
    assert!(first.ber > Some(4e-3) && under.ber < Some(4e-3));
    assert_eq!(
        (skipped.stop, skipped.ber, skipped.frames),
        (Some(StopReason::Skipped), None, None)
    );
}

#[test]
fn a_design_is_built_once_and_not_at_all_when_stored() {
    let design = json!({"kind": "design", "antennas": 2, "feedback_bits": 1, "rho": 0.1, "snr_db": 5, "starts": 2});
    let mut designing = plan(&design);
    while let Some(unit) = designing.next_unit() {
        designing.fold(unit.id, compute(unit), 0.0).unwrap();
    }
    let library: Library =
        designing.take_new_products().0.into_iter().map(|r| (r.summary.id.clone(), r)).collect();
    let mut spec = specs()[0].clone();
    spec["curves"][1] = spec["curves"][0].clone();
    spec["curves"][1]["rho"] = json!({"matrix": [[0.9, 0.1], [0.1, 0.9]]});
    let mut simulating = plan(&spec);
    assert_eq!(simulating.codebook_ids(), designing.codebook_ids());
    simulating.reuse(&library);
    while let Some(unit) = simulating.next_unit() {
        assert!(matches!(unit.id, UnitId::Pass(..)));
        simulating.fold(unit.id, compute(unit), 0.0).unwrap();
    }
}

#[test]
fn a_checkpoint_of_other_numerics_is_passed_over() {
    let spec = json!({"kind": "ber", "seed": 1, "snr_db": 0, "curves": {"antennas": 1}});
    let (mut begun, mut fresh) = (plan(&spec), plan(&spec));
    let unit = begun.next_unit().unwrap();
    begun.fold(unit.id, compute(unit), 0.0).unwrap();
    fresh.restore(Checkpoint { revision: NUMERICS_REVISION + 1, ..begun.checkpoint() });
    assert_eq!(fresh.result(), plan(&spec).result());
    assert_ne!(fresh.result(), begun.result());
}

#[test]
fn points_and_curves_with_one_report_encode_each_sample_once() {
    let mut spec = specs()[4].clone();
    spec["stop"]["rel_error"] = json!(0);
    let (mut shared, mut frames) = (plan(&spec), 0);
    while let Some(unit) = shared.next_unit() {
        if let Some(Step::Frames { spans, .. }) = unit.step.peek() {
            frames += spans.iter().map(|span| span.frames).sum::<u64>();
        }
        shared.fold(unit.id, compute(unit), 0.0).unwrap();
    }
    assert_eq!(frames, 5000);
    (spec["snr_db"], spec["curves"]["each"]["rho"]) = (json!(9), json!(0.0001));
    assert_eq!(run_in_order(&spec).curves()[0].points[0], shared.result().curves()[1].points[1]);
}
