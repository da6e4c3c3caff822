//! The cumulative distribution of the rate, with a series for each point of each curve.

use super::{Content, Mark, PlottedResult, Series, naming, words};
use crate::figure::axis::Quantity;
use crate::figure::options::{Options, Scale};
use crate::spec::fields::{Read, SpecError};
use crate::study::{Curve, Point};

/// What the y axis is asked for as.
pub const FIELD: &str = "cdf";

/// The y axis.
pub fn probability() -> Quantity {
    Quantity { field: FIELD.into(), title: "CDF".into(), scale: Some(Scale::Linear) }
}

/// Whether every curve has percentiles, or will have.
pub fn is_offered(sources: &[PlottedResult]) -> bool {
    sources.iter().all(|source| source.result.spec[FIELD] == true)
}

/// Whether the figure is of the distributions.
pub fn is_asked_for(sources: &[PlottedResult], options: &Options) -> bool {
    let is_usual = is_offered(sources) && sources[0].result.spec["figure"]["y"] == FIELD;
    match &options.y.field {
        Some(field) => field.eq_ignore_ascii_case(FIELD),
        None => options.x.field.is_none() && is_usual,
    }
}

/// The percentiles of `point`, each with the binomial interval of its probability.
fn marks(at: usize, point: &Point) -> Vec<Mark> {
    // A group's users are not independent, so only the groups are counted.
    let frames = point.frames.unwrap_or(1) as f64;
    let mark = |(percent, rate): (usize, &f64)| {
        let y = percent as f64 / 100.0;
        // Wilson's form, which does not shrink to nothing at the ends.
        let (weight, spread) = (3.8416 / frames, y * (1.0 - y));
        let (centre, half) = (y + weight / 2.0, (weight * (spread + weight / 4.0)).sqrt());
        let [low, high] =
            [centre - half, centre + half].map(|end| (end / (1.0 + weight)).clamp(0.0, 1.0));
        Mark { x: *rate, y, interval: Some((low, high)), point: at, is_bound: false }
    };
    point.rate_percentiles.iter().flatten().enumerate().map(mark).collect()
}

/// The points of `curve` that differ, which on a level line is one.
fn distinct_points(curve: &Curve) -> Vec<(usize, &Point)> {
    let mut points: Vec<_> = curve.points.iter().enumerate().collect();
    points.dedup_by(|(_, a), (_, b)| a.x.is_some() && a.rate_percentiles == b.rate_percentiles);
    points
}

/// The figure, given the `choices` of what else its y axis could show.
pub fn content(
    sources: &[PlottedResult],
    options: &Options,
    choices: Vec<Quantity>,
) -> Read<Content> {
    if !is_offered(sources) {
        let complaint = r#"is "cdf", which needs rate jobs that were run with "cdf": true"#;
        return Err(SpecError::new("y", complaint));
    }
    let curves = || PlottedResult::curves(sources);
    let has_groups = curves().flat_map(|curve| &curve.points).any(|point| point.users > Some(1));
    let x = words::quantity(if has_groups { "user_rate" } else { "rate" });
    options.x.field_among("x", &[&x.field], &x.field)?;
    let percentiles =
        |(_, point): (usize, &Point)| point.rate_percentiles.as_ref().map_or(0, Vec::len);
    super::check_points(curves().flat_map(distinct_points).map(percentiles).sum())?;
    let (mut series, legends) = (Vec::new(), naming::legends(sources, false));
    for (position, (source, curve)) in sources.iter().zip(curves()).enumerate() {
        let (points, legend) = (distinct_points(curve), &legends[position]);
        for &(place, point) in &points {
            let (path, value) = source.swept().zip(point.x).unwrap_or(("snr_db", point.snr_db));
            let has_other_snr =
                || path == "snr_db" && curves().any(|other| other.points[0].snr_db != value);
            let detail =
                words::phrase(path, &value.into()).filter(|_| points.len() > 1 || has_other_snr());
            let legend = detail.map_or(legend.clone(), |detail| format!("{legend}, {detail}"));
            series.push(Series::of(source, position, legend, marks(place, point)));
        }
    }
    let notes = super::notes::notes(sources, None, options);
    let (y, choices) = (probability(), [vec![x.clone()], choices]);
    Ok(Content { x, y, series, choices, names: legends, notes, ..Content::default() })
}
