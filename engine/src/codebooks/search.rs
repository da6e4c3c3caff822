//! A design as a tournament of short tasks.
//!
//! Each stage has some entrants, and each entrant a chain of slices. A slice's result depends
//! only on the recipe and the task, so the order in which results arrive changes nothing.

use serde::{Deserialize, Serialize};

use super::{Built, Candidate, Recipe, Stage, Task, TaskId};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Entrant {
    candidate: Option<Candidate>,
    slices_done: u64,
    /// Not saved, so a resumed search hands the slice out again.
    #[serde(skip)]
    is_out: bool,
}

/// The state of one design.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Search {
    stage: usize,
    /// Empty until the first task is taken.
    entrants: Vec<Entrant>,
}

impl Search {
    /// A task that can run now, if there is one.
    pub fn next_task(&mut self, stages: &[Stage]) -> Option<Task> {
        let stage = stages[self.stage];
        self.entrants.resize_with(stage.entrants, Entrant::default);
        let free = self.entrants.iter_mut().enumerate().filter(|(_, entrant)| !entrant.is_out);
        let (position, entrant) = free.min_by_key(|(_, entrant)| entrant.slices_done)?;
        (entrant.slices_done < stage.slices).then(|| {
            entrant.is_out = true;
            let id = TaskId { stage: self.stage, entrant: position, slice: entrant.slices_done };
            Task { id, candidate: entrant.candidate.clone() }
        })
    }

    /// Takes in a task's result, unless it is already in. Returns the codebook after the last.
    pub fn fold(&mut self, recipe: &Recipe, id: TaskId, result: Candidate) -> Option<Built> {
        let entrant = self.entrants.get_mut(id.entrant)?;
        if (self.stage, entrant.slices_done) != (id.stage, id.slice) {
            return None;
        }
        *entrant = Entrant { candidate: Some(result), slices_done: id.slice + 1, is_out: false };
        let stages = recipe.stages();
        if self.entrants.iter().any(|entrant| entrant.slices_done < stages[self.stage].slices) {
            return None;
        }
        let mut ranked: Vec<Candidate> =
            self.entrants.drain(..).filter_map(|e| e.candidate).collect();
        ranked.sort_by(|a, b| a.score.total_cmp(&b.score));
        let Some(next) = stages.get(self.stage + 1) else { return Some(recipe.finish(ranked)) };
        let admitted = recipe.promote(self.stage, ranked).into_iter().cycle().take(next.entrants);
        self.entrants
            .extend(admitted.map(|c| Entrant { candidate: Some(c), ..Entrant::default() }));
        self.stage += 1;
        None
    }

    /// Roughly the nanoseconds of work done, and in all.
    pub fn cost(&self, stages: &[Stage]) -> (f64, f64) {
        let whole =
            |stage: &Stage| (stage.entrants as u64 * stage.slices) as f64 * stage.slice_cost;
        let slices: u64 = self.entrants.iter().map(|entrant| entrant.slices_done).sum();
        let earlier: f64 = stages[..self.stage].iter().map(whole).sum();
        (earlier + slices as f64 * stages[self.stage].slice_cost, stages.iter().map(whole).sum())
    }
}
