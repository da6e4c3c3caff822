//! Sums over frames. Batches fill them, and a point adds them up in order.

use serde::{Deserialize, Serialize};

/// A set's samples are counted in this many bins, whose spread shows how much the set can tell.
const BINS: u64 = 256;

/// The sums of a value and of its square.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    pub sum: f64,
    pub squares: f64,
}

impl Moments {
    /// Adds one frame's value.
    pub fn record(&mut self, value: f64) {
        self.merge(Self { sum: value, squares: value * value });
    }

    fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.squares += other.squares;
    }
}

/// What some frames measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub frames: u64,
    /// The sum of each frame's errors: its wrong bits in Monte Carlo, its weighted BER in
    /// importance sampling, and its probability of an outage in a rate job.
    pub errors: f64,
    pub squares: f64,
    /// The most in any one frame.
    pub largest: f64,
    pub frame_errors: f64,
    pub rate: Moments,
    pub sgcs: Moments,
    pub layer_sgcs: [Moments; crate::link::MAX_RANK],
    /// The sum of the feedback bits sent.
    pub feedback_bits: u64,
    /// The sum of the ranks picked.
    pub ranks: u64,
    /// The sum of the probabilities that the index arrived wrong.
    pub lost_indices: f64,
    /// When a set's samples are reused: the frames and errors of each bin of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bins: Vec<[u64; 2]>,
}

impl Tally {
    /// Adds what one frame contributes. The caller counts the frames.
    pub fn record(&mut self, errors: f64, frame_error: f64) {
        self.errors += errors;
        self.squares += errors * errors;
        self.largest = self.largest.max(errors);
        self.frame_errors += frame_error;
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
        self.errors += errors;
        self.squares += squares;
        self.largest = self.largest.max(largest.into());
        self.frame_errors += f64::from(erring);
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
        self.errors += batch.errors;
        self.squares += batch.squares;
        self.largest = self.largest.max(batch.largest);
        self.frame_errors += batch.frame_errors;
        self.rate.merge(batch.rate);
        self.sgcs.merge(batch.sgcs);
        self.layer_sgcs.iter_mut().zip(batch.layer_sgcs).for_each(|(sum, more)| sum.merge(more));
        self.feedback_bits += batch.feedback_bits;
        self.ranks += batch.ranks;
        self.lost_indices += batch.lost_indices;
        self.bins.resize(batch.bins.len(), [0; 2]);
        for (bin, more) in self.bins.iter_mut().zip(&batch.bins) {
            *bin = [bin[0] + more[0], bin[1] + more[1]];
        }
    }

    /// The number of equally erring frames that would tell as much: `(sum x)^2 / sum x^2`.
    pub fn effective_frames(&self) -> f64 {
        if self.squares > 0.0 { self.errors * self.errors / self.squares } else { 0.0 }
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
            counts.iter().for_each(|&count| singly.record(count.into(), count.min(1).into()));
            assert_eq!(together, Tally { frames: 512, ..singly });
        }
    }
}
