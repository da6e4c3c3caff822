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
    pub memory: Memory,
}

impl Outline {
    /// That of a scheme which needs no targets, and remembers nothing.
    pub fn new(rank: usize, subbands: usize, payload: Payload) -> Self {
        Self { rank, subbands, payload, needs_targets: false, memory: Memory::None }
    }

    /// The same with targets.
    pub fn of_targets(rank: usize, subbands: usize, payload: Payload) -> Self {
        Self { needs_targets: true, ..Self::new(rank, subbands, payload) }
    }
}

/// The ends that build on the transmitter's last precoders.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    None,
    Transmitter,
    /// The receiver learns of each loss before its next report.
    BothEnds,
}

/// The precoders that the transmitter has from earlier reports, as `subbands x L x M`.
#[derive(Clone, Copy)]
pub struct Last<'a, S: Simd> {
    pub precoders: &'a [ComplexLanes<S>],
    /// The lanes in which it has any.
    pub known: Mask<S>,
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
    /// Present if both ends remember, and any report has arrived.
    pub last: Option<Last<'a, S>>,
}

impl<'a, S: Simd> Observed<'a, S> {
    /// A channel and no more.
    pub fn new(gains: &'a [ComplexLanes<S>], modes: Option<&'a Modes<S>>) -> Self {
        Self { gains, modes, given: None, last: None }
    }
    /// The targets of every subband.
    #[inline(always)]
    pub fn modes(&self) -> &'a Modes<S> {
        self.modes.expect("a scheme says that it needs targets")
    }

    /// `rank x M`: the precoder that a subband would want. Each column has a free phase.
    #[inline(always)]
    pub fn targets(&self, subband: usize, rank: usize) -> &[ComplexLanes<S>] {
        self.modes().of_subband(subband, rank)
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
    fn decode(
        &mut self,
        simd: S,
        report: &Report<S>,
        last: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    );
}

/// The decoder of a report whose values are its precoders.
pub(super) struct Verbatim;

impl<S: Simd> Decoder<S> for Verbatim {
    fn decode(
        &mut self,
        _: S,
        report: &Report<S>,
        _: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        precoders.copy_from_slice(&report.values);
    }
}

/// The decoder of a report that has an index into one table for each subband.
impl<S: Simd> Decoder<S> for Lookup<S> {
    #[fearless_simd_macros::simd]
    fn decode(
        &mut self,
        simd: S,
        report: &Report<S>,
        _: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        let size = precoders.len() / report.indices.len();
        for (&index, precoder) in report.indices.iter().zip(precoders.chunks_exact_mut(size)) {
            self.copy_at(simd, index, precoder);
        }
    }
}

/// Gram and Schmidt's method on columns as long as `space`. One that lies among the earlier ones
/// keeps its direction.
#[inline(always)]
pub(super) fn orthonormalise<S: Simd>(
    simd: S,
    columns: &mut [ComplexLanes<S>],
    space: &mut [ComplexLanes<S>],
) {
    /// A layer with less of its power outside the earlier layers has no direction of its own.
    const LEAST_OWN_POWER: f32 = 1e-6;
    let antennas = space.len();
    for start in (0..columns.len()).step_by(antennas) {
        let (earlier, column) = columns[..start + antennas].split_at_mut(start);
        ComplexLanes::normalise(simd, column);
        if earlier.is_empty() {
            continue;
        }
        space.copy_from_slice(column);
        for other in earlier.chunks_exact(antennas) {
            let overlap = ComplexLanes::inner_product(simd, other, space);
            ComplexLanes::subtract_multiple(space, overlap, other);
        }
        let is_new = ComplexLanes::power(simd, space).simd_gt(LEAST_OWN_POWER);
        ComplexLanes::normalise(simd, space);
        for (entry, &own) in column.iter_mut().zip(&*space) {
            *entry = entry.unless(is_new, own);
        }
    }
}
