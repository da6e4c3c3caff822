//! The codebooks of design jobs as series.

use serde_json::Value;

use super::{Content, Mark, PlottedResult, Series, words};
use crate::figure::axis::Quantity;
use crate::figure::options::{Options, Scale};
use crate::spec::fields::Read;
use crate::study::result::mean_eigenvalues;
use crate::study::{DesignedCodebook, Findings};

/// Standard errors in half a 95% interval.
const Z_95: f64 = 1.96;

fn codebooks<'a>(source: &PlottedResult<'a>) -> &'a [DesignedCodebook] {
    match &source.result.findings {
        Findings::Design { codebooks } => codebooks,
        _ => &[],
    }
}

pub fn content(sources: &[PlottedResult], options: &Options) -> Read<Content> {
    let all = || sources.iter().flat_map(codebooks);
    let criteria = sources.iter().map(|one| one.result.spec["criterion"].as_str().unwrap_or("pep"));
    let criterion = criteria.reduce(|a, b| if a == b { a } else { "" }).unwrap_or_default();
    let mut ys = vec!["eigenvalues", "objective", "history"];
    ys.extend((criterion == "pep").then_some("pep_bound"));
    ys.extend(all().any(|one| one.training_objective.is_some()).then_some("training_objective"));
    let usual = ys[usize::from(criterion != "pep")];
    let is_wideband = |source: &PlottedResult| source.result.spec["subbands"].is_null();
    ys.retain(|y| *y != "eigenvalues" || sources.iter().any(is_wideband));
    let y = options.y.field_among("y", &ys, usual)?;

    let has_place = |x: &&str| all().all(|codebook| place(codebook, 0, x).is_some());
    let xs: Vec<&str> = match y.as_str() {
        "history" => vec!["round"],
        _ => ["rho", "rho.uplink_snr_db", "codebook"].into_iter().filter(has_place).collect(),
    };
    let x = options.x.field_among("x", &xs, xs[0])?;

    let mut series = Vec::new();
    for source in sources {
        let name = source.label.or(source.name()).unwrap_or(source.job);
        let is_named = sources.len() > 1 || source.label.is_some();
        for (own, marks) in lines(codebooks(source), &x, &y) {
            let legend = match own {
                Some(own) if is_named => format!("{name}, {own}"),
                Some(own) => own,
                None if is_named => name.into(),
                None => "trained codebook".into(),
            };
            series.push(Series::of(source, series.len(), legend, marks));
        }
    }
    let quantity = |name: &&str| quantity(name, criterion);
    let choices = [xs.iter().map(quantity).collect(), ys.iter().map(quantity).collect()];
    let [x, y] = [&x[..], &y].each_ref().map(quantity);
    Ok(Content { x, y, series, choices, ..Content::default() })
}

/// Where the codebook at `position` lies on the axis `x`.
fn place(codebook: &DesignedCodebook, position: usize, x: &str) -> Option<f64> {
    match x {
        "rho" => codebook.rho.as_f64(),
        "rho.uplink_snr_db" => codebook.rho.get("uplink_snr_db").and_then(Value::as_f64),
        _ => Some((position + 1) as f64),
    }
}

/// One job's lines, each with what tells it from the others.
fn lines(codebooks: &[DesignedCodebook], x: &str, y: &str) -> Vec<(Option<String>, Vec<Mark>)> {
    let mark = |point, x, y| Mark { x, y, interval: None, point, is_bound: false };
    let line = |value: &dyn Fn(&DesignedCodebook) -> Option<f64>| -> Vec<Mark> {
        let marks = codebooks.iter().enumerate().filter_map(|(at, codebook)| {
            Some(mark(at, place(codebook, at, x)?, value(codebook).filter(|y| y.is_finite())?))
        });
        marks.collect()
    };
    match y {
        "eigenvalues" => {
            let ranks = codebooks.first().map_or(0, |codebook| mean_eigenvalues(codebook).len());
            // Rounding leaves a zero eigenvalue on either side of 0.
            let of = |rank| {
                line(&|codebook| mean_eigenvalues(codebook).get(rank).map(|y: &f64| y.max(0.0)))
            };
            (0..ranks).map(|rank| (Some(format!("eigenvalue {}", rank + 1)), of(rank))).collect()
        }
        "history" => {
            let rounds = |(at, codebook): (usize, &DesignedCodebook)| {
                let values = codebook.history.iter().enumerate();
                let link = words::link(&codebook.rho).unwrap_or(format!("codebook {}", at + 1));
                (Some(link), values.map(|(round, y)| mark(at, (round + 1) as f64, *y)).collect())
            };
            codebooks.iter().enumerate().map(rounds).collect()
        }
        "pep_bound" => vec![(None, line(&|codebook| codebook.pep_bound))],
        "training_objective" => vec![(None, line(&|codebook| codebook.training_objective))],
        _ => {
            let mut marks = line(&|codebook| Some(codebook.objective));
            for mark in &mut marks {
                let error = Z_95 * codebooks[mark.point].objective_error;
                mark.interval = Some(((mark.y - error).max(0.0), mark.y + error));
            }
            vec![(None, marks)]
        }
    }
}

fn quantity(name: &str, criterion: &str) -> Quantity {
    let objective = match criterion {
        "rate" | "sgcs" | "ber" => words::quantity(criterion).title,
        _ => "Design objective".into(),
    };
    let (title, scale) = match name {
        "eigenvalues" => ("Mean eigenvalue of $Q$".into(), Some(Scale::Linear)),
        "pep_bound" => ("Bound on the pairwise error probability".into(), Some(Scale::Log)),
        "objective" => (objective, None),
        "training_objective" => (format!("{objective} on the training set"), None),
        "history" => ("Training objective".into(), None),
        "round" => ("Round of training".into(), Some(Scale::Linear)),
        "codebook" => ("Codebook".into(), Some(Scale::Linear)),
        path => return Quantity { field: path.into(), ..words::swept_quantity(path) },
    };
    Quantity { field: name.into(), title, scale }
}
