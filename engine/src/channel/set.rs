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
    /// From the largest to the smallest.
    pub const ALL: [Self; 3] = [Self::All, Self::Train, Self::Test];
    /// The places that it has in the visiting order of a set of this many `samples`.
    pub fn places(self, samples: usize) -> Range<usize> {
        let tested = samples.div_ceil(TEST_SHARE);
        match self {
            Self::All => 0..samples,
            Self::Train => tested..samples,
            Self::Test => 0..tested,
        }
    }

    /// The samples that it leaves out, if any.
    pub fn rest(self) -> Option<Self> {
        match self {
            Self::All => None,
            Self::Train => Some(Self::Test),
            Self::Test => Some(Self::Train),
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

/// Which of a set's samples are kept for testing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Split {
    /// Some from all over the set.
    #[default]
    Random,
    /// Its last ones.
    Tail,
}

impl Split {
    /// Whether it is the default, which ids leave out.
    pub fn is_random(&self) -> bool {
        *self == Self::Random
    }
}

/// Part of a set, in a fixed pseudo-random order: any stretch of it is a fair sample of the
/// whole, however the file was sorted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Subset {
    pub id: String,
    pub shape: SetShape,
    pub part: Part,
    #[serde(default, skip_serializing_if = "Split::is_random")]
    pub split: Split,
    /// The runs of frequencies that each have their own targets, against which SGCS is scored.
    pub subbands: usize,
}

impl Subset {
    /// All of a set.
    pub fn whole(id: String, shape: SetShape) -> Self {
        Self { id, shape, part: Part::All, split: Split::Random, subbands: shape.frequencies }
    }

    /// The rows that are shuffled, and the places in that order which it has.
    fn places(&self) -> (Range<usize>, Range<usize>) {
        let (samples, count) = (self.shape.samples, self.count() as usize);
        match (self.split, self.part) {
            (Split::Tail, Part::Train) => (0..count, 0..count),
            (Split::Tail, Part::Test) => (samples - count..samples, 0..count),
            _ => (0..samples, self.part.places(samples)),
        }
    }

    /// Its number of samples.
    pub fn count(&self) -> u64 {
        self.part.places(self.shape.samples).len() as u64
    }

    /// The sample of the set at `position`. Past the end, the order repeats.
    pub fn sample(&self, position: u64) -> usize {
        let (rows, places) = self.places();
        rows.start + shuffled(places.start + (position % places.len() as u64) as usize, rows.len())
    }

    /// The position of `sample`, if it has that one.
    pub fn position(&self, sample: usize) -> Option<usize> {
        let (rows, places) = self.places();
        let place = rows.contains(&sample).then(|| unshuffled(sample - rows.start, rows.len()))?;
        places.contains(&place).then(|| place - places.start)
    }

    /// Its samples in the set's own order, which is that of an export.
    pub fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        let own = self.clone();
        (0..self.shape.samples)
            .filter(move |row| own.part == Part::All || own.position(*row).is_some())
    }

    /// Where something that is kept for each of its samples lies: by the set's order for a whole
    /// set, which serves any part of it, and else by its position.
    pub fn slot(&self, sample: usize) -> Option<usize> {
        if self.part == Part::All { Some(sample) } else { self.position(sample) }
    }

    /// The samples that it leaves out; or itself, if it is the whole set.
    pub fn held_out(&self) -> Self {
        Self { part: self.part.rest().unwrap_or(Part::All), ..self.clone() }
    }
}

/// A permutation of `0..count` that needs no table: a Feistel network on the next power of four,
/// applied until it lands in range. Stored designs rely on it never changing.
fn shuffled(place: usize, count: usize) -> usize {
    walk(place, count, |halves, bits| {
        (1..=ROUNDS).fold(halves, |(high, low), round| (low, high ^ mix(low, round, bits)))
    })
}

/// The inverse of [`shuffled`].
fn unshuffled(sample: usize, count: usize) -> usize {
    walk(sample, count, |halves, bits| {
        (1..=ROUNDS).rev().fold(halves, |(high, low), round| (low ^ mix(high, round, bits), high))
    })
}

const ROUNDS: u64 = 4;

/// A hash of `half`, of this many `bits`.
fn mix(half: u64, round: u64, bits: u32) -> u64 {
    let mixed = (half + (round << 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> (64 - bits)
}

/// Applies `network` to the two halves of `start`, given the bits of each, until that is under `count`.
fn walk(start: usize, count: usize, network: impl Fn((u64, u64), u32) -> (u64, u64)) -> usize {
    let bits = count.next_power_of_two().ilog2().div_ceil(2).max(1);
    let mut value = start as u64;
    loop {
        let (high, low) = network((value >> bits, value & ((1 << bits) - 1)), bits);
        value = high << bits | low;
        if value < count as u64 {
            return value as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn samples(samples: usize, part: Part, split: Split) -> Vec<usize> {
        let shape = SetShape { samples, frequencies: 1, receive_antennas: 1, antennas: 1 };
        let subset = Subset { part, split, ..Subset::whole(String::new(), shape) };
        let visited: Vec<usize> =
            (0..subset.count()).map(|position| subset.sample(position)).collect();
        assert!(
            visited
                .iter()
                .enumerate()
                .all(|(position, row)| subset.position(*row) == Some(position))
        );
        assert_eq!(subset.rows().count(), visited.len());
        visited
    }

    #[test]
    fn the_test_part_is_spread_over_the_file() {
        let tested = samples(50_000, Part::Test, Split::Random);
        for tenth in 0..10 {
            let seen = tested.iter().filter(|sample| *sample / 5000 == tenth).count();
            assert!(seen.abs_diff(1000) < 110, "{seen}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_parts_hold_each_sample_once(count in 2..3000usize, is_tail: bool) {
        let split = if is_tail { Split::Tail } else { Split::Random };
        let (train, test) = (samples(count, Part::Train, split), samples(count, Part::Test, split));
        prop_assert_eq!(test.len(), count.div_ceil(5));
        prop_assert!(!is_tail || train.iter().max() < test.iter().min());
        let mut both = [train, test].concat();
            both.sort_unstable();
            prop_assert!(both.into_iter().eq(0..count));
        }
    }
}
