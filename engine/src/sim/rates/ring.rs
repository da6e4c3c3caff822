//! Where samples wait to be grouped.
//!
//! Reports come with a sample in each lane, and all points share them. They wait until a point can
//! fill the lanes with its own groups, one lane for each frequency of each scored report of each.

use super::measured::Measured;
use crate::sim::Quantity;
use crate::simd::*;

/// The latest samples' entries: for each scored report, one sample after another.
pub struct Ring {
    entries: Vec<Cx32>,
    slots: usize,
    sample_size: usize,
}

impl Ring {
    /// The samples that may be waiting when groups have up to this many `users`.
    pub fn slots(users: usize, frequencies: usize) -> usize {
        ((LANES / frequencies + 2) * users + LANES).next_multiple_of(LANES)
    }

    pub fn new((reports, slots): (usize, usize), sample_size: usize) -> Self {
        // Spare entries let the last sample be gathered in whole registers, as the others are.
        Self {
            entries: vec![Cx32::ZERO; reports * slots * sample_size + LANES / 2],
            slots,
            sample_size,
        }
    }

    /// Takes one `report` of the 16 samples from `first` on.
    pub fn put<S: Simd>(
        &mut self,
        simd: S,
        (first, report): (u64, usize),
        samples: &[ComplexLanes<S>],
    ) {
        let start = (report * self.slots + self.slot(first)) * self.sample_size;
        ComplexLanes::scatter(simd, samples, self.sample_size, &mut self.entries[start..]);
    }

    #[inline(always)]
    pub fn slot(&self, sample: u64) -> usize {
        (sample % self.slots as u64) as usize
    }

    /// Fills each lane of `target` from the sample `user` places after its `slots`. Its `runs` are a
    /// report, and the number of a run of that length in it.
    #[inline(always)]
    pub fn fetch<S: Simd>(
        &self,
        simd: S,
        (slots, user): (&[usize; LANES], usize),
        runs: &[(usize, usize); LANES],
        target: &mut [ComplexLanes<S>],
    ) {
        let starts = std::array::from_fn(|lane| {
            let (slot, (report, run)) = (slots[lane] + user, runs[lane]);
            let slot = if slot < self.slots { slot } else { slot - self.slots };
            (report * self.slots + slot) * self.sample_size + run * target.len()
        });
        ComplexLanes::gather(simd, &self.entries, &starts, target);
    }
}

/// What the transmitter has held of each sample, over one link and after one delay.
pub struct Held {
    /// `subbands x L x M` unit columns.
    pub precoders: Ring,
    /// Each sample's mean of the quantities that its precoders alone decide, by slot.
    pub values: Vec<(Quantity, Vec<f64>)>,
    reports: usize,
}

impl Held {
    pub fn new(
        size @ (reports, slots): (usize, usize),
        sample_size: usize,
        quantities: &[Quantity],
    ) -> Self {
        let own = quantities.iter().filter(|quantity| {
            !matches!(quantity, Quantity::Rate | Quantity::UserRate | Quantity::Outage)
        });
        let values = own.map(|quantity| (*quantity, vec![0.0; slots])).collect();
        Self { precoders: Ring::new(size, sample_size), values, reports }
    }

    /// One sample's mean of `quantity`, or 0 if that is not measured.
    pub fn value(&self, quantity: Quantity, sample: u64) -> f64 {
        let values = self.values.iter().find(|(known, _)| *known == quantity);
        values.map_or(0.0, |(_, values)| values[self.precoders.slot(sample)])
    }

    /// Takes one `report` of the 16 samples from `first` on.
    pub fn put<S: Simd>(
        &mut self,
        simd: S,
        at @ (first, report): (u64, usize),
        measured: &Measured<S>,
        precoders: &[ComplexLanes<S>],
    ) {
        self.precoders.put(simd, at, precoders);
        for (quantity, means) in &mut self.values {
            for (mean, value) in
                means[self.precoders.slot(first)..].iter_mut().zip(measured.values(*quantity))
            {
                *mean = if report == 0 { 0.0 } else { *mean } + value / self.reports as f64;
            }
        }
    }
}
