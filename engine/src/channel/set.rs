//! The parts of a channel set, and the order in which their samples are visited.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::shape::SetShape;
use crate::channel::models::Model;

/// One sample in this many is kept for testing.
const TEST_SHARE: usize = 5;

/// The runs of test samples under [`Split::Blocks`].
const PERIODS: usize = 5;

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

    /// The samples that it leaves out, if any.
    pub fn rest(self) -> Option<Self> {
        match self {
            Self::All => None,
            Self::Train => Some(Self::Test),
            Self::Test => Some(Self::Train),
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
    /// Every fifth of 25 equal runs.
    Blocks,
}

impl Split {
    pub const ALL: [Self; 3] = [Self::Blocks, Self::Random, Self::Tail];

    /// Whether it is the one that ids and `trained_on` leave out.
    pub fn is_random(&self) -> bool {
        *self == Self::Random
    }
}

/// Part of a set, in a fixed pseudo-random order: any stretch of it is a fair sample of the
/// whole, however the file was sorted. A drop stays whole and in order, and without drops each sample is one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Subset {
    pub id: String,
    pub shape: SetShape,
    pub part: Part,
    #[serde(default, skip_serializing_if = "Split::is_random")]
    pub split: Split,
    /// The training rows that [`Split::Blocks`] leaves out on each side of a run of test rows. It is
    /// at most [`Self::most_guard`].
    pub guard: usize,
    /// The runs of frequencies that each have their own targets, against which SGCS is scored.
    pub subbands: usize,
    /// The first users of each drop, which are all that it has of that drop.
    pub served: usize,
    /// Present if its users are followed through time by their model, whose set has only their first instant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moving: Option<Box<Moving>>,
}

/// A model with its motion, which can be drawn at any time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Moving {
    pub model: Model,
    /// The factor that gives its set a mean power of 1.
    pub scale: f32,
}

impl Subset {
    /// All of a set.
    pub fn whole(id: String, shape: SetShape) -> Self {
        let (part, split) = (Part::All, Split::Random);
        Self {
            id,
            shape,
            part,
            split,
            guard: 0,
            subbands: shape.frequencies,
            served: shape.users,
            moving: None,
        }
    }

    /// The guard that leaves a set of this many `samples` about half of its training rows.
    pub(super) fn most_guard(samples: usize) -> usize {
        samples / (TEST_SHARE * PERIODS)
    }

    /// The runs of drops that are shuffled together, their length in all, and the places in that
    /// order which it has.
    #[inline]
    fn layout(&self) -> ([Range<usize>; PERIODS], usize, Range<usize>) {
        let samples = self.shape.samples / self.shape.users;
        let guard = self.guard.div_ceil(self.shape.users).min(Self::most_guard(samples));
        let tested = samples.div_ceil(TEST_SHARE);
        let trained = samples - tested;
        let only = |rows: Range<usize>, places| {
            ([rows.clone(), 0..0, 0..0, 0..0, 0..0], rows.len(), places)
        };
        match (self.split, self.part) {
            (_, Part::All) => only(0..samples, 0..samples),
            (Split::Random, Part::Train) => only(0..samples, tested..samples),
            (Split::Random, Part::Test) => only(0..samples, 0..tested),
            (Split::Tail, Part::Train) => only(0..trained, 0..trained),
            (Split::Tail, Part::Test) => only(trained..samples, 0..tested),
            (Split::Blocks, part) => {
                // Each period has its share of the training rows, and then of the test rows.
                let after = |trains, tests| trained * trains / PERIODS + tested * tests / PERIODS;
                let runs = std::array::from_fn(|at| match part {
                    Part::Test => after(at + 1, at)..after(at + 1, at + 1),
                    _ => after(at, at) + guard * at.min(1)..after(at + 1, at) - guard,
                });
                let count = runs.iter().map(Range::len).sum();
                (runs, count, 0..count)
            }
        }
    }

    /// Its number of samples.
    pub fn count(&self) -> u64 {
        (self.layout().2.len() * self.served) as u64
    }

    /// The sample of the set at `position`. Past the end, the order repeats.
    pub fn sample(&self, position: u64) -> usize {
        let (runs, length, places) = self.layout();
        let (drop, user) =
            (position / self.served as u64, (position % self.served as u64) as usize);
        let mut at = shuffled(places.start + (drop % places.len() as u64) as usize, length);
        for run in runs {
            if at < run.len() {
                return (run.start + at) * self.shape.users + user;
            }
            at -= run.len();
        }
        unreachable!("a shuffle stays under the length of the runs")
    }

    /// The position of `sample`, if it has that one.
    pub fn position(&self, sample: usize) -> Option<usize> {
        let (runs, length, places) = self.layout();
        let (drop, user) = (sample / self.shape.users, sample % self.shape.users);
        let run = runs.iter().position(|run| run.contains(&drop))?;
        let before: usize = runs[..run].iter().map(Range::len).sum();
        let place = unshuffled(before + drop - runs[run].start, length);
        (places.contains(&place) && user < self.served)
            .then(|| (place - places.start) * self.served + user)
    }

    /// Its samples in the set's own order, which is that of an export.
    pub fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        let own = self.clone();
        (0..self.shape.samples).filter(move |row| own.position(*row).is_some())
    }

    /// Where something that is kept for each of its samples lies: by the set's order for a whole
    /// set, which serves any part of it, and else by its position.
    pub fn slot(&self, sample: usize) -> Option<usize> {
        if self.part == Part::All { Some(sample) } else { self.position(sample) }
    }

    /// The other side of its split; or itself, if it is the whole set.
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
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn samples(samples: usize, part: Part, split: Split, guard: usize) -> Vec<usize> {
        let shape = SetShape::new(samples, 1, 1, 1);
        let subset = Subset { part, split, guard, ..Subset::whole(String::new(), shape) };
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
    fn a_split_keeps_drops_whole_and_serves_their_first_users() {
        let shape = SetShape { users: 4, ..SetShape::new(200, 1, 1, 1) };
        for (split, part) in
            Split::ALL.into_iter().flat_map(|split| Part::ALL.map(|part| (split, part)))
        {
            let subset = Subset { part, split, served: 3, ..Subset::whole(String::new(), shape) };
            let expected =
                samples(50, part, split, 0).into_iter().flat_map(|drop| 4 * drop..4 * drop + 3);
            for (position, row) in expected.enumerate() {
                assert_eq!(
                    (subset.sample(position as u64), subset.position(row)),
                    (row, Some(position))
                );
            }
            assert_eq!(subset.rows().count() as u64, subset.count());
        }
    }

    #[test]
    fn the_test_part_is_spread_over_the_file() {
        let tested = samples(50_000, Part::Test, Split::Random, 0);
        for tenth in 0..10 {
            let seen = tested.iter().filter(|sample| *sample / 5000 == tenth).count();
            assert!(seen.abs_diff(1000) < 110, "{seen}");
        }
    }

    #[test]
    fn blocks_test_on_every_fifth_of_25_runs_and_train_outside_their_guard() {
        for guard in [0, 3, Subset::most_guard(1000)] {
            let is_tested = |row: &usize| row / 40 % 5 == 4;
            let is_far = |row: &usize| {
                !(row.saturating_sub(guard)..=row + guard).any(|near| is_tested(&near))
            };
            let sorted = |part| BTreeSet::from_iter(samples(1000, part, Split::Blocks, guard));
            assert!(sorted(Part::Test).into_iter().eq((0..1000).filter(is_tested)));
            assert!(sorted(Part::Train).into_iter().eq((0..1000).filter(is_far)));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_parts_hold_each_sample_once(count in 2..3000usize, split in 0..3usize) {
            let split = Split::ALL[split];
            let [train, test] = [Part::Train, Part::Test].map(|part| samples(count, part, split, 0));
            prop_assert_eq!(test.len(), count.div_ceil(5));
            prop_assert!(split != Split::Tail || train.iter().max() < test.iter().min());
            prop_assert!(2 * samples(count, Part::Train, split, Subset::most_guard(count)).len() >= train.len());
            let mut both = [train, test].concat();
            both.sort_unstable();
            prop_assert!(both.into_iter().eq(0..count));
        }
    }
}
