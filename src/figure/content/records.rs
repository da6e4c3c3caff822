//! What is known of a stored codebook or channel set, as series.

use super::{Content, Mark, Series};
use crate::figure::axis::Quantity;
use crate::figure::options::{Options, Scale};
use crate::spec::fields::{Read, SpecError};
use crate::study::library::CodebookRecord;
use crate::study::set_record::SetRecord;

/// Without this much room on either side of 0 dB, the noise of a flat profile would look like lobes.
const LEAST_GAIN_SPAN_DB: f64 = 3.0;

fn linear(field: &str, title: &str) -> Quantity {
    Quantity { field: field.into(), title: title.into(), scale: Some(Scale::Linear) }
}

fn line(legend: &str, values: impl Iterator<Item = (f64, f64)>) -> Series {
    let mark = |(point, (x, y))| Mark { x, y, interval: None, point, is_bound: false };
    let marks = values.enumerate().map(mark).collect();
    Series { legend: legend.into(), marks, ..Series::default() }
}

fn chart(x: Quantity, y: Quantity, series: Vec<Series>, y_reach: &[f64]) -> Content {
    Content { x, y, series, y_reach: y_reach.into(), ..Content::default() }
}

/// `values` at `first`, `first + 1` and so on.
fn counted(first: u32, values: impl Iterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    (first..).map(f64::from).zip(values)
}

/// Rounding leaves a zero eigenvalue a little to either side of 0.
fn tidy(eigenvalue: f64) -> f64 {
    (eigenvalue.max(0.0) * 1e6).round() / 1e6
}

/// The chart that `options` ask for, or else the first.
fn chosen(mut charts: Vec<Content>, options: &Options) -> Read<Content> {
    let ys: Vec<Quantity> = charts.iter().map(|chart| chart.y.clone()).collect();
    let names: Vec<&str> = ys.iter().map(|y| y.field.as_str()).collect();
    let first = names
        .first()
        .ok_or_else(|| SpecError::whole("it has no eigenvalues or history to draw"))?;
    let name = options.y.field_among("y", &names, first)?;
    let chart = charts.remove(names.iter().position(|y| *y == name).unwrap_or(0));
    options.x.field_among("x", &[&chart.x.field], &chart.x.field)?;
    Ok(Content { choices: [vec![chart.x.clone()], ys], ..chart })
}

pub fn of_codebook(record: &CodebookRecord, options: &Options) -> Read<Content> {
    let of_rank = |rank: usize| {
        let values = record.eigenvalues.iter().filter_map(|all| all.get(rank).copied().map(tidy));
        line(&format!(r"$\lambda_{{{}}}$", rank + 1), counted(0, values))
    };
    let mut charts = Vec::new();
    if !record.eigenvalues.is_empty() {
        let (x, y) = (linear("precoder", "Precoder"), linear("eigenvalues", "Eigenvalue of $Q$"));
        charts.push(chart(x, y, (0..record.summary.columns).map(of_rank).collect(), &[0.0]));
    }
    if let Some(training) = record.training.as_ref().filter(|one| !one.history.is_empty()) {
        let is_by_stage = record.staged.as_ref().is_some_and(|staged| staged.refining.is_none());
        let x = linear("round", if is_by_stage { "Stage" } else { "Round of training" });
        let y = Quantity { scale: None, ..linear("history", "Training objective") };
        let history = line("training objective", counted(1, training.history.iter().copied()));
        charts.push(chart(x, y, vec![history], &[]));
    }
    chosen(charts, options)
}

pub fn of_set(record: &SetRecord, options: &Options) -> Read<Content> {
    let shares = line("mean share", counted(1, record.eigenvalues.iter().copied().map(tidy)));
    let (x, y) = (linear("mode", "Mode"), linear("eigenvalues", "Share of the power"));
    let eigenvalues = chart(x, y, vec![shares], &[0.0]);
    let gains = record.angles_deg.iter().copied().zip(record.angle_power_db.iter().copied());
    let directions = chart(
        linear("angles_deg", "Angle from broadside (degrees)"),
        linear("angle_power_db", "Gain (dB)"),
        vec![line("mean gain", gains)],
        &[-LEAST_GAIN_SPAN_DB, LEAST_GAIN_SPAN_DB],
    );
    chosen(vec![eigenvalues, directions], options)
}
