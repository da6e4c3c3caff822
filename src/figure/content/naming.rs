//! Legends. A curve that the user did not label is named by what tells it from the others of its job.
//! It keeps that name in any figure, and beside other jobs' curves adds what tells it from those.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::curves::BITS;
use super::{Pick, PlottedResult, words};
use crate::figure::text::Text;
use crate::spec::fields::{Read, SpecError};
use crate::spec::{Report, schemes};
use crate::study::{Curve, JobResult, Point, StopReason};

/// A curve's settings by dotted path.
type Settings = HashMap<String, Value>;

const SCHEME: &str = "precoding.scheme";

/// Where a codebook was trained, if that is not where it is measured. A legend always says so.
const TRAINED_FOR: &str = "trained_for";

/// What the owners of its codebook and set call them, by id. It is how they are worded, not a setting.
const NAMES: &str = "names";

/// The bits that every point of a curve sends.
const BITS_SENT: &str = "feedback_bits";
const TRAINED_ANEW: &str = "trained_at_each_point";
const FELL_BACK: &str = "falls_back_to_type1";

/// What a legend says of any curve that has it, even if the others have it too.
const ALWAYS: [&str; 3] = [BITS_SENT, TRAINED_ANEW, FELL_BACK];

/// Fields of `precoding` that mean the same in every scheme, and so are compared across schemes.
const COMMON: [&str; 3] = [SCHEME, "precoding.rank", "precoding.subbands"];

/// Fields that are worth naming when only one curve has them.
const TELLING: [&str; 6] =
    ["users", "regularisation", "precoding.id", "rho", "rho.code", "rho.uplink_snr_db"];

/// Fields that follow from others or hardly matter, which are named only if nothing else differs.
const LAST_RESORT: [&str; 7] = [
    BITS,
    "precoding.training_samples",
    "precoding.starts",
    "precoding.seed",
    "channel.part",
    "channel.split",
    "method",
];

/// What describes a curve that has no other to differ from.
const BASICS: [&str; 4] = [SCHEME, "antennas", "modulation", "receiver"];

/// A legend for each of `sources`, which are curves. No two that are made up here are alike.
/// They leave out the bits if those run across the figure.
pub fn legends(sources: &[PlottedResult], are_bits_across: bool) -> Vec<String> {
    let jobs = PlottedResult::jobs(sources);
    let of_job = |job: &PlottedResult<'_>| {
        legends_in_job(&PlottedResult::all_of(job.job, job.result), are_bits_across)
    };
    let by_job: HashMap<&str, Vec<String>> =
        jobs.iter().map(|job| (job.job, of_job(job))).collect();
    let all: Vec<Settings> = sources.iter().map(|one| settings(one, are_bits_across)).collect();
    let legend = |(source, own): (&PlottedResult, &Settings)| {
        let name = source.label.unwrap_or(&by_job[source.job][source.at]);
        let is_extended = jobs.len() > 1 && given_label(source).is_none();
        let more = if is_extended { differences(own, &all).named } else { Vec::new() };
        let is_new = |phrase: &&str| !format!(", {name}, ").contains(&format!(", {phrase}, "));
        let phrases = more.iter().map(|(_, phrase)| phrase.as_str()).filter(is_new);
        phrases.fold(name.to_string(), |legend, phrase| legend + ", " + phrase)
    };
    let mut legends: Vec<String> = sources.iter().zip(&all).map(legend).collect();
    add_last_resorts(&mut legends, sources, &all);
    let may_change = |at: usize| sources[at].label.is_none();
    tell_apart(&mut legends, |at| sources[at].name().filter(|_| may_change(at)).map(Into::into));
    tell_apart(&mut legends, |at| may_change(at).then(|| sources[at].job.into()));
    number_repeats(&mut legends, sources);
    let is_open = |point: &Point| matches!(point.stop, None | Some(StopReason::Cancelled));
    for (legend, curve) in legends.iter_mut().zip(PlottedResult::curves(sources)) {
        // Beside other jobs' curves, nothing else would show it.
        if jobs.len() > 1 && curve.points.iter().any(is_open) {
            *legend += " (unfinished)";
        }
    }
    legends
}

/// Each curve that `picks` name, after its job and its legend as plain text.
pub fn picked_curves<'a>(
    picks: &'a [Pick],
    results: &'a HashMap<String, JobResult>,
) -> Read<Vec<(&'a str, String, &'a Curve)>> {
    let sources = PlottedResult::picked(picks, results)?;
    if sources.iter().any(|source| source.curve.is_none()) {
        return Err(SpecError::new("curves", "names a design, which has none; use its result.csv"));
    }
    let named = sources.iter().zip(legends(&sources, false)).zip(PlottedResult::curves(&sources));
    Ok(named
        .map(|((source, legend), curve)| (source.job, Text::new(&legend).plain(), curve))
        .collect())
}

/// What a figure of `result` alone calls each of its curves, as plain text.
pub fn legend_names(result: &JobResult) -> Vec<String> {
    let mut sources = PlottedResult::all_of("", result);
    sources.retain(|source| source.curve.is_some());
    let are_bits_across = match result.spec["figure"]["x"].as_str() {
        Some(x) => x == BITS_SENT,
        None => result.spec["sweep"]["field"] == BITS,
    };
    let legends = legends_in_job(&sources, are_bits_across);
    legends.iter().map(|legend| Text::new(legend).plain()).collect()
}

/// The legends of all the curves of one job.
fn legends_in_job(sources: &[PlottedResult], are_bits_across: bool) -> Vec<String> {
    let all: Vec<Settings> = sources.iter().map(|one| settings(one, are_bits_across)).collect();
    let made_up = |own: &Settings| {
        let Differences { named, implied } = differences(own, &all);
        let part = |path| Some((path, words::phrase(path, own.get(path)?)?));
        let parts = [named, implied].into_iter().find(|parts| !parts.is_empty());
        let mut parts = parts.unwrap_or_else(|| Vec::from_iter(part(SCHEME)));
        parts.retain(|(path, _)| !ALWAYS.contains(path));
        parts.extend(ALWAYS.into_iter().filter_map(part));
        parts.sort_by_key(|(path, _)| words::order(path));
        Vec::from_iter(parts.into_iter().map(|(_, phrase)| phrase)).join(", ")
    };
    let legend = |(source, own)| given_label(source).unwrap_or_else(|| made_up(own));
    let mut legends: Vec<String> = sources.iter().zip(&all).map(legend).collect();
    add_last_resorts(&mut legends, sources, &all);
    number_repeats(&mut legends, sources);
    legends
}

fn add_last_resorts(legends: &mut [String], sources: &[PlottedResult], all: &[Settings]) {
    for path in LAST_RESORT {
        tell_apart(legends, |at| {
            words::phrase(path, all[at].get(path).filter(|_| given_label(&sources[at]).is_none())?)
        });
    }
}

fn number_repeats(legends: &mut [String], sources: &[PlottedResult]) {
    let before = legends.to_vec();
    tell_apart(legends, |at| {
        let earlier = before[..at].iter().filter(|legend| **legend == before[at]).count();
        (given_label(&sources[at]).is_none() && earlier > 0).then(|| format!("repeat {earlier}"))
    });
}

/// Adds its `detail` to each legend that has a twin with another.
fn tell_apart(legends: &mut [String], detail: impl Fn(usize) -> Option<String>) {
    let before: Vec<_> = legends.iter().cloned().zip((0..legends.len()).map(detail)).collect();
    for (legend, (text, detail)) in legends.iter_mut().zip(&before) {
        let has_twin = before.iter().any(|other| other.0 == *text && other.1 != *detail);
        if let Some(detail) = detail.as_ref().filter(|_| has_twin) {
            *legend = format!("{text}, {detail}");
        }
    }
}

/// The curve's label, unless it was made up from its spec.
fn given_label(source: &PlottedResult) -> Option<String> {
    let template = source.spec()["label"].as_str().or(source.spec().is_null().then_some(""));
    let own = || Some(with_symbols(&source.curve?.label, template?));
    source.label.map(String::from).or_else(own)
}

/// `label`, with the symbol for the word rho where its `template` quotes that field, as in `rho = {rho}`.
fn with_symbols(label: &str, template: &str) -> String {
    let mut label = format!(" {label}");
    for relation in [" = ", "=", " in ["] {
        if !template.contains('$') && format!(" {template}").contains(&format!(" rho{relation}{{"))
        {
            label = label.replace(&format!(" rho{relation}"), &format!(r" $\rho${relation}"));
        }
    }
    label[1..].into()
}

/// What the curve's numbers depend on, less the field that is swept.
fn settings(source: &PlottedResult, are_bits_across: bool) -> Settings {
    let (job, curve) = (&source.result.spec, source.spec());
    let mut settings = Settings::new();
    for (name, value) in curve.as_object().into_iter().flatten() {
        // A range has only one end if the other is swept.
        let is_half_range = value.get("min").is_some() != value.get("max").is_some();
        let is_group = name != "rho" || words::is_uplink(value) || is_half_range;
        let within = |(inner, value): (&String, &Value)| (format!("{name}.{inner}"), value.clone());
        match value.as_object().filter(|_| is_group) {
            Some(group) => settings.extend(group.iter().map(within)),
            None => settings.extend([(name.clone(), value.clone())]),
        }
    }
    settings.insert(NAMES.into(), json!(source.curve.map(|curve| &curve.names)));
    settings.insert("method".into(), job["method"].clone());
    settings.insert("outage_rate".into(), job["outage_rate"].clone());
    let scheme = settings.entry(SCHEME.into()).or_insert("open_loop".into()).clone();
    if let Some(design) = settings.get_mut("precoding.design_rho")
        && (*design == "matched"
            || *design == curve["rho"]
            || Some(&*design) == curve["rho"].get("max"))
    {
        let is_trained = curve["precoding"].get("training_samples").is_some();
        *design = if is_trained { "matched" } else { "aware" }.into();
    }
    if let Some(channel) = source.curve.and_then(|curve| curve.trained_for.clone()) {
        settings.remove("precoding.design_channel");
        settings.insert(TRAINED_FOR.into(), channel);
    }
    // What is left is like the curve's own channel, so little of it needs saying.
    if let Some(Value::Object(channel)) = settings.get_mut("precoding.design_channel") {
        channel.retain(|name, value| match name.as_str() {
            "model" | "set" | "correlation" | "rice_k" | "rice_k_db" | "time_correlation" => true,
            "part" => value != "train",
            "split" => false,
            _ => *value != curve["channel"][name],
        });
    }
    for path in ["precoding.design_channel", TRAINED_FOR] {
        if let Some(Value::Object(channel)) = settings.get_mut(path) {
            channel.retain(|name, value| !is_usual(&format!("channel.{name}"), value));
        }
    }
    let points = source.curve.map_or(Vec::new(), telling_points);
    // A stored codebook has a rank that its spec does not show.
    if let Some(point) = points.first().filter(|_| scheme == "codebook") {
        let rank = point.rank.filter(|_| curve["receiver"].is_string());
        settings.insert("precoding.rank".into(), json!(rank));
    }
    // The spec's bits may be only a budget.
    let sent = |point: &&Point| point.feedback_bits.map(f64::round);
    if let Some(bits) = points.first().and_then(sent)
        && points.iter().all(|point| sent(point) == Some(bits))
    {
        settings.remove(BITS);
        settings.insert(if are_bits_across { BITS } else { BITS_SENT }.into(), json!(bits));
    }
    if source.curve.is_some_and(|curve| curve.is_trained_at_each_point) {
        settings.insert(TRAINED_ANEW.into(), json!(true));
        settings.retain(|path, value| path != "precoding.design_snr_db" || !is_usual(path, value));
    }
    if source
        .curve
        .is_some_and(|curve| curve.points.iter().any(|point| point.type1_subbands.is_some()))
    {
        settings.insert(FELL_BACK.into(), json!(true));
    }
    if curve["channel"]["subbands"] == curve["channel"]["frequencies"] {
        settings.remove("channel.subbands");
    }
    if curve["precoding"]["panel"] == curve["channel"]["panel"] {
        settings.remove("precoding.panel");
    }
    let size = curve["precoding"]["feedback_bits"].as_u64().map(|bits| 1 << bits.min(32));
    if curve["precoding"]["dimension"].as_u64() == size.min(curve["antennas"].as_u64()) {
        settings.remove("precoding.dimension");
    }
    if let Some(swept) = source.swept() {
        settings.remove(swept);
        for axis in ["snr_db", "ebn0_db"] {
            settings.insert(axis.into(), job[axis].get(0).unwrap_or(&job[axis]).clone());
        }
    }
    let report = schemes::report_of(curve);
    let is_of_feedback = |path: &str| path.starts_with("rho") || path == "channel.time_correlation";
    settings.retain(|path, value| {
        let is_idle = report == Report::Nothing && is_of_feedback(path)
            || report != Report::Bits && path.starts_with("rho");
        !value.is_null() && path != "label" && !is_idle
    });
    settings
}

/// The points that have been measured, or until there are any, those that will be.
fn telling_points(curve: &Curve) -> Vec<&Point> {
    let has_begun = curve.points.iter().any(|point| point.frames.is_some());
    let is_telling = |point: &&Point| match has_begun {
        true => point.frames.is_some(),
        false => point.stop != Some(StopReason::Skipped),
    };
    curve.points.iter().filter(is_telling).collect()
}

/// Whether `value` is the one that goes without saying.
fn is_usual(path: &str, value: &Value) -> bool {
    let usual = match path {
        "channel.correlation" | "channel.rice_k" | "channel.los_angle_deg" => json!(0),
        "precoding.min_eigenvalue" => json!(0),
        "channel.time_correlation" | "channel.polarisations" => json!(1),
        "precoding.mapping" => json!("identity"),
        "precoding.design_rho" => json!("matched"),
        "precoding.design_snr_db" => json!("per_point"),
        "precoding.algorithm" => json!("fast"),
        "precoding.constraint" | "rho.fading" => json!("none"),
        "code" => json!("orthogonal"),
        "multi_user" => json!("zero_forcing"),
        _ => return false,
    };
    *value == usual || value.is_number() && value.as_f64() == usual.as_f64()
}

/// The distinct values that the curves comparable with `own` have at `path`, and how many have one.
fn rivals<'a>(path: &str, own: &Settings, all: &'a [Settings]) -> (Vec<Option<&'a Value>>, usize) {
    let is_of_scheme = path.starts_with("precoding.") && !COMMON.contains(&path);
    let (mut values, mut holders) = (Vec::new(), 0);
    for other in all {
        let (value, is_alike) = (other.get(path), other[SCHEME] == own[SCHEME]);
        holders += usize::from(value.is_some() && (is_alike || !is_of_scheme));
        // A scheme that lacks a field does not differ in it.
        let is_comparable = is_alike
            || !is_of_scheme
                && (value.is_some()
                    || path.starts_with("channel.") && path != "channel.time_correlation");
        if is_comparable && !values.contains(&value) {
            values.push(value);
        }
    }
    (values, holders)
}

/// The settings that tell a curve from others, each with its phrase.
struct Differences<'a> {
    named: Vec<(&'a str, String)>,
    /// Those whose values go without saying.
    implied: Vec<(&'a str, String)>,
}

/// What tells `own` from the rest of `all`.
fn differences<'a>(own: &'a Settings, all: &[Settings]) -> Differences<'a> {
    let mut paths: Vec<&str> = own.keys().map(String::as_str).collect();
    paths.sort_by_key(|path| (words::order(path), *path));
    let phrase = |path: &str, values: &[Option<&Value>]| {
        let name = own.get(NAMES).and_then(|names| names.get(own[path].as_str()?));
        let is_given = path == "precoding.id" && own[SCHEME] == "given";
        let spelled =
            words::phrase(if is_given { "precoders" } else { path }, name.unwrap_or(&own[path]));
        let long = values.iter().flatten().filter(|value| words::phrase(path, value).is_none());
        let earlier = long.take_while(|value| ***value != own[path]);
        spelled.unwrap_or_else(|| words::lettered(path, earlier.count()))
    };
    let (mut named, mut implied) = (Vec::new(), Vec::new());
    for &path in paths.iter().filter(|path| !LAST_RESORT.contains(path) && **path != NAMES) {
        let (values, holders) = rivals(path, own, all);
        let is_layered = path == "precoding.rank" && own[path] != 1;
        let is_telling = holders == 1
            && (is_layered || TELLING.contains(&path))
            && own[path].as_f64() != Some(0.0)
            && own[path] != "none";
        // A set or a model is named, and the settings that only it has are not.
        let is_of_source = path.starts_with("channel.")
            && !["channel.model", "channel.set"].contains(&path)
            && values.iter().flatten().count() == 1
            && (own.contains_key("channel.model") || own.contains_key("channel.set"));
        let is_basic = all.len() == 1 && BASICS.contains(&path);
        if is_basic || path == TRAINED_FOR || is_telling || values.len() > 1 && !is_of_source {
            let is_implied =
                is_usual(path, &own[path]) && !(own[path].is_number() && values.len() > 2);
            if is_implied { &mut implied } else { &mut named }.push((path, phrase(path, &values)));
        }
    }
    if named.iter().any(|(path, _)| *path == "precoding.id") {
        named.retain(|(path, _)| *path != SCHEME);
    }
    Differences { named, implied }
}
