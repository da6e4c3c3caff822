//! The numbers, through the public API, against closed forms and reference values.
//!
//! Every test is seeded. One marked "slow" runs with `cargo test -- --ignored`.

mod channels;
mod closed_forms;
mod defaults;
mod designs;
mod fairness;
mod intervals;
mod joint;
mod long_reports;
mod paper;
mod predictive;
mod rates;
mod staged;
mod sweeps;
mod time;
mod training;
mod uplink;
mod urban;
mod users;

use beamlab::study::{Curve, DesignedCodebook, Findings, JobResult, Point, Spec, SpecError, run};
use serde_json::{Value, json};

/// `base` with the fields of `changes`.
fn with(mut base: Value, changes: Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    base
}

fn result(spec: &Value) -> JobResult {
    run(&spec.to_string().parse().unwrap(), 2).unwrap()
}

/// Why a rate job with these fields is refused.
fn refusal(fields: Value) -> SpecError {
    with(json!({"kind": "rate", "snr_db": 10}), fields).to_string().parse::<Spec>().unwrap_err()
}

fn findings(spec: &Value) -> Findings {
    result(spec).findings
}

fn curves(spec: Value) -> Vec<Curve> {
    match findings(&with(json!({"kind": "ber", "seed": 1}), spec)) {
        Findings::Ber { curves, .. } | Findings::Rate { curves, .. } => curves,
        other => panic!("{other:?}"),
    }
}

/// The first point of each curve of a rate job, by default at 10 dB on exactly `frames` channels.
fn rates(frames: u64, spec: Value) -> Vec<Point> {
    let job = json!({"kind": "rate", "snr_db": 10, "stop": {"rel_error": 0, "max_frames": frames}});
    curves(with(job, spec)).into_iter().map(|mut curve| curve.points.remove(0)).collect()
}

/// The field `name` of `point` is within 3.7 standard errors of `expected`, whose own is `error`.
#[track_caller]
fn assert_measures(point: &Point, name: &str, expected: f64, error: f64) {
    let [low, value, high] =
        ["_low", "", "_high"].map(|end| json!(point)[format!("{name}{end}")].as_f64().unwrap());
    let tolerance = 3.7 * ((high - low) / 3.92).hypot(error);
    assert!(
        (value - expected).abs() <= tolerance,
        "{name}: expected {expected}, got {}",
        json!(point)
    );
}

/// Curves by importance sampling, to 1%.
fn precise<const N: usize>(snr_db: Value, links: [Value; N]) -> [Curve; N] {
    let spec = json!({"method": "importance", "snr_db": snr_db, "stop": {"rel_error": 0.01}, "target_ber": 1e-4, "curves": links[..]});
    curves(spec).try_into().unwrap()
}

fn designs(spec: Value) -> Vec<DesignedCodebook> {
    match findings(&with(json!({"kind": "design"}), spec)) {
        Findings::Design { codebooks, .. } => codebooks,
        other => panic!("{other:?}"),
    }
}

fn ber(curve: &Curve, point: usize) -> f64 {
    curve.points[point].ber.unwrap()
}

fn standard_error(point: &Point) -> f64 {
    (point.ber_high.unwrap() - point.ber_low.unwrap()) / 3.92
}

/// Within 3.7 standard errors of `expected`, whose own standard error is `error`.
#[track_caller]
fn assert_near(point: &Point, expected: f64, error: f64) {
    let tolerance = 3.7 * standard_error(point).hypot(error);
    assert!(
        (point.ber.unwrap() - expected).abs() < tolerance,
        "expected {expected:e}, got {point:?}"
    );
}

/// `better` is lower than `worse` by more than their intervals.
#[track_caller]
fn assert_below(better: &Point, worse: &Point) {
    assert!(better.ber_high.unwrap() < worse.ber_low.unwrap(), "{better:?} is not below {worse:?}");
}
