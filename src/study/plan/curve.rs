//! The curves of a plan: their points, and the passes that measure those.

use std::collections::HashMap;
use std::sync::Arc;

use super::blueprint::{Blueprint, Catalogue};
use super::dependencies::Dependencies;
use super::estimate::frame_cost;
use super::pass::{Pass, PassProgress, PointProgress};
use crate::link::{IndexRule, InnerCode, to_db};
use crate::sim::theory::ClosedForm;
use crate::sim::{Experiment, OperatingPoint, Setup};
use crate::simd::Key;
use crate::spec::fields::Read;
use crate::spec::limits::Limits;
use crate::spec::{CurvesSpec, LinkSpec};
use crate::study::StopReason;
use crate::study::unit::{Outcome, Unit, UnitId};

/// The stream that every point of a rate job shares, so that their differences are sharp.
const RATE_STREAM: u64 = u64::MAX - 2;

/// A point of a curve, and what it needs.
pub struct PlannedPoint {
    /// Its curve, and which of that one's links it is on.
    link: (usize, usize),
    pub snr_db: f64,
    /// NaN in a rate job, as is `ebn0_db`.
    pub bits_per_slot: f64,
    pub ebn0_db: f64,
    pub blueprint: Blueprint,
    pub closed_form: ClosedForm,
    /// The pass that measures it, and its place there.
    pass: (usize, usize),
}

/// A job's curves, under way.
pub struct Curves {
    pub job: Arc<CurvesSpec>,
    /// By curve. A level line has only one.
    pub points: Vec<Vec<PlannedPoint>>,
    pub passes: Vec<Pass>,
}

fn operating_point(link: &LinkSpec, snr_db: f64) -> OperatingPoint {
    let alone = OperatingPoint::alone(snr_db, link.receiver, link.rho.simplified());
    OperatingPoint { users: link.group_size(), multi_user: link.multi_user, ..alone }
}

fn index_rules(setup: &Setup) -> Vec<IndexRule> {
    setup.schemes.iter().filter_map(|scheme| Some(scheme.quantizer()?.rule.clone())).collect()
}

fn bits_per_slot(link: &LinkSpec) -> f64 {
    if !link.sends_bits {
        return f64::NAN;
    }
    link.modulation.bits() as f64
        / InnerCode::new(link.code, link.modulation, link.ranks[0].layers).kappa()
}

impl Curves {
    /// Plans the curves of `job`, and adds what they need to `dependencies`.
    pub fn new(
        job: &Arc<CurvesSpec>,
        catalogue: Catalogue,
        dependencies: &mut Dependencies,
        limits: &Limits,
    ) -> Read<Self> {
        let mut curves = Self { job: job.clone(), points: Vec::new(), passes: Vec::new() };
        let mut shared = HashMap::new();
        for (curve, spec) in job.curves.iter().enumerate() {
            let mut points = Vec::new();
            let links = spec.links.iter().enumerate();
            let places = links.flat_map(|link| job.axis_db.iter().map(move |value| (link, *value)));
            for ((link, spec), value) in places {
                let bits_per_slot = bits_per_slot(spec);
                let (snr_db, ebn0_db) = match job.is_on_ebn0 {
                    true => (value + to_db(bits_per_slot), value),
                    false => (value, value - to_db(bits_per_slot)),
                };
                let blueprint = Blueprint::new(spec, snr_db, catalogue, dependencies)?;
                dependencies.check_memory(limits)?;
                let closed_form = blueprint.setup(spec, dependencies).map(|setup| {
                    let points = vec![operating_point(spec, snr_db)];
                    Experiment { setup, points, measurement: job.measurement(spec) }.closed_form(0)
                });
                let pass = curves.join_pass((curve, points.len()), spec, &blueprint, &mut shared);
                let closed_form = closed_form.unwrap_or_default();
                points.push(PlannedPoint {
                    link: (curve, link),
                    snr_db,
                    bits_per_slot,
                    ebn0_db,
                    blueprint,
                    closed_form,
                    pass,
                });
            }
            curves.points.push(points);
        }
        Ok(curves)
    }

    /// Puts a point in a pass whose channels and reports are its own too, or else in a new one.
    /// `shared` has the latest pass of each such kind.
    fn join_pass(
        &mut self,
        (curve, at): (usize, usize),
        link: &LinkSpec,
        blueprint: &Blueprint,
        shared: &mut HashMap<String, usize>,
    ) -> (usize, usize) {
        let measurement = self.job.measurement(link);
        let most = measurement.most_points(link.ranks[0].is_long());
        let kind = blueprint.sharing_key(link).filter(|_| most > 1);
        let kind = kind.map(|key| format!("{key} {measurement:?}"));
        let latest = kind.as_ref().and_then(|kind| shared.get(kind));
        let with_room = latest.filter(|pass| self.passes[**pass].members.len() < most);
        let pass = with_room.copied().unwrap_or_else(|| {
            let key = match measurement.is_of_channels_alone() {
                true => Key::new(self.job.seed).child(RATE_STREAM),
                false => Key::new(self.job.seed).child(curve as u64).child(at as u64),
            };

            self.passes.push(Pass::new(
                measurement,
                self.job.stop,
                key,
                blueprint.channel.subset(),
            ));
            self.passes.len() - 1
        });
        shared.extend(kind.map(|kind| (kind, pass)));
        (pass, self.passes[pass].join((curve, at), link.group_size()))
    }

    /// The link of one of its points.
    pub fn link(&self, point: &PlannedPoint) -> &LinkSpec {
        &self.job.curves[point.link.0].links[point.link.1]
    }

    /// What the pass of `point` has folded, and the point's own part of that.
    pub fn progress(&self, point: &PlannedPoint) -> (&PassProgress, &PointProgress) {
        let pass = &self.passes[point.pass.0].progress;
        (pass, &pass.points[point.pass.1])
    }

    /// Of the passes that want a unit now, the next batch and position of the least advanced.
    /// Adds to `wanted` the dependencies that points are waiting for.
    pub fn least_advanced(
        &self,
        dependencies: &Dependencies,
        wanted: &mut Vec<usize>,
    ) -> Option<(u64, usize)> {
        // With `min_ber`, whether a point runs at all depends on those before it.
        let in_play = if self.job.stop.min_ber.is_some() { 1 } else { usize::MAX };
        let is_open = |point: &&PlannedPoint| self.progress(point).1.stop.is_none();
        let open = self.points.iter().flat_map(|curve| curve.iter().filter(is_open).take(in_play));
        let ready = open.filter(|point| {
            let before = wanted.len();
            wanted.extend(
                point
                    .blueprint
                    .dependencies()
                    .filter(|dependency| !dependencies.is_ready(*dependency)),
            );
            wanted.len() == before && self.passes[point.pass.0].wants_unit()
        });
        ready.map(|point| (self.passes[point.pass.0].next_batch(), point.pass.0)).min()
    }

    /// The points of the pass at `pass`.
    pub fn members(&self, pass: usize) -> impl Iterator<Item = &PlannedPoint> {
        self.passes[pass].members.iter().map(|(curve, at)| &self.points[*curve][*at])
    }

    /// The next unit of the pass at `pass`.
    pub fn unit(&mut self, pass: usize, dependencies: &Dependencies) -> Option<Unit> {
        let first = self.members(pass).next()?;
        let [set, given] = [first.blueprint.set, first.blueprint.ranks[0].given]
            .map(|set| dependencies.set(set?)?.1.cloned());
        if !self.passes[pass].has_experiment() {
            let setup = first.blueprint.setup(self.link(first), dependencies)?;
            let at = |point: &PlannedPoint| {
                let own = index_rules(&point.blueprint.setup(self.link(point), dependencies)?);
                let rules = if own == index_rules(&setup) { Vec::new() } else { own };
                Some(OperatingPoint { rules, ..operating_point(self.link(point), point.snr_db) })
            };
            let points = self.members(pass).map(at).collect::<Option<_>>()?;
            let experiment =
                Experiment { setup, points, measurement: self.passes[pass].measurement() };
            self.passes[pass].set_experiment(experiment);
        }
        let (id, setting, step) = self.passes[pass].next_unit(pass)?;
        Some(Unit { id, setting, step, set, given })
    }

    /// Takes in the outcome of a unit of the pass at `pass`.
    pub fn fold(&mut self, pass: usize, id: UnitId, outcome: Outcome) {
        let Some(pass) = self.passes.get_mut(pass) else { return };
        match (id, outcome) {
            (UnitId::Tune { .. }, Outcome::Tuning(tuning)) => pass.fold_tuning(tuning),
            (UnitId::Frames { batch, .. }, Outcome::Tallies(tallies)) => {
                pass.fold_tallies(batch, tallies)
            }
            _ => {}
        }
        for (curve, at) in pass.under_min_ber() {
            let (point, later) = (&self.points[curve][at], &self.points[curve][at + 1..]);
            for later in later.iter().filter(|later| later.snr_db >= point.snr_db) {
                self.passes[later.pass.0].skip(later.pass.1);
            }
        }
    }

    /// Roughly the nanoseconds of simulation done, and in all. Adds its dependencies to `wanted`.
    pub fn cost(&self, wanted: &mut Vec<usize>) -> (f64, f64) {
        let mut sum = (0.0, 0.0);
        for (at, pass) in self.passes.iter().enumerate() {
            let is_kept =
                |point: &&PlannedPoint| self.progress(point).1.stop != Some(StopReason::Skipped);
            let Some(point) = self.members(at).find(is_kept) else { continue };
            wanted.extend(point.blueprint.dependencies());
            let link = self.link(point);
            let (done, total) = pass.cost(frame_cost(link, &point.blueprint.channel));
            // Points that share a long report add little to its cost.
            let points = if link.ranks[0].is_long() { 1.0 } else { pass.members.len() as f64 };
            sum = (sum.0 + done * points, sum.1 + total * points);
        }
        sum
    }
}
