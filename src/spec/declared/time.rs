//! The fields of a curve that follow its users through time.

use serde_json::Value;

use crate::spec::Report;
use crate::spec::declaration::{Declaration, Kind, When, field};
use crate::spec::fields::{Field, Read};
use crate::spec::scope::Scope;

pub const PERIOD_MS: std::ops::RangeInclusive<f64> = 0.001..=1000.0;
pub const PERIOD: Kind = Kind::Number(PERIOD_MS);
pub const USUAL_PERIOD_MS: f64 = 10.0;
pub const USUAL_REPORTS: usize = 8;
pub const MAX_REPORTS: usize = 64;
pub const MAX_INSTANTS: usize = 1024;

/// The most entries of one sample of a model's set: those of the largest that has one instant.
const MAX_SAMPLE_ENTRIES: usize = 1 << 21;

pub fn fields() -> Vec<Declaration> {
    let has_samples = || When::Any(vec![When::Set("channel.set"), When::Set("channel.model")]);
    let delay = "From measuring the channel to [using the precoder](time.md). Gaussian fading has `time_correlation` instead.";
    let reports =
        "The reports of each user, when anything in the job remembers. The later half is scored.";
    let estimate =
        "The report is chosen from the channel plus Gaussian noise, this far under its mean power.";
    vec![
        field("delay_ms", "Delay (ms)", Kind::Number(0.0..=1000.0), delay)
            .when(has_samples())
            .or(0.0),
        field("period_ms", "Report period (ms)", PERIOD, "From one report to the next.")
            .when(has_samples())
            .or_derived("10; a set's interval", |_| Ok(None))
            .advanced(),
        field("reports", "Reports", Kind::Count(1..=MAX_REPORTS as u64), reports)
            .when(has_samples())
            .or_derived("8; as many as a set holds", |_| Ok(None))
            .advanced(),
        field("csi_snr_db", "Channel estimate's SNR (dB)", Kind::Number(-50.0..=100.0), estimate)
            .or_derived("no noise", |_| Ok(None))
            .idle(|scope| {
                (scope.report() == Report::Nothing)
                    .then_some("without feedback; set precoding.scheme")
            })
            .advanced(),
    ]
}

/// Those of a design job.
pub fn of_design() -> impl Iterator<Item = Declaration> {
    let is_idle = |scope: &Scope| {
        (scope.get("predictive") == Some(&false.into())).then_some("unless predictive is true")
    };
    let used = fields().into_iter().filter(|field| ["period_ms", "reports"].contains(&field.name));
    used.map(move |field| Declaration {
        is_advanced: false,
        ..field.when(When::Set("predictive")).idle(is_idle)
    })
}

/// A field of the curve, which is resolved only after its channel.
fn of_curve(scope: &Scope, name: &str) -> Option<f64> {
    scope.given(name)?.as_number().filter(|number| (0.0..=1000.0).contains(number))
}

pub fn default_interval(scope: &Scope) -> Read<Option<Value>> {
    let times = [
        of_curve(scope, "period_ms").unwrap_or(USUAL_PERIOD_MS),
        of_curve(scope, "delay_ms").unwrap_or(0.0),
    ];
    let [mut divisor, mut rest] = times.map(|time| (time * 1000.0).round() as u64);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    Ok(scope.given("instants").map(|_| (divisor.max(1) as f64 / 1000.0).into()))
}

pub fn default_instants(scope: &Scope) -> Read<Option<Value>> {
    let Some(interval) = scope.get("interval_ms").and_then(Value::as_f64) else { return Ok(None) };
    let later_reports = of_curve(scope, "reports").unwrap_or(USUAL_REPORTS as f64) - 1.0;
    let span = later_reports * of_curve(scope, "period_ms").unwrap_or(interval)
        + of_curve(scope, "delay_ms").unwrap_or(0.0);
    let instants = Value::from(((span / interval).round() as u64 + 1).max(2));
    check_instants(&Field { path: scope.path_of("instants"), value: &instants }, scope)
        .map(|()| Some(instants))
}

pub fn check_instants(given: &Field, scope: &Scope) -> Read<()> {
    let size: usize = ["frequencies", "receive_antennas", "antennas"]
        .map(|name| scope.count(name).unwrap_or(1))
        .iter()
        .product();
    let most = (MAX_SAMPLE_ENTRIES / size).min(MAX_INSTANTS);
    given.check_count(2..=most, format!("2 to {most}, with these frequencies and antennas"))
}
