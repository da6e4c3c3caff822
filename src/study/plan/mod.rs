//! A job as a source of work units and a sink for their outcomes.
//!
//! Outcomes are folded in a fixed order, and every decision looks only at what has been folded.
//! So threads, restarts and repeated deliveries cannot change a number.

mod builds;
mod curve;
mod point;
mod report;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::NUMERICS_REVISION;
use super::library::{CodebookRecord, Library};
use super::unit::{Outcome, Unit, UnitId};
use crate::codebooks::{Recipe, Search};
use crate::spec::fields::Read;
use crate::spec::limits::Limits;
use crate::spec::{JobSpec, Spec};
use builds::Builds;
use curve::CurvePlan;
use point::PointProgress;

/// Designs wait only for each point's first few batches, which are quick and draw a first curve.
const BATCHES_BEFORE_DESIGNS: u64 = 9;

/// A job under way.
pub struct Plan {
    spec: Spec,
    builds: Builds,
    /// For a design job, the build of each `rho`.
    designs: Vec<usize>,
    curves: Vec<CurvePlan>,
}

/// All that a plan has folded, apart from finished codebooks.
#[derive(Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    revision: u32,
    searches: Vec<Option<Search>>,
    mappings: Vec<Option<Vec<usize>>>,
    points: Vec<Vec<PointProgress>>,
}

impl Plan {
    /// Plans `spec`. `library` holds the codebooks that it names.
    pub fn new(mut spec: Spec, library: &Library, limits: &Limits) -> Read<Self> {
        let mut builds = Builds::new(limits);
        let (mut designs, mut curves) = (Vec::new(), Vec::new());
        match &mut spec.0 {
            JobSpec::Design(design) => {
                for quantizer in design.quantizers() {
                    designs.push(builds.add_recipe(Recipe::Covq(Box::new(quantizer)))?);
                }
            }
            JobSpec::Ber(ber) => {
                for position in 0..ber.curves.len() {
                    let curve = CurvePlan::new(ber, position, library, &mut builds)?;
                    // A stored codebook settles the last of the spec's defaults.
                    ber.curves[position].clone_from(&curve.spec);
                    curves.push(curve);
                }
            }
        }
        Ok(Self { spec, builds, designs, curves })
    }

    /// The spec that it runs.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The ids of every codebook that it uses or would build.
    pub fn codebook_ids(&self) -> Vec<String> {
        self.builds.ids()
    }

    /// The codebook with this id, if it uses one and has it.
    pub fn codebook(&self, id: &str) -> Option<&Arc<CodebookRecord>> {
        self.builds.find(id)
    }

    /// Takes from `library` the codebooks that it would otherwise build.
    pub fn reuse(&mut self, library: &Library) {
        self.builds.reuse(library);
    }

    /// The codebooks that it has made since this was last called.
    pub fn take_new_codebooks(&mut self) -> Vec<Arc<CodebookRecord>> {
        self.builds.take_new()
    }

    /// A unit that is worth running now, if there is one.
    pub fn next_unit(&mut self) -> Option<Unit> {
        let mut earliest: Option<(u64, usize, usize)> = None;
        let mut wanted = self.designs.clone();
        for (position, curve) in self.curves.iter_mut().enumerate() {
            if let Some(unit) = curve.annealing_unit(&self.builds) {
                return Some(unit);
            }
            // The point that has run least goes first, so that whole curves sharpen together.
            if let Some((batch, point)) = curve.least_advanced(&self.builds, &mut wanted) {
                earliest = earliest.into_iter().chain([(batch, position, point)]).min();
            }
        }
        if earliest.is_none_or(|(batch, ..)| batch >= BATCHES_BEFORE_DESIGNS)
            && let Some(unit) = wanted.into_iter().find_map(|build| self.builds.next_unit(build))
        {
            return Some(unit);
        }
        earliest.and_then(|(_, curve, point)| self.curves[curve].point_unit(point, &self.builds))
    }

    /// Takes in a unit's outcome. One that is already in, or no longer needed, changes nothing.
    pub fn fold(&mut self, id: UnitId, outcome: Outcome) {
        match (id, outcome) {
            (UnitId::Build { build, task }, Outcome::Candidate(candidate)) => {
                self.builds.fold(build, task, candidate);
            }
            (UnitId::Build { .. }, _) => {}
            (
                UnitId::Anneal { curve }
                | UnitId::Tune { curve, .. }
                | UnitId::Frames { curve, .. },
                outcome,
            ) => {
                if let Some(curve) = self.curves.get_mut(curve) {
                    curve.fold(id, outcome);
                }
            }
        }
    }

    /// Whether nothing is left to do.
    pub fn is_done(&self) -> bool {
        self.designs.iter().all(|build| self.builds.get(*build).is_some())
            && self.curves.iter().all(CurvePlan::is_done)
    }

    /// An estimate of the fraction of the work that is done. It can fall as estimates improve.
    pub fn progress(&self) -> f64 {
        let mut wanted = self.designs.clone();
        let mut costs: Vec<(f64, f64)> = Vec::new();
        for curve in &self.curves {
            costs.push(curve.cost(&mut wanted));
        }
        wanted.sort_unstable();
        wanted.dedup();
        costs.extend(wanted.into_iter().map(|build| self.builds.cost(build)));
        let (done, total) =
            costs.iter().fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1));
        if self.is_done() { 1.0 } else { (done / total.max(1.0)).min(0.99) }
    }

    /// What [`Self::restore`] needs to go on from here.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            revision: NUMERICS_REVISION,
            searches: self.builds.searches(),
            mappings: self.curves.iter().map(|curve| curve.annealed.clone()).collect(),
            points: self
                .curves
                .iter()
                .map(|curve| curve.points.iter().map(|p| p.progress.clone()).collect())
                .collect(),
        }
    }

    /// Goes on from a checkpoint of the same spec. One made by other numerics is passed over, so
    /// that the job starts again rather than mix two.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        if checkpoint.revision != NUMERICS_REVISION {
            return;
        }
        self.builds.restore(checkpoint.searches);
        for ((curve, mapping), points) in
            self.curves.iter_mut().zip(checkpoint.mappings).zip(checkpoint.points)
        {
            curve.annealed = mapping;
            curve
                .points
                .iter_mut()
                .zip(points)
                .for_each(|(point, progress)| point.restore(progress));
        }
    }
}
