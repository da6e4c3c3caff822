//! The kinds of stage in training, with their steps and samples.

/// The steps in a round, after each of which the history gains an entry.
pub const ROUND_STEPS: u64 = 20;

/// A stage of descent.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub steps: u64,
    /// Groups of 16 samples a step.
    pub groups: usize,
    /// The step size at the first step and at the last.
    pub rates: (f64, f64),
}

/// Samples split into `count` equal parts of `groups` groups of 16, so that a part fits in a slice.
#[derive(Clone, Copy, Debug)]
pub struct SampleSplit {
    pub count: u64,
    pub groups: usize,
}

/// What a stage does.
#[derive(Clone, Copy, Debug)]
pub enum Phase {
    /// Descent from a start, while the feedback error rate moves to its true value.
    Explore(Schedule),
    /// Further descent of the best entrants, at the true error rate.
    Refine(Schedule),
    /// Descent of copies, which are then averaged.
    Polish(Schedule),
    /// The paper's algorithm, whose every step takes all these parts.
    Printed(SampleSplit),
    /// Annealing of the indices.
    Reorder,
    /// Scoring every entrant on the same samples.
    Rank(SampleSplit),
    /// Scoring the winner on fresh samples, each entrant on its own.
    Measure(SampleSplit),
}
