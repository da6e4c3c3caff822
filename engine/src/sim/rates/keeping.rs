//! Keeping each sample's report: once for all points where they share it, and else for each.

use super::rank::Rank;
use crate::channel::Subset;
use crate::sample_array::{SampleArray, append_sample};
use crate::schemes::Scheme;
use crate::sim::Setup;
use crate::simd::*;

/// Adds what all points share of the 16 samples from `first` on, which start at `position` in `subset`.
pub fn keep_shared<S: Simd>(
    arrays: &mut Vec<SampleArray>,
    (first, position): (u64, u64),
    subset: &Subset,
    ranks: &[Rank<S>],
) {
    for lane in 0..LANES {
        let row = SampleArray::integers("sample", &[], [subset.sample(position + lane as u64)]);
        let report = if let [Rank::Computed(rates)] = ranks {
            rates.chain.describe(lane)
        } else {
            Vec::new()
        };
        append_sample(arrays, first + lane as u64, [row].into_iter().chain(report));
    }
}

/// Adds the reports that are one `point`'s own: those of a listed codebook, or of the `chosen` one of several ranks.
pub fn keep_own<S: Simd>(
    arrays: &mut Vec<SampleArray>,
    (first, point): (u64, usize),
    setup: &Setup,
    ranks: &[Rank<S>],
    chosen: &[f32; LANES],
) {
    if let [Rank::Computed(_)] = ranks {
        return;
    }
    for (lane, &chosen) in chosen.iter().enumerate() {
        let describe = |(rank, scheme): (&Rank<S>, &Scheme)| match (rank, scheme.quantizer()) {
            (Rank::Computed(rates), _) => rates.chain.describe(lane),
            (Rank::Listed(rates), Some(quantizer)) => {
                quantizer.describe(rates.sent(point)[lane] as usize, setup.antennas)
            }
            (Rank::Listed(_), None) => Vec::new(),
        };
        let mut reports: Vec<_> = ranks.iter().zip(&setup.schemes).map(describe).collect();
        let is_chosen = |scheme: &Scheme| scheme.layers(setup.antennas) == chosen as usize;
        let row = match setup.schemes.iter().position(is_chosen) {
            Some(at) if reports.len() > 1 => {
                let rank = SampleArray::integers("rank", &[], [chosen as usize]);
                padded_to_fit_all(&reports, at).chain([rank]).collect()
            }
            _ => reports.remove(0),
        };
        append_sample(arrays, first + lane as u64, row);
    }
}

/// The `chosen` one of `reports`, with each array large enough for that of any other.
fn padded_to_fit_all(
    reports: &[Vec<SampleArray>],
    chosen: usize,
) -> impl Iterator<Item = SampleArray> {
    reports[chosen].iter().enumerate().map(|(at, array)| {
        let longest =
            |axis| reports.iter().map(|report| report[at].layout.shape[axis]).max().unwrap_or(0);
        array.clone().padded(&Vec::from_iter((0..array.layout.shape.len()).map(longest)))
    })
}
