//! How a channel's frequencies share precoders.

use std::ops::Range;

/// `frequencies` cut into `count` nearly equal runs, each with a precoder of its own.
#[derive(Clone, Copy, Debug)]
pub struct Subbands {
    pub count: usize,
    pub frequencies: usize,
}

impl Subbands {
    /// The frequencies of one subband. The wider runs come first, as in NumPy's `array_split`.
    #[inline(always)]
    pub fn run(&self, subband: usize) -> Range<usize> {
        let start = |at: usize| at * self.least_width() + at.min(self.frequencies % self.count);
        start(subband)..start(subband + 1)
    }

    /// The frequencies in the narrowest run.
    #[inline(always)]
    pub fn least_width(&self) -> usize {
        self.frequencies / self.count
    }
}
