//! The tasks that a design is cut into, and the state that passes from one to the next.

use serde::{Deserialize, Serialize};

use crate::link::Precoders;

/// The state of one entrant: a codebook that is still being improved.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Candidate {
    #[serde(with = "packed")]
    pub matrices: Precoders,
    /// What a method carries from slice to slice, so that the cuts between them change nothing.
    #[serde(with = "packed")]
    pub memory: Precoders,
    pub scales: Vec<f64>,
    /// For each batch: the cost on fresh samples and, on a channel set, on training samples.
    pub measured: Vec<(MeanCost, Option<MeanCost>)>,
    /// Lower is better. It is set by a stage's last slice.
    pub score: f64,
    /// The training cost after each round.
    pub history: Vec<f64>,
}

impl Candidate {
    /// A candidate with no optimiser state, score or history.
    pub fn new(matrices: Precoders) -> Self {
        Self { matrices, ..Self::default() }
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
        let freedom = parts.len() as f64 - 1.0;
        (mean, if freedom > 0.0 { size * (spread / freedom / samples).sqrt() } else { size })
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

/// The size of a stage: `entrants` candidates run side by side, each for `slices` tasks in turn.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub entrants: usize,
    pub slices: u64,
    /// Roughly the nanoseconds that a slice takes.
    pub slice_cost: f64,
}

impl Stage {
    /// Roughly the nanoseconds of all its slices.
    pub fn cost(&self) -> f64 {
        (self.entrants as u64 * self.slices) as f64 * self.slice_cost
    }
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
