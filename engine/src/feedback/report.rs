//! What a receiver sends, with a user in each lane.

use crate::simd::*;

/// A report. Its encoder and its decoder agree on the meaning of each entry.
#[derive(Clone)]
pub struct Report<S: Simd> {
    pub indices: Vec<Words<S>>,
    /// The bits of each index, if the report is decoded as it arrives.
    pub widths: Vec<u32>,
    /// What stands for complex numbers, as those numbers.
    pub values: Vec<ComplexLanes<S>>,
    /// The power of the noise in each of those, as a report arrives.
    pub noise: Lanes<S>,
    /// The bits that all of it takes.
    pub bits: Words<S>,
}

impl<S: Simd> Report<S> {
    pub fn empty(simd: S) -> Self {
        Self {
            indices: Vec::new(),
            widths: Vec::new(),
            values: Vec::new(),
            noise: splat(simd, 0.0),
            bits: Words::splat(simd, 0),
        }
    }

    /// Empties it, for one that takes this many `bits` in every lane.
    #[inline(always)]
    pub fn start(&mut self, simd: S, bits: usize) {
        self.indices.clear();
        self.widths.clear();
        self.values.clear();
        self.bits = Words::splat(simd, bits as u32);
    }
}
