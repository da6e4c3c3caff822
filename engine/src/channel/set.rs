//! The parts of a channel set, and the order in which their samples are visited.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::shape::SetShape;

/// One sample in this many is kept for testing.
const TEST_SHARE: usize = 5;

/// A side of a set's fixed split, or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    All,
    Train,
    Test,
}

impl Part {
    /// The places that it has in the visiting order of a set of this many `samples`.
    pub fn places(self, samples: usize) -> Range<usize> {
        let tested = samples.div_ceil(TEST_SHARE);
        match self {
            Self::All => 0..samples,
            Self::Train => tested..samples,
            Self::Test => 0..tested,
        }
    }

    /// The share of a large set's samples that it holds.
    pub fn share(self) -> f64 {
        let tested = 1.0 / TEST_SHARE as f64;
        match self {
            Self::All => 1.0,
            Self::Train => 1.0 - tested,
            Self::Test => tested,
        }
    }
}

/// Part of a set, in a fixed pseudo-random order: any stretch of it is a fair sample of the
/// whole, however the file was sorted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Subset {
    pub id: String,
    pub shape: SetShape,
    pub part: Part,
}

impl Subset {
    fn places(&self) -> Range<usize> {
        self.part.places(self.shape.samples)
    }

    /// Its number of samples.
    pub fn count(&self) -> u64 {
        self.places().len() as u64
    }

    /// The sample of the set at `position`. Past the end, the order repeats.
    pub fn sample(&self, position: u64) -> usize {
        shuffled(self.places().start + (position % self.count()) as usize, self.shape.samples)
    }

    /// The samples that it leaves out; or itself, if it is the whole set.
    pub fn held_out(&self) -> Self {
        let part = match self.part {
            Part::All => Part::All,
            Part::Train => Part::Test,
            Part::Test => Part::Train,
        };
        Self { part, ..self.clone() }
    }
}

/// A permutation of `0..count` that needs no table: a Feistel network on the next power of four,
/// applied until it lands in range. Stored designs rely on it never changing.
fn shuffled(place: usize, count: usize) -> usize {
    let half = count.next_power_of_two().ilog2().div_ceil(2).max(1);
    let mut value = place as u64;
    loop {
        let (mut high, mut low) = (value >> half, value & ((1 << half) - 1));
        for round in 1..=4 {
            let mixed = (low + (round << 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
            (high, low) = (low, high ^ mixed >> (64 - half));
        }
        value = high << half | low;
        if value < count as u64 {
            return value as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn samples(samples: usize, part: Part) -> Vec<usize> {
        let shape = SetShape { samples, frequencies: 1, receive_antennas: 1, antennas: 1 };
        let subset = Subset { id: String::new(), shape, part };
        (0..subset.count()).map(|position| subset.sample(position)).collect()
    }

    #[test]
    fn the_test_part_is_spread_over_the_file() {
        let tested = samples(50_000, Part::Test);
        for tenth in 0..10 {
            let seen = tested.iter().filter(|sample| *sample / 5000 == tenth).count();
            assert!(seen.abs_diff(1000) < 110, "{seen}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_parts_hold_each_sample_once(count in 2..3000usize) {
            let (train, test) = (samples(count, Part::Train), samples(count, Part::Test));
            prop_assert_eq!(test.len(), count.div_ceil(5));
            let mut both = [train, test].concat();
            both.sort_unstable();
            prop_assert!(both.into_iter().eq(0..count));
        }
    }
}
