//! A result as a table to read on a terminal.

use serde_json::{Map, Value};

use super::terminal::printable;
use crate::study::result::mean_eigenvalues;
use crate::study::{Crossing, Curve, DesignedCodebook, Findings, JobResult};

/// The fields of a point that are shown where they have a value, after the axis.
const SHOWN: [&str; 18] = [
    "ber",
    "ber_interval",
    "rate",
    "rate_interval",
    "closed_form",
    "user_rate",
    "outage",
    "outage_interval",
    "sgcs",
    "sgcs_1",
    "sgcs_2",
    "sgcs_3",
    "sgcs_4",
    "rank",
    "mean_rank",
    "feedback_bits",
    "frames",
    "stop",
];

/// The most eigenvalues that a line has room for.
const MAX_EIGENVALUES: usize = 4;

pub fn summary(result: &JobResult) -> String {
    let name = result.spec["name"].as_str().map(|name| printable(name) + "\n");
    let blocks = match &result.findings {
        Findings::Design { codebooks } => vec![designs(codebooks)],
        _ => (0..).zip(result.curves()).map(|(at, one)| curve(result, one, at == 0)).collect(),
    };
    let seed = result.spec["seed"].as_u64().map(|seed| format!("seed {seed}\n"));
    name.into_iter().chain(blocks).chain(seed).collect::<Vec<_>>().join("\n")
}

/// Rows of cells under `headings`, aligned on the right. A column with no value is left out.
fn aligned(headings: &[&str], rows: &[Vec<Option<String>>]) -> String {
    let mut lines = vec![String::new(); rows.len() + 1];
    for (column, heading) in headings.iter().enumerate() {
        let cells = || rows.iter().map(|row| row[column].as_deref());
        let Some(width) = cells().flatten().map(|cell| cell.chars().count()).max() else {
            continue;
        };
        let width = width.max(heading.len());
        for (line, cell) in lines.iter_mut().zip([Some(*heading)].into_iter().chain(cells())) {
            *line += &format!("  {:>width$}", cell.unwrap_or("-"));
        }
    }
    lines.join("\n") + "\n"
}

fn cell(name: &str, fields: &Map<String, Value>, is_ber: bool) -> Option<String> {
    let number = |name: &str| fields.get(name)?.as_f64();
    let is_probability = is_ber || name.starts_with("outage");
    let digits =
        |value: f64| if is_probability { format!("{value:.3e}") } else { format!("{value:.4}") };
    if let Some(name) = name.strip_suffix("_interval") {
        let (low, high) = (number(&format!("{name}_low"))?, number(&format!("{name}_high"))?);
        return Some(match number(name)? {
            0.0 => format!("< {high:.1e}"),
            value if is_probability => format!("+-{:.1}%", 50.0 * (high - low) / value),
            _ => format!("+-{:.4}", (high - low) / 2.0),
        });
    }
    match fields.get(name)? {
        Value::String(text) => Some(text.clone()),
        Value::Number(count) if ["frames", "rank"].contains(&name) => Some(count.to_string()),
        Value::Number(bits) if name == "feedback_bits" => {
            Some(((bits.as_f64()? * 10.0).round() / 10.0).to_string())
        }
        // One layer's own SGCS is the whole one.
        _ if name == "sgcs_1" && fields["rank"] == 1 => None,
        value => value.as_f64().map(digits),
    }
}

fn curve(result: &JobResult, curve: &Curve, is_first: bool) -> String {
    let is_ber = matches!(result.findings, Findings::Ber { .. });
    let decibels = if result.is_on_ebn0() { "ebn0_db" } else { "snr_db" };
    let swept = result.spec["sweep"]["field"].as_str().map(printable);
    let rows = curve.points.iter().enumerate().map(|(at, point)| {
        let mut fields = point.fields();
        let exact = curve.closed_form.as_ref().and_then(|values| *values.get(at)?);
        fields.insert("closed_form".into(), exact.into());
        let place = point.x.or_else(|| fields.get(decibels)?.as_f64()).map(|x| x.to_string());
        [place].into_iter().chain(SHOWN.map(|name| cell(name, &fields, is_ber))).collect()
    });
    let headings = SHOWN.map(|name| if name.ends_with("_interval") { "95%" } else { name });
    let headings = [&[swept.as_deref().unwrap_or(decibels)], &headings[..]].concat();
    let mut text =
        format!("{}\n{}", printable(&curve.label), aligned(&headings, &rows.collect::<Vec<_>>()));
    for found in &curve.at_target {
        text += &format!("  {}\n", crossing(found, result.is_on_ebn0(), is_first));
    }
    text
}

fn crossing(crossing: &Crossing, is_on_ebn0: bool, is_first: bool) -> String {
    let target = match crossing.ber {
        Some(ber) => format!("BER {ber:e}"),
        None => format!("rate {}", crossing.rate.unwrap_or_default()),
    };
    let Some(decibels) = (if is_on_ebn0 { crossing.ebn0_db } else { crossing.snr_db }) else {
        return format!("{target} is not between two points");
    };
    let gain =
        crossing.gain_db.filter(|_| !is_first).map(|gain| format!(", a gain of {gain:.2} dB"));
    let error = crossing.error_db.unwrap_or_default();
    format!("{target} at {decibels:.2} +-{error:.2} dB{}", gain.unwrap_or_default())
}

fn designs(codebooks: &[DesignedCodebook]) -> String {
    let row = |codebook: &DesignedCodebook| {
        let means = mean_eigenvalues(codebook);
        let mut largest: Vec<_> =
            means.iter().take(MAX_EIGENVALUES).map(|mean| format!("{:.2}", mean.abs())).collect();
        largest.extend((means.len() > MAX_EIGENVALUES).then(|| "...".into()));
        vec![
            Some(printable(&codebook.id)),
            Some(crate::spec::fields::brief(&codebook.rho)),
            Some(format!("{:.5}", codebook.objective)),
            codebook.training_objective.map(|objective| format!("{objective:.5}")),
            codebook.pep_bound.map(|bound| format!("{bound:.3e}")),
            Some(largest.join(" ")),
        ]
    };
    let headings = ["id", "rho", "objective", "in training", "pep_bound", "mean eigenvalues"];
    aligned(&headings, &codebooks.iter().map(row).collect::<Vec<_>>())
}
