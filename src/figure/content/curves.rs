//! The curves of BER and rate jobs as series: any numeric field of a point against any other.

use serde::Serialize;
use serde_json::{Map, Value};

use super::notes::notes;
use super::{Content, Mark, PlottedResult, Series, distributions, naming, words};
use crate::figure::axis::{Quantity, extent};
use crate::figure::options::Options;
use crate::figure::text::Text;
use crate::spec::fields::{Read, SpecError};
use crate::study::analysis::{self, Target};
use crate::study::{Crossing, Curve, Findings, Point, StopReason};

/// Fields that say where a point is, not what was found there.
const PLACES: [&str; 4] = ["x", "snr_db", "ebn0_db", "users"];

/// Fields of a point that say how large its scheme is, which a curve has whatever is swept.
const SIZES: [&str; 2] = ["feedback_bits", "rank"];

/// A point's values by name.
type Fields = Map<String, Value>;

pub const BITS: &str = "precoding.feedback_bits";

/// The dotted path of the field that every job sweeps.
fn common_sweep<'a>(sources: &[PlottedResult<'a>]) -> Option<&'a str> {
    sources[0].swept().filter(|path| sources.iter().all(|source| source.swept() == Some(path)))
}

/// Whether the sweep is of a budget of bits that some curve follows, but does not use up.
fn has_spare_bits(sources: &[PlottedResult]) -> bool {
    let is_spared = |curve: &Curve| {
        let mut sizes = curve.points.iter().filter_map(|point| point.feedback_bits.zip(point.x));
        let first = sizes.clone().next().map(|(sent, _)| sent);
        sizes.clone().any(|(sent, _)| Some(sent) != first)
            && sizes.any(|(sent, allowed)| sent != allowed)
    };
    common_sweep(sources) == Some(BITS) && PlottedResult::curves(sources).any(is_spared)
}

pub fn content(sources: &[PlottedResult], options: &Options) -> Read<Content> {
    let fields: Vec<Vec<Fields>> = PlottedResult::curves(sources)
        .map(|curve| curve.points.iter().map(Point::fields).collect())
        .collect();
    let (swept, names) = (common_sweep(sources), numeric_fields(sources, &fields));
    let has_groups = || fields.iter().flatten().any(|point| point["users"].as_u64() > Some(1));
    let quantity = |name: &str| match swept {
        Some(_) if name == "x" && has_spare_bits(sources) => {
            Quantity { title: "Feedback bits allowed".into(), ..words::swept_quantity(BITS) }
        }
        Some(path) if name == "x" => words::swept_quantity(path),
        _ if name == "rate" && has_groups() => {
            Quantity { title: "Sum rate (bit/s/Hz)".into(), ..words::quantity(name) }
        }
        _ => words::quantity(name),
    };
    let offered = names.iter().filter(|name| !name.ends_with("_low") && !name.ends_with("_high"));
    let findings = offered.clone().filter(|name| !PLACES.contains(name)).map(|name| quantity(name));
    let findings = findings
        .chain(distributions::is_offered(sources).then(distributions::probability))
        .collect();
    if distributions::is_asked_for(sources, options) {
        return distributions::content(sources, options, findings);
    }
    let (x, y) = (across(sources, &names, options)?, upward(sources, &names, options)?);

    // A sweep over a size has it on the x axis as much as a figure that names it.
    let path = swept.filter(|_| x == "x").unwrap_or(&x);
    let size = if x == "x" { path.strip_prefix("precoding.") } else { Some(path) };
    let size = size.filter(|name| SIZES.contains(name));
    let legends = naming::legends(sources, size == Some("feedback_bits"));
    let mut series = Vec::new();
    for (at, (curve, fields)) in PlottedResult::curves(sources).zip(&fields).enumerate() {
        let marks = marks(fields, &x, &y);
        let is_flat = marks.len() > 1 && marks.array_windows().all(|[a, b]| is_same(a, b));
        let exact = closed_form(curve, &y).filter(|_| options.has_theory).unwrap_or_default();
        let theory = fields.iter().zip(exact);
        series.push(Series {
            is_level: x == "x" && is_flat,
            theory: theory.filter_map(|(point, y)| point.get(&x)?.as_f64().zip(*y)).collect(),
            ..Series::of(&sources[at], at, legends[at].clone(), marks)
        });
    }
    place_level_lines(&mut series, &fields, (&x, &y), size);
    mark_absences(&mut series, &fields);
    let is_stacked =
        |one: &Series| one.marks.array_windows().any(|[a, b]| a.x == b.x && a.y != b.y);
    let stacking = (x != "x" && size.is_some() && series.iter().any(is_stacked)).then(|| {
        "Several points of a curve share one x, so the figure does not tell them apart.".into()
    });
    let is_pending = |point: &&Fields| point.get("stop").is_none_or(Value::is_null);
    let pending = fields.iter().flatten().filter(is_pending);
    let titled = |value: f64| Some((value, words::phrase(path, &value.into())?));
    Ok(Content {
        x: quantity(&x),
        y: quantity(&y),
        choices: [offered.map(|name| quantity(name)).collect(), findings],
        only_x: only_x(&fields, &x).and_then(titled),
        notes: notes(sources, size, options).into_iter().chain(stacking).collect(),
        names: legends,
        pending_x: pending.filter_map(|point| point.get(&x)?.as_f64()).collect(),
        y_reach: Vec::new(),
        series,
    })
}

fn is_same(a: &Mark, b: &Mark) -> bool {
    (a.y, a.interval) == (b.y, b.interval)
}

fn is_skipped(point: &Fields) -> bool {
    point["stop"] == "skipped"
}

/// Says so in the legend if a curve was measured, but has nothing on these axes, as open loop has no
/// SGCS. Its empty place among bars would otherwise read as 0.
fn mark_absences(series: &mut [Series], fields: &[Vec<Fields>]) {
    let is_measured = |point: &Fields| point["frames"].as_u64() > Some(0) || is_skipped(point);
    for (series, points) in series.iter_mut().zip(fields) {
        if series.marks.is_empty() && points.iter().any(is_measured) {
            series.legend += " (not applicable)";
        }
    }
}

/// The value of the field `x`, if each curve has one point and all agree in it.
fn only_x(fields: &[Vec<Fields>], x: &str) -> Option<f64> {
    let first = fields.first()?.first()?.get(x)?;
    let agrees = |points: &Vec<Fields>| points.len() == 1 && points[0].get(x) == Some(first);
    first.as_f64().filter(|_| fields.iter().all(agrees))
}

/// Puts each level line's marker at the curve's own `size`, where that is the x axis. A curve without
/// feedback has no place on an axis of bits, and runs across it unmarked.
fn place_level_lines(
    series: &mut [Series],
    fields: &[Vec<Fields>],
    (x, y): (&str, &str),
    size: Option<&str>,
) {
    let ends = extent(series.iter().flat_map(|one| &one.marks).map(|mark| mark.x));
    for (series, points) in series.iter_mut().zip(fields) {
        let points = Vec::from_iter(points.iter().filter(|point| !is_skipped(point)).cloned());
        // An old result's file does not give its sizes, and keeps its marker in the middle.
        let is_known = |size: &&str| {
            points.iter().any(|point| point["rank"].is_number() || point[*size].is_number())
        };
        let Some(size) = size.filter(is_known) else {
            series.own_x = series.marks.get(series.marks.len() / 2).map(|mark| mark.x);
            continue;
        };
        let is_constant = |own: f64| points.iter().all(|point| point[size] == own);
        match (points.first().and_then(|point| point[size].as_f64()), ends) {
            (Some(own), _) if series.is_level && is_constant(own) => series.mark_at(own),
            (Some(_), _) if series.is_level => series.is_level = false,
            (Some(_), _) => {
                // A larger value of what is swept need not give a larger report.
                series.marks.sort_by(|a, b| a.x.total_cmp(&b.x));
                series.marks.dedup_by(|a, b| a.x == b.x && is_same(a, b));
            }
            (None, Some((least, most))) if x == size => {
                let mut levels = marks(&points, "snr_db", y);
                levels.dedup_by(|a, b| is_same(a, b));
                if let [level] = levels[..] {
                    series.marks = vec![Mark { x: least, ..level }, Mark { x: most, ..level }];
                    series.is_level = true;
                }
            }
            (None, _) => {}
        }
    }
}

/// The fields that every curve has, and that some point has a number for, or may yet have.
fn numeric_fields<'a>(sources: &[PlottedResult], fields: &'a [Vec<Fields>]) -> Vec<&'a str> {
    let points = || fields.iter().flatten();
    let is_open = |point: &Point| matches!(point.stop, None | Some(StopReason::Cancelled));
    let is_unfinished = PlottedResult::curves(sources).flat_map(|curve| &curve.points).any(is_open);
    let is_expected = |name: &str| match name {
        "outage" => sources.iter().any(|source| source.result.spec["outage_rate"].is_number()),
        "user_rate" => points().any(|point| point["users"].is_number()),
        "combination" | "type1_subbands" | "uplink_modulation" => false,
        "mean_rank" => sources.iter().any(|source| source.spec()["precoding"]["rank"] == "auto"),
        _ if name.starts_with("sgcs_") && name.as_bytes()[5].is_ascii_digit() => {
            let layer = u64::from(name.as_bytes()[5] - b'0');
            points().any(|point| point["rank"].as_u64().unwrap_or(1) >= layer)
        }
        _ => !["stop", "codebook", "warning", "channel_set"].contains(&name),
    };
    let is_numeric = |name: &&str| {
        *name != "rate_percentiles"
            && points().all(|point| point.contains_key(*name))
            && (*name != "x" || common_sweep(sources).is_some())
            && (points().any(|point| point[*name].is_number())
                || is_unfinished && is_expected(name))
    };
    let names = points().next().into_iter().flat_map(Map::keys);
    names.map(String::as_str).filter(is_numeric).collect()
}

fn across(sources: &[PlottedResult], names: &[&str], options: &Options) -> Read<String> {
    let (asked, swept) = (options.x.field.as_deref(), common_sweep(sources));
    if let Some(own) = own_axis(sources, "x", names).filter(|_| asked.is_none()) {
        return Ok(own.into());
    }
    // Drawn at its budget, a scheme would seem to spend bits that it never sends.
    if asked.is_none() && has_spare_bits(sources) {
        return Ok("feedback_bits".into());
    }
    if swept.is_some() && (asked.is_none() || asked == swept) {
        return Ok("x".into());
    }
    if asked.is_none() && sources.iter().any(|source| source.swept().is_some()) {
        let title = |source: &PlottedResult| {
            let quantity =
                source.swept().map_or_else(|| words::quantity("snr_db"), words::swept_quantity);
            format!("{:?}", Text::new(&quantity.title).plain())
        };
        let first = title(&sources[0]);
        let other = sources.iter().map(title).find(|other| *other != first).unwrap_or_default();
        let complaint =
            format!("is needed, as one job runs along {first} and another along {other}");
        return Err(SpecError::new("x", complaint).allowing(names));
    }
    let is_on_ebn0 = sources[0].result.is_on_ebn0() && names.contains(&"ebn0_db");
    options.x.field_among("x", names, if is_on_ebn0 { "ebn0_db" } else { "snr_db" })
}

fn upward(sources: &[PlottedResult], names: &[&str], options: &Options) -> Read<String> {
    let is_ber = |source: &PlottedResult| matches!(source.result.findings, Findings::Ber { .. });
    if options.y.field.is_none() && sources.iter().any(|one| is_ber(one) != is_ber(&sources[0])) {
        let complaint = "is needed, as BER and rate jobs measure different things";
        return Err(SpecError::new("y", complaint).allowing(names));
    }
    let usual = if is_ber(&sources[0]) { "ber" } else { "rate" };
    options.y.field_among("y", names, own_axis(sources, "y", names).unwrap_or(usual))
}

/// The field that the first job's spec puts on this `axis`, if the curves have it.
fn own_axis<'a>(sources: &[PlottedResult], axis: &str, names: &[&'a str]) -> Option<&'a str> {
    names.iter().copied().find(|name| sources[0].result.spec["figure"][axis] == *name)
}

fn marks(points: &[Fields], x: &str, y: &str) -> Vec<Mark> {
    let (low, high) = (format!("{y}_low"), format!("{y}_high"));
    let mark = |(point, fields): (usize, &Fields)| {
        let number = |name: &str| fields.get(name)?.as_f64();
        let interval = number(&low).zip(number(&high));
        Some(Mark { x: number(x)?, y: number(y)?, interval, point, is_bound: false })
    };
    points.iter().enumerate().filter_map(mark).collect()
}

fn closed_form<'a>(curve: &'a Curve, y: &str) -> Option<&'a [Option<f64>]> {
    match y {
        "ber" | "rate" => curve.closed_form.as_deref(),
        "outage" => curve.closed_form_outage.as_deref(),
        _ => None,
    }
}

/// Where each series reaches one target. A hidden series has `None`.
#[derive(Debug, Serialize)]
pub struct Crossings {
    pub target: f64,
    pub curves: Vec<Option<Crossing>>,
}

/// The crossings of `targets`, or else of the jobs' own, if the axes are ones that have any.
pub fn crossings(
    sources: &[PlottedResult],
    series: &[Series],
    [x, y]: [&str; 2],
    targets: &[f64],
) -> Vec<Crossings> {
    let level: fn(f64) -> Target = match (x, y) {
        ("snr_db" | "ebn0_db", "ber") => Target::Ber,
        ("snr_db", "rate") => Target::Rate,
        _ => return Vec::new(),
    };
    let curves = || PlottedResult::curves(sources);
    let mut targets = targets.to_vec();
    if targets.is_empty() {
        let own = curves().flat_map(|curve| &curve.at_target);
        for target in own.filter_map(|crossing| crossing.rate.or(crossing.ber)) {
            targets.extend((!targets.contains(&target)).then_some(target));
        }
    }
    let shown = curves().zip(series).filter(|(_, series)| !series.is_hidden);
    let points: Vec<&[Point]> = shown.map(|(curve, _)| curve.points.as_slice()).collect();
    let at = |target: f64| {
        let mut found = analysis::crossings(&points, level(target), x == "ebn0_db").into_iter();
        let curves = series.iter().map(|one| if one.is_hidden { None } else { found.next() });
        Crossings { target, curves: curves.collect() }
    };
    targets.into_iter().map(at).collect()
}
