//! The spec of a BER or rate job: its curves, each resolved at every point of a sweep.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::family::Member;
use super::fields::typed;
use super::fields::{Field, Read, SpecError};
use super::limits::Limits;
use super::link::{LinkSpec, Report};
use super::scope::Scope;
use super::sweep::Sweep;
use super::{StoredInputs, comparison, declared, label, rules, schemes};
use crate::feedback::Feedback;
use crate::sim::rates::RateOptions;
use crate::sim::{JobKind, Measurement, Signal};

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
        let signal = Signal {
            modulation: link.modulation,
            code: link.code,
            frame_symbols: link.frame_symbols,
        };
        match self.method {
            Method::MonteCarlo => Measurement::Counting(signal),
            Method::Importance => Measurement::Importance(signal, None),
            Method::Rates => Measurement::Rates(self.rate_options),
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
    /// One for each swept value; or one for all, without a sweep or where it does not apply.
    pub links: Vec<LinkSpec>,
}

/// Resolves the curves of one job.
pub struct Resolver<'a> {
    pub job: &'a Map<String, Value>,
    pub sweep: Option<&'a Sweep>,
    pub limits: &'a Limits,
    pub stored: &'a StoredInputs,
    pub warnings: &'a mut Vec<SpecError>,
}

/// A member, resolved.
struct Resolved {
    value: Value,
    links: Vec<LinkSpec>,
    /// The fields that it was given but does not use.
    unused: Vec<SpecError>,
}

impl Resolver<'_> {
    fn link(&mut self, member: &Member) -> Read<Resolved> {
        let outer = Map::from_iter([("kind".into(), self.job["kind"].clone())]);
        let (mut scope, path) = (Scope::new(self.limits, self.stored, outer), &member.own.path);
        let mut resolve = || {
            let mut value = Value::from(scope.object(&member.field(), &declared::CURVE)?);
            let rho: Feedback = typed(&value["rho"]);
            let scheme = value["precoding"]["scheme"].as_str().unwrap_or_default();
            if schemes::named(scheme).is_some_and(|kind| kind.report() == Report::Unquantized)
                && !rho.is_clean()
            {
                scope.unused.push(SpecError::new(
                    format!("{path}.rho"),
                    format!("is {rho}; allowed: 0, since {scheme} sends no bits"),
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
            Ok((value, link))
        };
        let (value, link) = resolve().map_err(|error| member.locate(error))?;
        self.warnings.extend(scope.warnings.into_iter().map(|warning| member.locate(warning)));
        Ok(Resolved { value, links: vec![link], unused: scope.unused })
    }

    /// The curve at every point, or once if it is level.
    fn curve(&mut self, member: &Member) -> Read<(Resolved, bool)> {
        let Some(sweep) = self.sweep else { return Ok((self.link(member)?, false)) };
        let first = (!sweep.passes_over(member, self.stored))
            .then(|| self.link(&sweep.point(member, 0)))
            .transpose()?;
        let Some(mut curve) = first
            .filter(|first| !first.unused.iter().any(|error| sweep.is_refused_by(member, error)))
        else {
            return Ok((self.link(&sweep.level(member, self.stored))?, false));
        };
        if let Some(own) = member.own.at(&sweep.path) {
            self.warnings.push(SpecError::new(own.path, "is replaced by the sweep's values."));
        }
        let first = curve.value.clone();
        sweep.keep_shared(&mut curve.value, &first);
        for at in 1..sweep.values.len() {
            let point = self.link(&sweep.point(member, at))?;
            sweep.keep_shared(&mut curve.value, &point.value);
            curve.links.extend(point.links);
        }
        Ok((curve, true))
    }

    /// The job's spec, and its curves with their defaults.
    pub fn resolve(mut self, members: &[Member]) -> Read<(CurvesSpec, Value)> {
        let (mut curves, swept): (Vec<Resolved>, Vec<bool>) =
            members.iter().map(|member| self.curve(member)).collect::<Read<_>>()?;
        check_all_used(members, &curves)?;
        if let Some(sweep) = self.sweep.filter(|_| !swept.contains(&true)) {
            return Err(SpecError::new(
                "sweep.field",
                format!("is {:?}, which applies to none of the curves", sweep.path),
            ));
        }
        let mut links: Vec<_> = curves.iter_mut().flat_map(|curve| &mut curve.links).collect();
        comparison::settle_parts(&mut links, self.stored);
        links.iter().try_for_each(|link| schemes::check_part(link))?;
        curves
            .iter_mut()
            .for_each(|curve| super::channel::show_samples(&mut curve.value, curve.links.iter()));
        let choices = |path: &str| {
            let is_swept = self.sweep.is_some_and(|sweep| sweep.path == path);
            let has_chosen = |member: &Member| is_swept || member.field().at(path).is_some();
            let links = curves.iter().map(|curve| &curve.links[..]);
            Vec::from_iter(links.zip(members.iter().map(has_chosen)))
        };
        let (ranks, subbands) = (choices("precoding.rank"), choices("precoding.subbands"));
        self.warnings.extend(comparison::unequal_ranks(&ranks));
        self.warnings.extend(comparison::drifting_rank(&ranks));
        self.warnings.extend(comparison::unequal_subbands(&subbands, self.stored));
        // A family's key may not apply to all of its members, which then come out alike.
        let mut kept: Vec<(&Member, Resolved)> = Vec::new();
        for (member, curve) in members.iter().zip(curves) {
            if !kept.iter().any(|(earlier, other)| {
                earlier.own.path == member.own.path && other.value == curve.value
            }) {
                kept.push((member, curve));
            }
        }
        let (mut values, links): (Vec<_>, Vec<_>) =
            kept.into_iter().map(|(member, curve)| ((member, curve.value), curve.links)).unzip();
        let labels = label::assign(&mut values, self.warnings);
        let (job, stop): (_, Stop) = (self.job, typed(&self.job["stop"]));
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
            targets: job
                .get("target_ber")
                .or(job.get("target_rate"))
                .map(typed)
                .unwrap_or_default(),
            curves: labels
                .into_iter()
                .zip(links)
                .map(|(label, links)| CurveSpec { label, links })
                .collect(),
        };
        if spec.sweep.is_some() && spec.axis_db.len() > 1 {
            let name = if spec.is_on_ebn0 { "ebn0_db" } else { "snr_db" };
            return Err(SpecError::wrong_size(
                name,
                spec.axis_db.len(),
                "one value, since the sweep has the x axis",
            ));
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
                other.origin(path).0 == member.origin(path).0
                    && other.field().at(path).is_some()
                    && !curve.unused.iter().any(|error| {
                        other
                            .inner_path(error)
                            .is_some_and(|unused| super::fields::is_within(path, unused))
                    })
            };
            if !members.iter().zip(curves).any(uses_it) {
                return Err(member.locate(error.clone()));
            }
        }
    }
    Ok(())
}
