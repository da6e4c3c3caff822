//! What is known of a stored codebook or channel set, as series.

use super::{Content, Mark, Series};
use crate::figure::axis::Quantity;
use crate::figure::options::{Options, Scale};
use crate::spec::fields::{Read, SpecError};
use crate::study::library::CodebookRecord;
use crate::study::set_record::SetRecord;

/// Without this much room on either side of 0 dB, the noise of a flat profile would look like lobes.
const LEAST_GAIN_SPAN_DB: f64 = 3.0;

/// One figure that a record has.
struct Chart {
    x: Quantity,
    y: Quantity,
    series: Vec<Series>,
    y_reach: Vec<f64>,
}

fn linear(field: &str, title: &str) -> Quantity {
    Quantity { field: field.into(), title: title.into(), scale: Some(Scale::Linear) }
}

fn line(position: usize, legend: String, values: impl Iterator<Item = (f64, f64)>) -> Series {
    let mark = |(point, (x, y))| Mark { x, y, interval: None, point, is_bound: false };
    Series { position, legend, marks: values.enumerate().map(mark).collect(), ..Series::default() }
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
fn chosen(mut charts: Vec<Chart>, options: &Options) -> Read<Content> {
    let ys: Vec<Quantity> = charts.iter().map(|chart| chart.y.clone()).collect();
    let names: Vec<&str> = ys.iter().map(|y| y.field.as_str()).collect();
    let first = names
        .first()
        .ok_or_else(|| SpecError::whole("it has no eigenvalues or history to draw"))?;
    let name = options.y.field_among("y", &names, first)?;
    let Chart { x, y, series, y_reach } =
        charts.remove(names.iter().position(|y| *y == name).unwrap_or(0));
    options.x.field_among("x", &[&x.field], &x.field)?;
    Ok(Content { y_reach, ..Content::plain([vec![x.clone()], ys], [x, y], series) })
}

pub fn of_codebook(record: &CodebookRecord, options: &Options) -> Read<Content> {
    let of_rank = |rank: usize| {
        let values = record.eigenvalues.iter().filter_map(|all| all.get(rank).copied().map(tidy));
        line(rank, format!(r"$\lambda_{{{}}}$", rank + 1), counted(0, values))
    };
    let eigenvalues = (!record.eigenvalues.is_empty()).then(|| Chart {
        x: linear("precoder", "Precoder"),
        y: linear("eigenvalues", "Eigenvalue of $Q$"),
        series: (0..record.summary.columns).map(of_rank).collect(),
        y_reach: vec![0.0],
    });
    let history =
        record.training.as_ref().map(|training| &training.history).filter(|all| !all.is_empty());
    let history = history.map(|history| Chart {
        x: linear("round", if record.staged.is_some() { "Stage" } else { "Round of training" }),
        y: Quantity { scale: None, ..linear("history", "Training objective") },
        series: vec![line(0, "training objective".into(), counted(1, history.iter().copied()))],
        y_reach: Vec::new(),
    });
    chosen(eigenvalues.into_iter().chain(history).collect(), options)
}

pub fn of_set(record: &SetRecord, options: &Options) -> Read<Content> {
    let eigenvalues = Chart {
        x: linear("mode", "Mode"),
        y: linear("eigenvalues", "Share of the power"),
        series: vec![line(
            0,
            "mean share".into(),
            counted(1, record.eigenvalues.iter().copied().map(tidy)),
        )],
        y_reach: vec![0.0],
    };
    let gains = record.angles_deg.iter().copied().zip(record.angle_power_db.iter().copied());
    let directions = Chart {
        x: linear("angles_deg", "Angle from broadside (degrees)"),
        y: linear("angle_power_db", "Gain (dB)"),
        series: vec![line(0, "mean gain".into(), gains)],
        y_reach: vec![-LEAST_GAIN_SPAN_DB, LEAST_GAIN_SPAN_DB],
    };
    chosen(vec![eigenvalues, directions], options)
}
