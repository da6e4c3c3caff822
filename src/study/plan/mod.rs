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
mod report;
mod staging;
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
use super::unit::{Outcome, Unit, UnitId};

pub use super::set_record::RecordedSet;
use crate::spec::fields::Read;
use crate::spec::limits::Limits;
use crate::spec::{JobSpec, NamedCodebook, NamedSet, Spec, StoredInputs};
use blueprint::{Blueprint, Catalogue};
use curve::Curves;
use dependencies::{Dependencies, Saved};
pub use estimate::JobCost;
use pass::{Pass, PassProgress};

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
#[derive(Debug, Serialize, Deserialize)]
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
            encoder: record.encoder.clone(),
        };
        let named = codebooks.iter().map(|(name, record)| (name.clone(), codebook(record)));
        let stored = StoredInputs {
            codebooks: named.collect(),
            sets: sets.iter().map(|(name, record)| (name.clone(), set(record))).collect(),
        };
        let (spec, job) = spec.with_stored(&stored, limits)?;
        let (catalogue, mut dependencies) =
            (Catalogue { codebooks, sets, stored: &stored }, Dependencies::default());
        let (mut designs, mut curves) = (Vec::new(), None);
        match &*job {
            JobSpec::Design(links) => {
                for link in links {
                    designs.push(Blueprint::new(link, 0.0, catalogue, &mut dependencies)?);
                    dependencies.check_memory(limits)?;
                }
            }
            JobSpec::Curves(job) => {
                curves = Some(Curves::new(job, catalogue, &mut dependencies, limits)?)
            }
        }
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
        self.dependencies.codebook(self.dependencies.position(id)?)
    }

    /// The codebooks of a design job.
    fn designed_dependencies(&self) -> impl Iterator<Item = usize> {
        self.designs.iter().filter_map(|blueprint| blueprint.ranks[0].codebook)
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
    pub fn fold(&mut self, id: UnitId, outcome: Outcome) {
        match id {
            UnitId::Build { dependency, .. }
            | UnitId::Whole { dependency }
            | UnitId::Channels { dependency, .. } => {
                self.dependencies.fold(dependency, id, outcome)
            }
            UnitId::Tune { pass, .. } | UnitId::Frames { pass, .. } => {
                if let Some(curves) = &mut self.curves {
                    curves.fold(pass, id, outcome);
                }
            }
        }
    }

    /// Learns that a unit took `seconds`. That steers how batches are put into units, never the numbers.
    pub fn note_time(&mut self, id: UnitId, outcome: &Outcome, seconds: f64) {
        if let (UnitId::Frames { pass, batch }, Outcome::Tallies(tallies), Some(curves)) =
            (id, outcome, &mut self.curves)
            && let Some(pass) = curves.passes.get_mut(pass)
        {
            pass.note_time(batch, seconds / tallies.len() as f64);
        }
    }

    /// Whether nothing is left to do.
    pub fn is_done(&self) -> bool {
        self.designed_dependencies().all(|dependency| self.dependencies.is_ready(dependency))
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
