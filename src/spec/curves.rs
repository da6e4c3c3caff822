//! The spec of a BER or rate job: its curves, each resolved at every point of a sweep.

use std::iter::zip;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::family::Member;
use super::fields::{Field, Read, SpecError, is_within, typed};
use super::limits::Limits;
use super::link::{LinkSpec, Report};
use super::remarks::LinkRemark;
use super::scope::{Effect, Scope, check_idle};
use super::sweep::Sweep;
use super::terms::Terms;
use super::{StoredInputs, declared, label, rules, schemes};
use crate::feedback::{Feedback, Payload};
use crate::sim::rates::RateOptions;
use crate::sim::{JobKind, Measurement, Signal};

/// The fields that age a report, each with its value that does not.
const DELAYS: [(&str, f64); 2] = [("channel.time_correlation", 1.0), ("delay_ms", 0.0)];

/// What a job measures, and how.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Method {
    MonteCarlo,
    Importance,
    Rates,
}

/// When a point is finished.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Stop {
    pub rel_error: f64,
    pub min_frame_errors: u64,
    pub max_frames: u64,
    pub min_ber: Option<f64>,
}

/// Curves against the SNR or a swept field.
#[derive(Clone, Debug)]
pub struct CurvesSpec {
    method: Method,
    pub seed: u64,
    pub axis_db: Vec<f64>,
    pub is_on_ebn0: bool,
    pub sweep: Option<Vec<f64>>,
    pub stop: Stop,
    /// What a rate job measures beside the rate.
    pub rate_options: RateOptions,
    /// Error rates, or rates.
    pub targets: Vec<f64>,
    pub curves: Vec<CurveSpec>,
}

impl CurvesSpec {
    /// What it measures on `link`.
    pub fn measurement(&self, link: &LinkSpec) -> Measurement {
        let LinkSpec { modulation, code, frame_symbols, .. } = *link;
        let signal = Signal { modulation, code, frame_symbols };
        match self.method {
            Method::MonteCarlo => Measurement::Counting(signal),
            Method::Importance => Measurement::Importance(signal, None),
            Method::Rates => Measurement::Rates(self.rate_options),
        }
    }

    /// For each point of the result's `curve`: which of its measured points that shows, unless it is
    /// skipped, and any swept value. A level line shows its one point at every value.
    pub fn shown(&self, curve: usize) -> Vec<(Option<usize>, Option<f64>)> {
        match &self.sweep {
            Some(values) => {
                zip(&self.curves[curve].places, values).map(|(at, x)| (*at, Some(*x))).collect()
            }
            None => (0..self.axis_db.len()).map(|at| (Some(at), None)).collect(),
        }
    }

    /// Whether it sends data, or measures rates.
    pub fn kind(&self) -> JobKind {
        if self.method == Method::Rates { JobKind::Rate } else { JobKind::Ber }
    }
}

/// One curve.
#[derive(Clone, Debug)]
pub struct CurveSpec {
    pub label: String,
    /// One for each swept value that it can take; or one for all, without a sweep or where that does not apply.
    pub links: Vec<LinkSpec>,
    /// For each swept value, which of those it is measured on.
    places: Vec<Option<usize>>,
}

/// Resolves the curves of one job.
pub struct Resolver<'a> {
    job: &'a Map<String, Value>,
    sweep: Option<&'a Sweep>,
    limits: &'a Limits,
    stored: &'a StoredInputs,
    terms: Terms,
}

/// A member, resolved.
struct Resolved {
    value: Value,
    links: Vec<LinkSpec>,
    places: Vec<Option<usize>>,
    /// The fields that it was given but does not use.
    unused: Vec<SpecError>,
    effects: Vec<Effect>,
}

impl<'a> Resolver<'a> {
    /// For the `members` of the resolved `job`.
    pub fn new(
        job: &'a Map<String, Value>,
        members: &[Member],
        sweep: Option<&'a Sweep>,
        limits: &'a Limits,
        stored: &'a StoredInputs,
    ) -> Self {
        let mut terms = Terms::new();
        let of_subbands = sweep.filter(|sweep| sweep.path == "precoding.subbands");
        for member in members {
            let points = of_subbands
                .into_iter()
                .flat_map(|sweep| (0..sweep.values.len()).map(|at| sweep.point(member, at)));
            for point in points.chain(of_subbands.is_none().then(|| member.clone())) {
                terms.add(&point.field(), &job["kind"], stored);
            }
        }
        Self { job, sweep, limits, stored, terms }
    }

    /// One link. Its error has yet to be located.
    fn link(&self, member: &Member) -> Read<Resolved> {
        let outer = Map::from_iter([("kind".into(), self.job["kind"].clone())]);
        let mut scope = Scope { terms: &self.terms, ..Scope::new(self.limits, self.stored, outer) };
        let path = &member.own.path;

        let mut value = Value::from(scope.object(&member.field(), &declared::CURVE)?);
        let rho: Feedback = typed(&value["rho"]);
        let scheme = value["precoding"]["scheme"].as_str().unwrap_or_default();
        if schemes::named(scheme).is_some_and(|kind| kind.about().report == Report::Unquantized)
            && rho.misfit(Payload::Exact).is_some()
        {
            scope.unused.push(SpecError::new(
                format!("{path}.rho"),
                format!("is {rho}; allowed: 0 or a loss, since {scheme} sends no bits"),
            ));
            value["rho"] = json!(0.0);
        }
        let paths = (format!("{path}."), format!("{path}.precoding."));
        let rho = Field { path: format!("{path}.rho"), value: &value["rho"] };
        let mut link = LinkSpec::new(&value, &value["precoding"], &rho, paths, self.stored)?;
        schemes::complete(&mut link, &value["precoding"], self.stored)?;
        if self.job.get("method").is_some_and(|method| method == "importance") {
            rules::check_importance(&link)?;
        }
        if self.job.get("keep_samples").is_some_and(typed) {
            rules::check_keeping(&link)?;
        }
        // Curves ignore shared fields that they cannot use, but one without the others' delay would gain by it.
        for (path, none) in DELAYS.into_iter().filter(|_| link.report != Report::Nothing) {
            let is_delayed =
                member.field().at(path).is_some_and(|given| given.as_number() != Some(none));
            let is_swept = self.sweep.is_some_and(|sweep| sweep.path == path);
            let mut unused =
                scope.unused.iter().filter(|error| member.inner_path(error) == Some(path));
            if let Some(error) = unused.next().filter(|_| is_delayed && !is_swept) {
                return Err(error.clone());
            }
        }
        let located = |(name, idle): Effect| (name, idle.map(|error| member.locate(error)));
        let effects = scope.effects.into_iter().map(located).collect();
        Ok(Resolved { value, links: vec![link], places: Vec::new(), unused: scope.unused, effects })
    }

    /// The curve at every point, and whether it follows the sweep.
    fn curve(&self, member: &Member) -> Read<(Resolved, bool)> {
        let alone = |member: &Member| self.link(member).map_err(|error| member.locate(error));
        let Some(sweep) = self.sweep else { return Ok((alone(member)?, false)) };
        if let Some(curve) = self.swept(member, sweep)? {
            return Ok((curve, true));
        }
        let places = vec![Some(0); sweep.values.len()];
        Ok((Resolved { places, ..alone(&sweep.level(member, self.stored))? }, false))
    }

    /// The curve at each value that it can take, unless it is level.
    fn swept(&self, member: &Member, sweep: &Sweep) -> Read<Option<Resolved>> {
        if sweep.passes_over(member, self.stored) {
            return Ok(None);
        }
        let (mut curve, mut places, mut skipped) = (None::<Resolved>, Vec::new(), Vec::new());
        for (at, value) in sweep.values.iter().enumerate() {
            let point = sweep.point(member, at);
            let is_given =
                |error| point.inner_path(error).is_none_or(|path| point.field().at(path).is_some());
            match (self.link(&point), &mut curve) {
                (Err(error), _) if is_given(&error) => {
                    places.push(None);
                    skipped.push((*value, error));
                }
                // Giving the field would settle it.
                (Err(error), _) => return Err(point.locate(error)),
                (Ok(first), None) if sweep.is_level(member, &first.unused)? => return Ok(None),
                (Ok(mut first), None) => {
                    places.push(Some(0));
                    let whole = first.value.clone();
                    sweep.keep_shared(&mut first.value, &whole);
                    curve = Some(first);
                }
                (Ok(next), Some(curve)) => {
                    places.push(Some(curve.links.len()));
                    sweep.keep_shared(&mut curve.value, &next.value);
                    curve.links.extend(next.links);
                    curve.effects.extend(next.effects);
                }
            }
        }
        let (values, mut errors): (Vec<f64>, Vec<SpecError>) = skipped.into_iter().unzip();
        let Some(mut curve) = curve else {
            return Err(sweep.point(member, 0).locate(errors.remove(0)));
        };
        let cause = errors.into_iter().next();
        curve.links[0].remarks.extend(cause.map(|cause| LinkRemark::Skipped { values, cause }));
        Ok(Some(Resolved { places, ..curve }))
    }

    /// The job's spec, and its curves with their defaults.
    pub fn resolve(self, members: &[Member]) -> Read<(CurvesSpec, Value)> {
        let (mut curves, swept): (Vec<Resolved>, Vec<bool>) =
            members.iter().map(|member| self.curve(member)).collect::<Read<_>>()?;
        check_all_used(members, &curves)?;
        if let Some(sweep) = self.sweep.filter(|_| !swept.contains(&true)) {
            return Err(SpecError::new(
                "sweep.field",
                format!("is {:?}, which applies to none of the curves", sweep.path),
            ));
        }
        check_shared_link(members, &curves)?;
        check_idle(&Vec::from_iter(curves.iter_mut().flat_map(|curve| curve.effects.drain(..))))?;
        let mut links: Vec<_> = curves.iter_mut().flat_map(|curve| &mut curve.links).collect();
        super::parts::settle_parts(&mut links, self.stored)?;
        super::time::settle(&mut links, self.stored)?;
        links.iter().try_for_each(|link| schemes::check_part(link, self.stored))?;
        for Resolved { value, links, .. } in &mut curves {
            super::channel::show_samples(value, links);
            super::time::show(value, links, self.sweep.map(|sweep| sweep.path.as_str()));
        }
        // A family's key may not apply to all of its members, which then come out alike.
        let mut kept: Vec<(&Member, Resolved)> = Vec::new();
        for (member, curve) in members.iter().zip(curves) {
            if !kept.iter().any(|(earlier, other)| {
                earlier.own.path == member.own.path && other.value == curve.value
            }) {
                kept.push((member, curve));
            }
        }
        let (mut values, (links, places)): (Vec<_>, (Vec<_>, Vec<_>)) = kept
            .into_iter()
            .map(|(member, curve)| ((member, curve.value), (curve.links, curve.places)))
            .unzip();
        let labels = label::settle(&mut values);
        let (job, stop): (_, Stop) = (self.job, typed(&self.job["stop"]));
        let targets = job.get("target_ber").or(job.get("target_rate"));
        let spec = CurvesSpec {
            method: job.get("method").map_or(Method::Rates, typed),
            seed: typed(&job["seed"]),
            axis_db: job.get("snr_db").or(job.get("ebn0_db")).map(typed).unwrap_or_default(),
            is_on_ebn0: job.contains_key("ebn0_db"),
            sweep: self.sweep.map(|sweep| sweep.values.clone()),
            stop,
            rate_options: RateOptions {
                outage_rate: job.get("outage_rate").map(typed),
                has_users: links.iter().flatten().any(|link| link.users.is_some()),
                has_cdf: job.get("cdf").is_some_and(typed),
                keeps_samples: job.get("keep_samples").is_some_and(typed),
                max_frames: stop.max_frames,
            },
            targets: targets.map(typed).unwrap_or_default(),
            curves: zip(labels, zip(links, places))
                .map(|(label, (links, places))| CurveSpec { label, links, places })
                .collect(),
        };
        if spec.sweep.is_some() && spec.axis_db.len() > 1 {
            let name = if spec.is_on_ebn0 { "ebn0_db" } else { "snr_db" };
            let allowed = "one value, since the sweep has the x axis";
            return Err(SpecError::wrong_size(name, spec.axis_db.len(), allowed));
        }
        Ok((spec, values.into_iter().map(|(_, value)| value).collect()))
    }
}

/// Refuses a field that none of the curves given it can use.
fn check_all_used(members: &[Member], curves: &[Resolved]) -> Read<()> {
    for (member, curve) in members.iter().zip(curves) {
        for error in &curve.unused {
            let path = member.inner_path(error).unwrap_or_default();
            let uses_it = |(other, curve): (&Member, &Resolved)| {
                let mut unused = curve.unused.iter().filter_map(|error| other.inner_path(error));
                other.origin(path).0 == member.origin(path).0
                    && other.field().at(path).is_some()
                    && !unused.any(|unused| is_within(path, unused))
            };
            if !members.iter().zip(curves).any(uses_it) {
                return Err(member.locate(error.clone()));
            }
        }
    }
    Ok(())
}

/// Refuses a shared feedback link, if every curve that could use it has another.
fn check_shared_link(members: &[Member], curves: &[Resolved]) -> Read<()> {
    let Some(shared) = members.first().and_then(|member| member.shared("rho")) else {
        return Ok(());
    };
    let names = Vec::from_iter(shared.single().as_object().into_iter().flat_map(Map::keys));
    let paths =
        Vec::from_iter(names.iter().map(|name| format!("rho.{name}")).chain(["rho".into()]));
    let feels_it = |(member, curve): (&Member, &Resolved)| {
        let is_shared = |path: &String| {
            member.field().at(path).is_some() && is_within(&member.origin(path).0, &shared.path)
        };
        curve.effects.iter().any(|(name, idle)| *name == "rho" && idle.is_none())
            && paths.iter().any(is_shared)
    };
    let is_felt = |curve: &Resolved| curve.links.iter().any(|link| link.report != Report::Nothing);
    if shared.as_number() == Some(0.0)
        || !curves.iter().any(is_felt)
        || members.iter().zip(curves).any(feels_it)
    {
        return Ok(());
    }
    Err(SpecError::new(
        shared.path,
        "has no effect, since every curve with feedback has its own; leave it out",
    ))
}
