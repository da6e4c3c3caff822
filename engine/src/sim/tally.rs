//! Sums over frames. Batches fill them, and a point adds them up in order.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use super::quantity::Quantity;
use crate::channel::ChannelSet;
use crate::sample_array::SampleArray;
use crate::simd::{Key, LANES};

/// A set's samples are counted in this many bins, whose spread shows how much the set can tell.
const BINS: u64 = 256;

/// A run of frames. Where a frame serves several users, it counts their channels.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub key: Key,
    /// Where the point started among a set's samples.
    pub first_sample: u64,
    /// The point's frames before this batch.
    pub earlier_frames: u64,
    pub frames: u64,
    /// The samples of the link's channel, if that is a set.
    pub set: Option<&'a Arc<ChannelSet>>,
    /// The precoders of a [`crate::schemes::Given`].
    pub given: Option<&'a ChannelSet>,
}

impl Batch<'_> {
    /// The position of its first frame: among a set's samples, or among a rate's draws.
    pub fn position(&self) -> u64 {
        self.first_sample + self.earlier_frames
    }
}

/// Sums over frames of a value that is never negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sums {
    pub sum: f64,
    pub squares: f64,
    /// The most in any one frame.
    pub largest: f64,
}

impl Sums {
    /// The sums of `frames` that each have this `value`.
    pub fn of_equal(value: f64, frames: f64) -> Self {
        Self {
            sum: value * frames,
            squares: value * value * frames,
            largest: if frames > 0.0 { value } else { 0.0 },
        }
    }

    /// Adds one frame's value.
    pub fn record(&mut self, value: f64) {
        self.merge(Self { sum: value, squares: value * value, largest: value });
    }

    /// Adds more frames.
    pub fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.squares += other.squares;
        self.largest = self.largest.max(other.largest);
    }

    /// The number of equal frames that would tell as much: `(sum x)^2 / sum x^2`.
    pub fn effective_frames(&self) -> f64 {
        if self.squares > 0.0 { self.sum * self.sum / self.squares } else { 0.0 }
    }
}

/// [`Sums`] for each lane, which vector instructions can add to.
#[derive(Clone, Copy, Default)]
pub struct LaneSums {
    sum: [f64; LANES],
    squares: [f64; LANES],
    largest: [f64; LANES],
}

impl LaneSums {
    /// Adds the first `frames` of `values`.
    #[inline(always)]
    pub fn record(&mut self, mut values: [f64; LANES], frames: usize) {
        if frames < LANES {
            values[frames..].fill(0.0);
        }
        for (lane, value) in values.into_iter().enumerate() {
            self.sum[lane] += value;
            self.squares[lane] += value * value;
            self.largest[lane] =
                if value > self.largest[lane] { value } else { self.largest[lane] };
        }
    }

    /// The sums over all lanes.
    pub fn total(&self) -> Sums {
        let largest = self.largest.into_iter().fold(0.0, f64::max);
        Sums { sum: self.sum.iter().sum(), squares: self.squares.iter().sum(), largest }
    }
}

/// What some frames measured. Index it by a quantity for that one's sums.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub frames: u64,
    sums: SumsByQuantity,
    /// When a set's samples are reused: the frames and wrong bits of each bin of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bins: Vec<[u64; 2]>,
    /// The rates that users got, if their distribution is asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rates: Option<Histogram>,
    /// What a batch keeps of each sample, if that is asked for. [`Self::merge`] leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<Box<Kept>>,
}

/// Each sample's outcome at one point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kept {
    /// Its `rate` has a row for each sample that was measured, and the others may have more.
    pub own: Vec<SampleArray>,
    /// What is the same at every point. Only the first tally of a batch has these.
    pub shared: Vec<SampleArray>,
}

/// The sums of every quantity. In JSON, those that were never added to are left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<Quantity, Sums>", into = "BTreeMap<Quantity, Sums>")]
struct SumsByQuantity([Sums; Quantity::ALL.len()]);

impl From<BTreeMap<Quantity, Sums>> for SumsByQuantity {
    fn from(named: BTreeMap<Quantity, Sums>) -> Self {
        Self(std::array::from_fn(|at| named.get(&Quantity::ALL[at]).copied().unwrap_or_default()))
    }
}

impl From<SumsByQuantity> for BTreeMap<Quantity, Sums> {
    fn from(SumsByQuantity(sums): SumsByQuantity) -> Self {
        Quantity::ALL
            .iter()
            .copied()
            .zip(sums)
            .filter(|(_, sums)| *sums != Sums::default())
            .collect()
    }
}

impl Index<Quantity> for Tally {
    type Output = Sums;

    fn index(&self, quantity: Quantity) -> &Sums {
        &self.sums.0[quantity as usize]
    }
}

impl IndexMut<Quantity> for Tally {
    fn index_mut(&mut self, quantity: Quantity) -> &mut Sums {
        &mut self.sums.0[quantity as usize]
    }
}

impl Tally {
    /// A tally of this many frames, whose sums are still to be set.
    pub fn of_frames(frames: u64) -> Self {
        Self { frames, ..Self::default() }
    }

    /// Adds frames with these numbers of wrong bits. Integer sums let it run on vectors.
    #[inline(always)]
    pub fn record_counts(&mut self, counts: &[u32]) {
        let (mut errors, mut squares, mut erring, mut largest) = (0_u32, 0_u32, 0_u32, 0);
        for &count in counts {
            errors = errors.wrapping_add(count);
            squares = squares.wrapping_add(count.wrapping_mul(count));
            erring += count.min(1);
            largest = count.max(largest);
        }
        let (mut errors, mut squares) = (f64::from(errors), f64::from(squares));
        // Long frames with many errors overflow a word.
        if counts.len() as f64 * f64::from(largest) * f64::from(largest) > u32::MAX.into() {
            let counts = counts.iter().copied().map(f64::from);
            (errors, squares) = (counts.clone().sum(), counts.map(|count| count * count).sum());
        }
        self.frames += counts.len() as u64;
        self[Quantity::BitErrors].merge(Sums { sum: errors, squares, largest: largest.into() });
        self[Quantity::FrameErrors].merge(Sums::of_equal(1.0, erring.into()));
    }

    /// Notes the wrong bits of frames on the samples from `position` on, in a set of `samples`.
    pub fn record_samples(&mut self, position: u64, samples: u64, errors: &[u32]) {
        self.bins.resize(samples.min(BINS) as usize, [0; 2]);
        for (position, &errors) in (position..).zip(errors) {
            let bin = &mut self.bins[(position % samples % BINS) as usize];
            *bin = [bin[0] + 1, bin[1] + u64::from(errors)];
        }
    }

    /// Adds a later batch.
    pub fn merge(&mut self, batch: &Self) {
        self.frames += batch.frames;
        self.sums.0.iter_mut().zip(batch.sums.0).for_each(|(sums, more)| sums.merge(more));
        match (&mut self.rates, &batch.rates) {
            (Some(rates), Some(more)) => rates.merge(more),
            (None, more) => self.rates.clone_from(more),
            (Some(_), None) => {}
        }
        self.bins.resize(batch.bins.len(), [0; 2]);
        for (bin, more) in self.bins.iter_mut().zip(&batch.bins) {
            *bin = [bin[0] + more[0], bin[1] + more[1]];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_summed_exactly_on_both_sides_of_a_word() {
        for largest in [1, 2896, 2897, 65_536, 4_000_000] {
            let counts: Vec<u32> = (0..512).map(|at| if at == 7 { 0 } else { largest }).collect();
            let (mut together, mut singly) = (Tally::default(), Tally::default());
            together.record_counts(&counts);
            for &count in &counts {
                singly[Quantity::BitErrors].record(count.into());
                singly[Quantity::FrameErrors].record(count.min(1).into());
            }
            assert_eq!(together, Tally { frames: 512, ..singly });
        }
    }
}
