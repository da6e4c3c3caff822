//! A job as a source of work units and a sink for their outcomes.
//!
//! Outcomes are folded in a fixed order, and every decision looks only at what has been folded.
//! So threads, restarts and repeated deliveries cannot change a number.

mod blueprint;
mod curve;
mod dependencies;
mod estimate;
mod generation;
mod keeping;
mod pass;
mod planner;
mod report;
mod stopping;
#[cfg(test)]
mod tests;
mod trial;

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::NUMERICS_REVISION;
use super::library::{CodebookRecord, Library};
use super::set_record::SetRecord;
use super::unit::{Unit, UnitId};
use crate::spec::fields::Read;
use crate::spec::limits::Limits;
use crate::spec::{JobSpec, NamedCodebook, NamedSet, Spec, StoredInputs};
use crate::study::plan::planner::Planner;
use crate::study::unit::unreadable;
use crate::work::Envelope;
use blueprint::Blueprint;
use curve::Curves;
use dependencies::{Dependencies, Saved};
use pass::{Pass, PassProgress};

pub use super::set_record::RecordedSet;
pub use estimate::JobCost;
pub use generation::Drawing;

/// Dependencies wait only for each point's first few batches, which are quick and draw a first curve.
const BATCHES_BEFORE_DEPENDENCIES: u64 = 9;

/// Channel sets, by the names that a spec gives them.
pub type Sets = HashMap<String, Arc<SetRecord>>;

/// A job under way.
pub struct Plan {
    spec: Spec,
    job: Arc<JobSpec>,
    dependencies: Dependencies,
    /// For a design job, what each `rho` needs.
    designs: Vec<Blueprint>,
    /// Absent in a design job.
    curves: Option<Curves>,
}

/// All that a plan has folded, apart from finished codebooks and sets.
#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    revision: u32,
    dependencies: Vec<Saved>,
    passes: Vec<PassProgress>,
}

impl Plan {
    /// Plans `spec`. `codebooks` and `sets` hold those that it names.
    pub fn new(spec: Spec, codebooks: &Library, sets: &Sets, limits: &Limits) -> Read<Self> {
        let set = |record: &SetRecord| NamedSet {
            shape: record.summary.shape,
            origin: record.origin(),
            findings: record.findings.clone(),
            given: record.given.clone(),
            index: record.index.clone().map(crate::spec::SetIndex::new),
        };
        let codebook = |record: &CodebookRecord| NamedCodebook {
            trained_on: record.trained_on.clone(),
            precoders: record.precoders.clone(),
            staged: record.staged.clone(),
            joint: record.joint.clone(),
            encoder: record.encoder.clone(),
        };
        let named = codebooks.iter().map(|(name, record)| (name.clone(), codebook(record)));
        let stored = StoredInputs {
            codebooks: named.collect(),
            sets: sets.iter().map(|(name, record)| (name.clone(), set(record))).collect(),
        };
        let (spec, job) = spec.with_stored(&stored, limits)?;
        let mut planner = Planner::new(codebooks, sets, &stored, limits);
        let (designs, curves) = match &*job {
            JobSpec::Design(links) => {
                planner.is_design_job = true;
                (links.iter().map(|link| planner.blueprint(link, 0.0)).collect::<Read<_>>()?, None)
            }
            JobSpec::Curves(job) => (Vec::new(), Some(Curves::new(job, &mut planner)?)),
        };
        let dependencies = planner.dependencies;
        let plan = Self { spec, job, dependencies, designs, curves };
        plan.check_keeping(limits)?;
        plan.check_memory(limits).map(|()| plan)
    }

    /// The spec that it runs.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The codebook with this id, if it uses one and has it.
    pub fn codebook(&self, id: &str) -> Option<&Arc<CodebookRecord>> {
        self.dependencies.products.codebook(self.dependencies.position(id)?)
    }

    /// The codebooks of a design job.
    fn designed_dependencies(&self) -> impl Iterator<Item = usize> {
        self.designs.iter().filter_map(|blueprint| blueprint.ranks()[0].codebook())
    }

    fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.curves.iter().flat_map(|curves| &curves.passes)
    }

    /// A unit that is worth running now, if there is one.
    pub fn next_unit(&mut self) -> Option<Unit> {
        let mut wanted: Vec<usize> = self.designed_dependencies().collect();
        // The pass that has run least goes first, so that whole curves sharpen together.
        let curves = self.curves.as_ref();
        let earliest = curves.and_then(|all| all.least_advanced(&self.dependencies, &mut wanted));
        if earliest.is_none_or(|(batch, ..)| batch >= BATCHES_BEFORE_DEPENDENCIES)
            && let Some(unit) =
                wanted.into_iter().find_map(|dependency| self.dependencies.next_unit(dependency))
        {
            return Some(unit);
        }
        self.curves.as_mut()?.unit(earliest?.1, &self.dependencies)
    }

    /// Takes in a unit's outcome. One that is already in, or no longer needed, changes nothing.
    /// The `seconds` that it took steer how batches are put into units, never the numbers.
    pub fn fold(&mut self, id: UnitId, outcome: Envelope, seconds: f64) -> Result<(), String> {
        let folded = match (id, &mut self.curves) {
            (UnitId::Dependency(position, number), _) => {
                self.dependencies.fold(position, number, outcome)
            }
            (UnitId::Pass(pass, batch), Some(curves)) => {
                outcome.open().map(|outcome| curves.fold(pass, batch, outcome, seconds))
            }
            (UnitId::Pass(..), None) => Ok(()),
        };
        folded.map_err(unreadable)
    }

    /// Whether nothing is left to do.
    pub fn is_done(&self) -> bool {
        self.designed_dependencies()
            .all(|dependency| self.dependencies.products.is_ready(dependency))
            && self.passes().all(Pass::is_done)
    }

    /// Roughly the nanoseconds of work done, and in all.
    fn cost(&self) -> (f64, f64) {
        let mut wanted: Vec<usize> = self.designed_dependencies().collect();
        let passes = self.curves.as_ref().map_or((0.0, 0.0), |curves| curves.cost(&mut wanted));
        let dependencies = self.dependencies.cost(wanted);
        (passes.0 + dependencies.0, passes.1 + dependencies.1)
    }

    /// An estimate of the fraction of the work that is done. It can fall as estimates improve.
    pub fn progress(&self) -> f64 {
        let (done, total) = self.cost();
        if self.is_done() { 1.0 } else { (done / total.max(1.0)).min(0.99) }
    }

    /// What [`Self::restore`] needs to go on from here.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            revision: NUMERICS_REVISION,
            dependencies: self.dependencies.save(),
            passes: self.passes().map(|pass| pass.progress.clone()).collect(),
        }
    }

    /// Goes on from a checkpoint of the same spec. One made by other numerics is passed over, so
    /// that the job starts again rather than mix two.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        if checkpoint.revision != NUMERICS_REVISION {
            return;
        }
        self.dependencies.restore(checkpoint.dependencies);
        let passes = self.curves.iter_mut().flat_map(|curves| &mut curves.passes);
        passes.zip(checkpoint.passes).for_each(|(pass, progress)| pass.restore(progress));
    }
}
