//! What every scheme provides: an encoder at the receiver, and a decoder at the transmitter.

use crate::channel::{Channel, ChannelSet, Modes};
use crate::feedback::{Payload, Report};
use crate::link::Lookup;
use crate::sample_array::SampleArray;
use crate::simd::*;

/// The sizes of a scheme's report and precoders.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    /// `L`, the columns of each precoder.
    pub rank: usize,
    /// The precoders across the channel's frequencies.
    pub subbands: usize,
    pub payload: Payload,
    /// Whether its encoder looks at [`Observed::targets`].
    pub needs_targets: bool,
}

/// A scheme's settings, for a transmitter of `antennas`.
pub trait Precoding {
    fn outline(&self, antennas: usize) -> Outline;

    /// Roughly the nanoseconds to encode and decode one channel, targets included.
    fn cost(&self, channel: &Channel, antennas: usize) -> f64;

    fn encoder<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Encoder<S>>;

    fn decoder<S: Simd>(&self, simd: S, antennas: usize) -> Box<dyn Decoder<S>>;
}

/// What the receiver knows when it reports, with a channel in each lane.
#[derive(Clone, Copy)]
pub struct Observed<'a, S: Simd> {
    /// `F x R x M`: each row of `H`, conjugated.
    pub gains: &'a [ComplexLanes<S>],
    /// The strongest modes of each subband, if the scheme needs them.
    pub modes: Option<&'a Modes<S>>,
    /// The precoders of [`super::Given`], the position of these channels in their set, and the time in milliseconds.
    pub given: Option<(&'a ChannelSet, u64, f64)>,
}

impl<S: Simd> Observed<'_, S> {
    /// `rank x M`: the precoder that a subband would want. Each column has a free phase.
    #[inline(always)]
    pub fn targets(&self, subband: usize, rank: usize) -> &[ComplexLanes<S>] {
        self.modes.expect("a scheme says that it needs targets").of_subband(subband, rank)
    }
}

/// The receiver's end.
pub trait Encoder<S: Simd> {
    /// Sets `report` to the one for what it has `observed`.
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>);

    /// The indices that make up its latest `report` in one `lane`, by the names that users know.
    fn indices(&self, _report: &Report<S>, _lane: usize) -> Vec<SampleArray> {
        Vec::new()
    }
}

/// The transmitter's end. It knows nothing of the channel but what it has received.
pub trait Decoder<S: Simd> {
    /// Sets `precoders`, `subbands x L x M`, to those that `report` stands for. Each has the power `L`,
    /// and but for a listed codebook's their columns have equal power.
    fn decode(&mut self, simd: S, report: &Report<S>, precoders: &mut [ComplexLanes<S>]);
}

/// The decoder of a report whose values are its precoders.
pub(super) struct Verbatim;

impl<S: Simd> Decoder<S> for Verbatim {
    fn decode(&mut self, _: S, report: &Report<S>, precoders: &mut [ComplexLanes<S>]) {
        precoders.copy_from_slice(&report.values);
    }
}

/// The decoder of a report that has an index into one table for each subband.
impl<S: Simd> Decoder<S> for Lookup<S> {
    #[fearless_simd_macros::simd]
    fn decode(&mut self, simd: S, report: &Report<S>, precoders: &mut [ComplexLanes<S>]) {
        let size = precoders.len() / report.indices.len();
        for (&index, precoder) in report.indices.iter().zip(precoders.chunks_exact_mut(size)) {
            self.copy_at(simd, index, precoder);
        }
    }
}
