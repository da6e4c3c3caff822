//! The curves of a plan: their points, and the passes that measure those.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use serde_json::{Map, Value};

use super::blueprint::Blueprint;
use super::dependencies::Dependencies;
use super::estimate::frame_cost;
use super::pass::{Pass, PassProgress, PointProgress};
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::link::{IndexRule, InnerCode, to_db};
use crate::schemes::Memory;
use crate::sim::theory::ClosedForm;
use crate::sim::{Experiment, OperatingPoint, Outcome, Setup};
use crate::simd::Key;
use crate::spec::fields::Read;
use crate::spec::{CurvesSpec, LinkSpec};
use crate::study::StopReason;
use crate::study::plan::planner::Planner;
use crate::study::unit::{Unit, UnitId};
use crate::work::Envelope;

/// The stream that every point of a rate job shares, so that their differences are sharp.
const RATE_STREAM: u64 = u64::MAX - 2;

/// The most delays that share a pass, and the entries that they may add to each of its users.
const MOST_DELAYS: usize = 16;
const MOST_LATER_ENTRIES: usize = 1 << 19;

/// A point of a curve, and what it needs.
pub struct PlannedPoint {
    /// Its curve, and which of that one's links it is on.
    link: (usize, usize),
    pub snr_db: f64,
    /// NaN in a rate job, as is `ebn0_db`.
    pub bits_per_slot: f64,
    pub ebn0_db: f64,
    pub blueprint: Blueprint,
    /// What tells the channel that its codebook is trained on from its own, if they differ.
    pub trained_for: Option<Map<String, Value>>,
    /// It takes too long to work out while a spec is checked.
    pub closed_form: OnceLock<ClosedForm>,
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
    OperatingPoint {
        users: link.group_size(),
        multi_user: link.multi_user,
        delay_ms: link.time.delay_ms,
        ..alone
    }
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
    /// Plans the curves of `job`, and has `planner` collect what they wait for.
    pub fn new(job: &Arc<CurvesSpec>, planner: &mut Planner) -> Read<Self> {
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
                let blueprint = planner.blueprint(spec, snr_db)?;
                let own = spec.channel.origin(planner.stored);
                let trained_for = spec
                    .trained_on(planner.stored)
                    .first()
                    .and_then(|latest| latest.contrast(&own));
                // What must first be built has none.
                let waits =
                    blueprint.dependencies().any(|at| !planner.dependencies.products.is_ready(at));
                let closed_form =
                    if waits { ClosedForm::default().into() } else { OnceLock::new() };
                let pass = curves.join_pass((curve, points.len()), spec, &blueprint, &mut shared);

                points.push(PlannedPoint {
                    link: (curve, link),
                    snr_db,
                    bits_per_slot,
                    ebn0_db,
                    blueprint,
                    trained_for,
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
        let (delay_ms, scored) = (link.time.delay_ms, blueprint.reporting.scored());
        let is_of_data = !measurement.is_of_channels_alone();
        let most = measurement.most_points(
            link.ranks[0].payload().is_long() || is_of_data && (scored.end > 1 || delay_ms > 0.0),
        );
        let most_delays = (MOST_LATER_ENTRIES
            / (scored.len() * blueprint.channel.rows() * link.antennas))
            .clamp(1, MOST_DELAYS);
        // A feedback matrix is too large to share a unit.
        let is_small =
            [&link.rho].into_iter().chain(&link.precoding.design_rho).all(|link| link.bytes() == 0);
        let kind = (most > 1 && is_small).then(|| {
            id_of(
                'p',
                &(
                    if is_of_data { blueprint.clone() } else { blueprint.shared_part() },
                    &measurement,
                    // An end that remembers works anew for each link.
                    (link.memory() != Memory::None).then_some(&link.rho),
                ),
            )
        });
        let latest = kind.as_ref().and_then(|kind| shared.get(kind));
        let with_room = latest.filter(|pass| {
            let Pass { members, delays_ms, .. } = &self.passes[**pass];
            members.len() < most && (delays_ms.len() < most_delays || delays_ms.contains(&delay_ms))
        });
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
        (pass, self.passes[pass].join((curve, at), link.group_size(), delay_ms))
    }

    /// Works out the closed forms that are not known yet.
    pub fn find_closed_forms(&self, dependencies: &Dependencies) {
        for point in self.points.iter().flatten() {
            let of_setup = |setup| {
                let link = self.link(point);
                let points = vec![operating_point(link, point.snr_db)];
                Experiment { setup, points, measurement: self.job.measurement(link) }.closed_form(0)
            };
            point.closed_form.get_or_init(|| {
                point.blueprint.setup(&dependencies.products).map(of_setup).unwrap_or_default()
            });
        }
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
                    .filter(|dependency| !dependencies.products.is_ready(*dependency)),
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
        let (first, products) = (&self.members(pass).next()?.blueprint, &dependencies.products);
        let [set, given] = [first.set, first.ranks()[0].given()].map(|set| products.samples(set));
        if !self.passes[pass].has_experiment() {
            let setup = first.setup(products)?;
            let at = |point: &PlannedPoint| {
                let own = index_rules(&point.blueprint.setup(products)?);
                let rules = if own == index_rules(&setup) { Vec::new() } else { own };
                let (link, mut plain) =
                    (self.link(point), operating_point(self.link(point), point.snr_db));
                if let Some(table) =
                    point.blueprint.chosen(products)?.best_code(products, &link.expected_link())
                {
                    plain.feedback = Feedback::Loss { loss: link.rho.polar_loss(table) };
                }
                Some(OperatingPoint { rules, ..plain })
            };
            let points = self.members(pass).map(at).collect::<Option<_>>()?;
            let experiment =
                Experiment { setup, points, measurement: self.passes[pass].measurement() };
            self.passes[pass].set_experiment(experiment);
        }
        let (batch, setting, step) = self.passes[pass].next_unit()?;
        Some(Unit { id: UnitId::Pass(pass, batch), setting, step: Envelope::new(step), set, given })
    }

    /// Takes in the outcome of the unit that starts at `batch` of the pass at `pass`.
    pub fn fold(&mut self, pass: usize, batch: u64, outcome: Outcome, seconds: f64) {
        let pass = &mut self.passes[pass];
        match outcome {
            Outcome::Tuning(tuning) => pass.fold_tuning(tuning),
            Outcome::Tallies(tallies) => {
                pass.note_time(batch, seconds / tallies.len() as f64);
                pass.fold_tallies(batch, tallies);
            }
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
            let (done, total) =
                pass.cost(frame_cost(link, &point.blueprint.channel, point.blueprint.reporting));
            // Points that share a long report add little to its cost.
            let points =
                if link.ranks[0].payload().is_long() { 1.0 } else { pass.members.len() as f64 };
            sum = (sum.0 + done * points, sum.1 + total * points);
        }
        sum
    }
}
