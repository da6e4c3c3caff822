//! A design as a tournament of short tasks.
//!
//! Each stage has some entrants, and each entrant a chain of slices. A slice's result depends
//! only on the recipe and the task, so the order in which results arrive changes nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Built, Candidate, ListedRecipe, Stage, Task, TaskId};
use crate::work::Build;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Entrant {
    candidate: Option<Candidate>,
    slices_done: u64,
    /// Whether its next slice has been handed out.
    is_out: bool,
}

/// What a checkpoint keeps of a search.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Standings {
    stage: usize,
    /// Empty until the first task is taken.
    entrants: Vec<Entrant>,
}

/// One design under way.
pub struct Search {
    recipe: Arc<ListedRecipe>,
    stages: Vec<Stage>,
    standings: Standings,
}

impl Search {
    pub fn new(recipe: ListedRecipe) -> Self {
        Self { stages: recipe.stages(), recipe: Arc::new(recipe), standings: Standings::default() }
    }
}

impl Build for Search {
    type Work = ListedRecipe;
    type Place = usize;
    type Saved = Standings;
    type Product = Built;

    fn next_unit(&mut self) -> Option<(usize, Arc<ListedRecipe>, Task)> {
        let Standings { stage, entrants } = &mut self.standings;
        entrants.resize_with(self.stages[*stage].entrants, Entrant::default);
        let free = entrants.iter_mut().enumerate().filter(|(_, entrant)| !entrant.is_out);
        let (position, entrant) = free.min_by_key(|(_, entrant)| entrant.slices_done)?;
        (entrant.slices_done < self.stages[*stage].slices).then(|| {
            entrant.is_out = true;
            let id = TaskId { stage: *stage, entrant: position, slice: entrant.slices_done };
            (position, self.recipe.clone(), Task { id, candidate: entrant.candidate.clone() })
        })
    }

    fn fold(&mut self, position: usize, result: Candidate) -> Option<Built> {
        let Standings { stage, entrants } = &mut self.standings;
        let slices_done = entrants[position].slices_done + 1;
        entrants[position] = Entrant { candidate: Some(result), slices_done, is_out: false };
        if entrants.iter().any(|entrant| entrant.slices_done < self.stages[*stage].slices) {
            return None;
        }
        let mut ranked: Vec<Candidate> = entrants.drain(..).filter_map(|e| e.candidate).collect();
        ranked.sort_by(|a, b| a.score.total_cmp(&b.score));
        let Some(next) = self.stages.get(*stage + 1) else {
            return Some(self.recipe.finish(ranked));
        };
        let admitted = self.recipe.promote(*stage, ranked).into_iter().cycle().take(next.entrants);
        entrants.extend(admitted.map(|c| Entrant { candidate: Some(c), ..Entrant::default() }));
        *stage += 1;
        None
    }

    fn save(&self) -> Standings {
        self.standings.clone()
    }

    fn resume(&mut self, saved: Standings) {
        self.standings = saved;
        self.standings.entrants.iter_mut().for_each(|entrant| entrant.is_out = false);
    }

    fn work_done(&self) -> f64 {
        let Standings { stage, entrants } = &self.standings;
        let slices: u64 = entrants.iter().map(|entrant| entrant.slices_done).sum();
        let earlier: f64 = self.stages[..*stage].iter().map(Stage::cost).sum();
        earlier + slices as f64 * self.stages[*stage].slice_cost
    }
}
