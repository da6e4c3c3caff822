//! How a channel's frequencies share precoders.

use std::ops::Range;

/// Subbands by position, each with a weight.
pub type Overlaps = Vec<(usize, f32)>;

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

    /// For each subband, those that it meets when the frequencies are cut into `count` instead. The
    /// weights make a mean in which those count equally, and so do the frequencies within each.
    pub fn overlaps(&self, count: usize) -> Vec<Overlaps> {
        let others = Self { count, ..*self };
        let weigh = |own: Range<usize>| {
            let shared = |other| {
                let run = others.run(other);
                let width = own.end.min(run.end).saturating_sub(own.start.max(run.start));
                (width > 0).then(|| (other, width as f32 / (run.len() * count) as f32))
            };
            (0..count).filter_map(shared).collect()
        };
        (0..self.count).map(|subband| weigh(self.run(subband))).collect()
    }

    /// The frequencies in the narrowest run.
    #[inline(always)]
    pub fn least_width(&self) -> usize {
        self.frequencies / self.count
    }
}
