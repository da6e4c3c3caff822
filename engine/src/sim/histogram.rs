//! The distribution of a rate, in a form that batches can add up exactly and in any cut.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A value's bin is its single-precision form without this many last bits, so a bin is at most
/// 0.2% wide at any scale.
const DROPPED_BITS: u32 = 14;

/// How often values that are never negative fell in each bin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    counts: BTreeMap<u32, u64>,
    least: f32,
    most: f32,
}

impl Histogram {
    /// That of `values`, if there are any.
    pub fn of(values: &[f32]) -> Option<Self> {
        // Rounding can leave a rate a hair under 0, or at -0.
        let values = values.iter().map(|value| value.max(0.0).abs());
        let mut bins: Vec<u32> =
            values.clone().map(|value| value.to_bits() >> DROPPED_BITS).collect();
        bins.sort_unstable();
        Some(Self {
            counts: bins.chunk_by(u32::eq).map(|run| (run[0], run.len() as u64)).collect(),
            least: values.clone().reduce(f32::min)?,
            most: values.reduce(f32::max)?,
        })
    }

    /// Adds the values of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.counts.iter().for_each(|(bin, count)| *self.counts.entry(*bin).or_default() += count);
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }

    /// The 101 percentiles from 0 to 100%, interpolated between the sorted values as NumPy does.
    pub fn percentiles(&self) -> Vec<f64> {
        let add = |before: &mut u64, (&bin, &count): (&u32, &u64)| {
            Some((bin, count, std::mem::replace(before, *before + count)))
        };
        let bins: Vec<_> = self.counts.iter().scan(0, add).collect();
        let (last, [least, most]) =
            (self.counts.values().sum::<u64>() - 1, [self.least, self.most].map(f64::from));
        let sorted = |place: u64| {
            let (bin, count, before) =
                bins[bins.partition_point(|(.., before)| *before <= place) - 1];
            let [low, high] = [bin, bin + 1]
                .map(|edge| f64::from(f32::from_bits(edge << DROPPED_BITS)).clamp(least, most));
            match place {
                0 => least,
                _ if place >= last => most,
                _ => low + (high - low) * ((place - before) as f64 + 0.5) / count as f64,
            }
        };
        let percentile = |percent: u64| {
            let (place, rest) = (last * percent / 100, (last * percent % 100) as f64 / 100.0);
            sorted(place) + rest * (sorted(place + 1) - sorted(place))
        };
        (0..=100).map(percentile).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn percentiles_are_within_a_bin_of_the_sorted_values(
            mut values in prop::collection::vec(prop_oneof![Just(0.0f32), 0.0..1e-6f32, 5.0..5.1f32, 0.0..60f32], 2..400),
        ) {
            let mut histogram = Histogram::of(&values[..1]).unwrap();
            histogram.merge(&Histogram::of(&values[1..]).unwrap());
            prop_assert_eq!(&histogram, &Histogram::of(&values).unwrap());
            values.sort_by(f32::total_cmp);
            let (found, last) = (histogram.percentiles(), values.len() - 1);
            prop_assert!(found.is_sorted() && [found[0], found[100]] == [values[0], values[last]].map(f64::from));
            for (percent, found) in found.into_iter().enumerate() {
                let place = (last * percent) as f64 / 100.0;
                let [low, high] = [place.floor(), place.ceil()].map(|at| f64::from(values[at as usize]));
                let expected = low + place.fract() * (high - low);
                prop_assert!((found - expected).abs() <= 0.002 * expected + 1e-30);
            }
        }
    }
}
