//! NR's polar code for uplink control information: 3GPP TS 38.212, sections 6.3.1.2 to 6.3.1.5.
//!
//! Scrambling is left out, since random reports make it change nothing.

mod decoder;
mod losses;
mod segment;
mod sequence;
#[cfg(test)]
mod tests;

use std::ops::BitXor;

use serde::{Deserialize, Serialize};

pub use losses::LossTable;
use segment::Segment;

/// The most bits that take the block code instead.
pub const MOST_BLOCK_BITS: usize = 11;
/// The most bits that two segments hold.
pub const MOST_POLAR_BITS: usize = 1706;

/// The length of the CRC that NR adds to so many `bits`.
pub fn crc_bits(bits: usize) -> usize {
    match bits {
        ..=MOST_BLOCK_BITS => 0,
        12..=19 => 6,
        _ => 11,
    }
}

/// A report's size, its codeword's, and the constellation that carries that.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PolarCode {
    pub bits: usize,
    pub coded_bits: usize,
    /// The bits on each axis: 1 for BPSK and QPSK, up to 4 for 256-QAM.
    pub axis_bits: usize,
}

impl PolarCode {
    fn segments(&self) -> usize {
        1 + usize::from(self.bits >= 360 && self.coded_bits >= 1088 || self.bits >= 1013)
    }

    /// The shortest codeword that holds its report, with the CRC and parity bits.
    pub fn least_coded_bits(&self) -> usize {
        let (segments, crc) = (self.segments(), crc_bits(self.bits));
        segments * (self.bits.div_ceil(segments) + crc + segment::parity_bits(crc))
    }

    /// The longest codeword that the interleaver takes.
    pub(super) fn most_coded_bits(&self) -> usize {
        8192 * self.segments()
    }

    /// What each of its segments is.
    fn segment(&self) -> Segment {
        let segments = self.segments();
        Segment::new(self.bits.div_ceil(segments), crc_bits(self.bits), self.coded_bits / segments)
    }

    /// The codeword of `report`. A bit may be any type that adds by XOR, such as a word of lanes.
    fn encode<B: Copy + BitXor<Output = B>>(
        &self,
        segment: &Segment,
        report: &[B],
        zero: B,
    ) -> Vec<B> {
        let filler = std::iter::repeat_n(zero, self.segments() * segment.bits - self.bits);
        let padded = Vec::from_iter(filler.chain(report.iter().copied()));
        let mut codeword =
            Vec::from_iter(padded.chunks(segment.bits).flat_map(|bits| segment.encode(bits, zero)));
        codeword.resize(self.coded_bits, zero);
        codeword
    }
}
