//! A design as a tournament of short tasks.
//!
//! Each stage has some entrants, and each entrant a chain of slices. A slice's result depends
//! only on the recipe and the task, so the order in which results arrive changes nothing.

use serde::{Deserialize, Serialize};

use super::{Built, Recipe};
use crate::link::Precoders;

/// A codebook in the making.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Candidate {
    #[serde(with = "packed")]
    pub matrices: Precoders,
    /// What a method carries from slice to slice, so that the cuts between them change nothing.
    #[serde(with = "packed")]
    pub memory: Precoders,
    pub scales: Vec<f64>,
    /// Each part of the fresh samples, and on a set the same part of those trained on.
    pub measured: Vec<(MeanCost, Option<MeanCost>)>,
    /// Lower is better. It is set by a stage's last slice.
    pub score: f64,
    /// The training cost after each round.
    pub history: Vec<f64>,
}

impl Candidate {
    /// A candidate with no past.
    pub fn new(matrices: Precoders) -> Self {
        Self {
            matrices,
            memory: Precoders(Vec::new()),
            scales: Vec::new(),
            measured: Vec::new(),
            score: 0.0,
            history: Vec::new(),
        }
    }
}

/// The mean cost of some samples.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MeanCost {
    pub samples: u64,
    pub cost: f64,
}

impl MeanCost {
    /// The mean of `parts`, and its standard error from their spread. One part alone shows none,
    /// and the error is then the mean itself.
    pub fn mean(parts: impl Iterator<Item = Self>) -> (f64, f64) {
        let parts: Vec<Self> = parts.filter(|part| part.samples > 0).collect();
        let samples = parts.iter().map(|part| part.samples).sum::<u64>() as f64;
        let mean = parts.iter().map(|part| part.cost * part.samples as f64).sum::<f64>() / samples;
        // Ratios keep the squares of tiny costs in range.
        let size = mean.abs().max(f64::MIN_POSITIVE);
        let deviation = |part: &Self| (part.cost - mean) / size;
        let spread: f64 =
            parts.iter().map(|part| deviation(part) * deviation(part) * part.samples as f64).sum();
        (
            mean,
            if parts.len() > 1 {
                size * (spread / (parts.len() - 1) as f64 / samples).sqrt()
            } else {
                size
            },
        )
    }
}

/// Matrices as the text of their bytes, which is a third the size of their digits and far quicker.
mod packed {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::link::Precoders;
    use crate::matrix::{Cx, Matrix};
    use crate::packed::Packed;

    pub fn serialize<S: Serializer>(
        matrices: &Precoders,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let parts = matrices.0.iter().flatten().flat_map(|entry| [entry.re, entry.im]);
        let shape = matrices.0.first().map_or((1, 1), Matrix::shape);
        (shape, Packed(parts.flat_map(f64::to_le_bytes).collect())).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Precoders, D::Error> {
        let ((rows, columns), Packed(bytes)) =
            <((usize, usize), Packed)>::deserialize(deserializer)?;
        let pairs = bytes.as_chunks().0.as_chunks().0.iter();
        let entries: Vec<Cx> = pairs
            .map(|[re, im]| Cx::new(f64::from_le_bytes(*re), f64::from_le_bytes(*im)))
            .collect();
        let matrices = entries.chunks_exact((rows * columns).max(1));
        Ok(Precoders(
            matrices.map(|entries| Matrix::from_column_slice(rows, columns, entries)).collect(),
        ))
    }
}

/// The size of a stage.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub entrants: usize,
    pub slices: u64,
    /// Roughly the nanoseconds that a slice takes.
    pub slice_cost: f64,
}

/// A task's place in its search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TaskId {
    pub stage: usize,
    pub entrant: usize,
    pub slice: u64,
}

/// One slice of work.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub id: TaskId,
    /// Absent for a start's first slice.
    pub candidate: Option<Candidate>,
}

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
