//! One curve of a plan: its points, and what each waits for.

use std::sync::Arc;

use rand::RngExt;

use super::needs::{Catalogue, Needs};
use super::point::PointPlan;
use super::supplies::Supplies;
use crate::link::{InnerCode, to_db};
use crate::sim::theory::{self, ClosedForm};
use crate::simd::Key;
use crate::spec::fields::Read;
use crate::spec::limits::Limits;
use crate::spec::{CurveSpec, CurvesSpec, LinkSpec, Method};
use crate::study::StopReason;
use crate::study::unit::{Outcome, Unit, UnitId};

/// The stream that every point of a rate job shares, so that their differences are sharp.
const RATE_STREAM: u64 = u64::MAX - 2;

/// A point's place on its curve.
pub struct Station {
    /// Which of the curve's links it is on.
    link: usize,
    pub snr_db: f64,
    /// NaN in a rate job, as is `ebn0_db`.
    pub bits_per_slot: f64,
    pub ebn0_db: f64,
    pub needs: Needs,
    pub closed_form: ClosedForm,
    pub plan: PointPlan,
}

/// A curve under way.
pub struct CurvePlan {
    job: Arc<CurvesSpec>,
    position: usize,
    /// One for each point; a level line has only one.
    pub stations: Vec<Station>,
}

impl CurvePlan {
    /// Plans the curve at `position` of `job`, and adds what it needs to `supplies`.
    pub fn new(
        job: &Arc<CurvesSpec>,
        position: usize,
        catalogue: Catalogue,
        supplies: &mut Supplies,
        limits: &Limits,
    ) -> Read<Self> {
        let links = job.curves[position].links.iter().enumerate();
        let places = links.flat_map(|link| job.axis_db.iter().map(move |value| (link, *value)));
        let mut stations = Vec::new();
        for (at, ((link, spec), value)) in places.enumerate() {
            let bits_per_slot = match job.method {
                Method::Rates => f64::NAN,
                _ => {
                    let code = InnerCode::new(
                        spec.code,
                        spec.modulation,
                        spec.layers(spec.ranks()[0], catalogue.stored),
                    );
                    spec.modulation.bits() as f64 / code.kappa()
                }
            };
            let (snr_db, ebn0_db) = if job.is_on_ebn0 {
                (value + to_db(bits_per_slot), value)
            } else {
                (value, value - to_db(bits_per_slot))
            };
            let needs = Needs::new(spec, snr_db, catalogue, supplies)?;
            supplies.check_memory(limits)?;
            let key = match job.method {
                Method::Rates => Key::new(job.seed).child(RATE_STREAM),
                _ => Key::new(job.seed).child(position as u64).child(at as u64),
            };
            let samples = needs.channel.subset().map(|subset| subset.count());
            let first_sample = samples.map_or(0, |count| key.scalar_rng().random_range(0..count));
            let experiment = needs.experiment(job, spec, snr_db, supplies);
            let closed_form = experiment.as_ref().map(theory::closed_form).unwrap_or_default();
            let plan = PointPlan::new(job, key, samples, first_sample);
            stations.push(Station {
                link,
                snr_db,
                bits_per_slot,
                ebn0_db,
                needs,
                closed_form,
                plan,
            });
        }
        Ok(Self { job: job.clone(), position, stations })
    }

    pub fn spec(&self) -> &CurveSpec {
        &self.job.curves[self.position]
    }

    /// The link of one of its stations.
    pub fn link(&self, station: &Station) -> &LinkSpec {
        &self.spec().links[station.link]
    }

    /// Of the points that want a unit now, the next batch and position of the least advanced.
    /// Adds to `wanted` the supplies that points are waiting for.
    pub fn least_advanced(
        &self,
        supplies: &Supplies,
        wanted: &mut Vec<usize>,
    ) -> Option<(u64, usize)> {
        let open = self
            .stations
            .iter()
            .enumerate()
            .filter(|(_, station)| station.plan.progress.stop.is_none());
        // With `min_ber`, whether a point runs at all depends on those before it.
        let in_play = if self.job.stop.min_ber.is_some() { 1 } else { usize::MAX };
        let ready = open.take(in_play).filter(|(_, station)| {
            let before = wanted.len();
            wanted.extend(station.needs.supplies().filter(|supply| !supplies.is_ready(*supply)));
            wanted.len() == before && station.plan.wants_unit()
        });
        ready.map(|(at, station)| (station.plan.next_batch(), at)).min()
    }

    /// The next unit of the point at `at`.
    pub fn point_unit(&mut self, at: usize, supplies: &Supplies) -> Option<Unit> {
        let Station { link, snr_db, needs, plan, .. } = &mut self.stations[at];
        if !plan.has_experiment() {
            plan.set_experiment(needs.experiment(
                &self.job,
                &self.job.curves[self.position].links[*link],
                *snr_db,
                supplies,
            )?);
        }
        let (id, setting, step) = plan.next_unit(self.position, at)?;
        Some(Unit {
            id,
            setting,
            step,
            set: needs.set.and_then(|set| supplies.set(set)?.1.cloned()),
        })
    }

    /// Takes in the outcome of a unit of the point at `at`.
    pub fn fold(&mut self, at: usize, id: UnitId, outcome: Outcome) {
        let Some((station, later)) = self.stations.get_mut(at..).and_then(<[_]>::split_first_mut)
        else {
            return;
        };
        match (id, outcome) {
            (UnitId::Tune { .. }, Outcome::Tuning(tuning)) => station.plan.fold_tuning(tuning),
            (UnitId::Frames { batch, .. }, Outcome::Tallies(tallies)) => {
                station.plan.fold_tallies(batch, tallies)
            }
            _ => {}
        }
        if station.plan.is_under_min_ber() {
            for later in later.iter_mut().filter(|later| later.snr_db >= station.snr_db) {
                later.plan.progress.stop.get_or_insert(StopReason::Skipped);
            }
        }
    }

    pub fn is_done(&self) -> bool {
        self.stations.iter().all(|station| station.plan.progress.stop.is_some())
    }

    /// Roughly the nanoseconds of simulation done, and in all. Adds its supplies to `wanted`.
    pub fn cost(&self, wanted: &mut Vec<usize>) -> (f64, f64) {
        let kept = self
            .stations
            .iter()
            .filter(|station| station.plan.progress.stop != Some(StopReason::Skipped));
        wanted.extend(kept.clone().flat_map(|station| station.needs.supplies()));
        let of = |station: &Station| {
            let link = self.link(station);
            let precoders = 1 << link.precoding.feedback_bits.unwrap_or(0);
            station
                .plan
                .cost(((link.frame_symbols + precoders) * station.needs.channel.rows()) as f64)
        };
        kept.map(of).fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }
}
