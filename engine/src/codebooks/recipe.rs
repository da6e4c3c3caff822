//! Everything that determines a computed codebook.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{Built, Candidate, Covq, Packing, Stage, Task};
use crate::codebooks::Tables;
use crate::codebooks::search::Search;

use crate::work::{BuildCost, Building, Context, Work};

/// A recipe as JSON.
pub type Content = Box<RawValue>;

pub(super) fn content_of(recipe: &impl Serialize) -> Content {
    serde_json::value::to_raw_value(recipe).expect("a recipe has only text keys")
}

/// A codebook to compute. Equal recipes give equal codebooks.
pub trait Recipe: Send {
    /// All that determines it.
    fn content(&self) -> Content;

    /// Recipes of one family can share the codebook of the largest. This gives the family, and its size there.
    fn family(&self) -> Option<(Content, usize)> {
        None
    }

    fn estimate(&self) -> BuildCost;

    /// Starts on it, given any codebook that it builds on.
    fn start(self: Box<Self>, from: Option<Tables>) -> Box<dyn Building<Built>>;
}

/// The recipe of a listed codebook, which a [`Search`] finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ListedRecipe {
    Covq(Box<Covq>),
    Packing(Packing),
}

impl ListedRecipe {
    /// The stages of its search.
    pub fn stages(&self) -> Vec<Stage> {
        match self {
            Self::Covq(covq) => covq.stages(),
            Self::Packing(packing) => packing.stages(),
        }
    }

    /// The candidates, best first, from which the stage after `stage` takes its entrants in turn.
    pub(super) fn promote(&self, stage: usize, ranked: Vec<Candidate>) -> Vec<Candidate> {
        match self {
            Self::Covq(covq) => covq.promote(stage, ranked),
            Self::Packing(_) => ranked,
        }
    }

    /// The codebook from the last stage's candidates, best first.
    pub(super) fn finish(&self, ranked: Vec<Candidate>) -> Built {
        let (codebook, quality, notes, warnings) = match self {
            Self::Covq(covq) => {
                let (codebook, quality) = covq.finish(&ranked);
                let (notes, warnings) = (covq.notes(&quality), covq.warnings(&quality));
                (codebook, Some(quality), notes, warnings)
            }
            Self::Packing(packing) => (packing.finish(&ranked[0]), None, Vec::new(), Vec::new()),
        };
        Built { tables: Tables::Listed(codebook), quality, notes, warnings }
    }
}

impl Work for ListedRecipe {
    const NAME: &str = "listed";
    type Step = Task;
    type Outcome = Candidate;

    fn run(&self, task: Task, Context { isa, set, .. }: Context) -> Candidate {
        match self {
            Self::Covq(covq) => covq.run(isa, task, set),
            Self::Packing(packing) => packing.run(isa, task),
        }
    }
}

impl Recipe for ListedRecipe {
    fn content(&self) -> Content {
        content_of(self)
    }

    fn estimate(&self) -> BuildCost {
        let (entries, link_bytes) = match self {
            Self::Covq(covq) => {
                let problem = &covq.problem;
                (problem.count() * problem.dimension * problem.columns, problem.feedback.bytes())
            }
            Self::Packing(packing) => (packing.count * packing.dimension * packing.rank, 0),
        };
        let (stages, bytes) = (self.stages(), entries * size_of::<crate::matrix::Cx>());
        BuildCost {
            nanoseconds: stages.iter().map(Stage::cost).sum(),
            // A design holds a copy of its link, and so does its index rule.
            kept_bytes: bytes + 2 * link_bytes,
            // Each start has its velocity too, and a checkpoint holds both again as text.
            working_bytes: 5 * bytes * stages.iter().map(|stage| stage.entrants).max().unwrap_or(0),
        }
    }

    fn start(mut self: Box<Self>, from: Option<Tables>) -> Box<dyn Building<Built>> {
        if let Self::Covq(covq) = &mut *self
            && let (Some(start), Some(Tables::Listed(from))) = (&mut covq.start, from)
        {
            start.precoders = Some(from.precoders);
        }
        <dyn Building<_>>::of(Search::new(*self))
    }
}
