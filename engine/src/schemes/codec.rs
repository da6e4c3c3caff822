//! What a scheme provides when its precoders are computed rather than looked up.

use crate::channel::{Channel, ChannelSet, Modes};
use crate::feedback::LongLink;
use crate::sample_array::SampleArray;
use crate::simd::*;

/// The sizes of a scheme's report and precoders.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    /// `L`, the columns of each precoder.
    pub rank: usize,
    /// The precoders across the channel's frequencies.
    pub subbands: usize,
    /// The bits of its largest report. `None` if nothing is quantized, and so nothing can be lost.
    pub most_bits: Option<usize>,
    /// Whether its encoder looks at [`Observed::targets`].
    pub needs_targets: bool,
}

/// A scheme's settings.
pub trait Computed {
    /// Its sizes.
    fn outline(&self) -> Outline;

    /// Roughly the nanoseconds to encode and decode one channel, targets included.
    fn cost(&self, channel: &Channel, antennas: usize) -> f64;

    /// Its two ends, ready to run on `channel`.
    fn codec<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Codec<S>>;
}

/// What the receiver knows when it reports, with a channel in each lane.
#[derive(Clone, Copy)]
pub struct Observed<'a, S: Simd> {
    /// `F x R x M`: each row of `H`, conjugated.
    pub gains: &'a [ComplexLanes<S>],
    /// The strongest modes of each subband, if the scheme needs them.
    pub modes: Option<&'a Modes<S>>,
    /// The precoders of [`super::Given`], and the position of these channels in their set.
    pub given: Option<(&'a ChannelSet, u64)>,
}

impl<S: Simd> Observed<'_, S> {
    /// `rank x M`: the precoder that a subband would want. Each column has a free phase.
    #[inline(always)]
    pub fn targets(&self, subband: usize, rank: usize) -> &[ComplexLanes<S>] {
        self.modes.expect("a scheme says that it needs targets").of_subband(subband, rank)
    }
}

/// The two ends of a scheme. It holds the latest report of each lane.
pub trait Codec<S: Simd> {
    /// Chooses the reports, and returns the bits of each.
    fn encode(&mut self, simd: S, observed: Observed<S>) -> Words<S>;

    /// Sets `precoders`, `subbands x L x M`, to the unit columns that the reports stand for.
    fn decode(&mut self, simd: S, precoders: &mut [ComplexLanes<S>]);

    /// The indices that make up the report in one `lane`, by the names that users know.
    fn indices(&self, _lane: usize) -> Vec<SampleArray> {
        Vec::new()
    }

    /// As [`Self::decode`], after the link has flipped some of their bits. It returns false, and does nothing,
    /// if a report with a wrong bit is lost.
    fn decode_flipped(
        &mut self,
        _: S,
        _: &LongLink,
        _: &mut Streams<S>,
        _: &mut [ComplexLanes<S>],
    ) -> bool {
        false
    }
}
