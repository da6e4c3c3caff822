//! The sizes of a stage and of a search, and their limits.

use serde::{Deserialize, Serialize};

/// The most bits of either index of a stage.
const MAX_BITS: StageBits = StageBits { a: 8, b: 11 };

/// The most subbands of a report.
pub const MAX_SUBBANDS: usize = 64;

/// The most partial reports that a search keeps. With the shortlist, they fill a ranking's 256 places.
pub const MAX_SURVIVORS: usize = 16;

/// The bits of a stage's two indices.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageBits {
    pub a: usize,
    pub b: usize,
}

impl StageBits {
    /// Why no stage has this size, if none does.
    pub fn fault(self) -> Option<String> {
        let StageBits { a, b } = MAX_BITS;
        (self.a > a || self.b > b || self.total() == 0).then(|| {
            format!(
                "has {} and {} bits; allowed: up to {a} for a and {b} for b, and not 0 for both",
                self.a, self.b
            )
        })
    }

    /// Those of both.
    pub fn total(self) -> usize {
        self.a + self.b
    }

    /// What a layer of `budget` bits uses of each of `stages`.
    ///
    /// The last may be cut to the first entries of its tables. One that would lose over a third of
    /// its bits is left out, as its gains are too large for so rough a choice.
    pub fn within(stages: impl IntoIterator<Item = Self>, mut budget: usize) -> Vec<Self> {
        let mut used = Vec::new();
        for stage in stages {
            if let Some(left) = budget.checked_sub(stage.total()) {
                budget = left;
                used.push(stage);
                continue;
            }
            if used.is_empty() {
                used.push(Self { a: stage.a.min(budget), b: budget.saturating_sub(stage.a) });
            } else if 3 * budget >= 2 * stage.total() {
                let a = (stage.a * budget).div_ceil(stage.total());
                used.push(Self { a, b: budget - a });
            }
            break;
        }
        used
    }
}
