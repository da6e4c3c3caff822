//! A report's way from the receiver's channel to the transmitter's precoders.

use fearless_simd_macros::simd;

use super::codec::{Codec, Computed, Observed, Outline};
use crate::channel::{Channel, Modes, Subbands};
use crate::feedback::LongLink;
use crate::sample_array::SampleArray;
use crate::simd::*;

/// An computed scheme, ready to run. One report may be sent over any number of feedback links.
pub struct Chain<S: Simd> {
    pub outline: Outline,
    codec: Box<dyn Codec<S>>,
    antennas: usize,
    receive_antennas: usize,
    /// The frequencies of each subband.
    runs: Vec<std::ops::Range<usize>>,
    /// The bits of the latest reports.
    pub bits: Words<S>,
    /// `subbands x L x M` unit columns, as the reports stand for them.
    pub intact: Vec<ComplexLanes<S>>,
    /// The same after the latest [`Self::send`] that spoilt a report.
    pub arrived: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Chain<S> {
    pub(super) fn new(simd: S, scheme: &impl Computed, channel: &Channel, antennas: usize) -> Self {
        let outline = scheme.outline();
        let subbands = Subbands { count: outline.subbands, frequencies: channel.frequencies() };
        let precoders = ComplexLanes::zeros(simd, outline.subbands * outline.rank * antennas);
        Self {
            outline,
            codec: scheme.codec(simd, channel, antennas),
            antennas,
            receive_antennas: channel.receive_antennas(),
            runs: (0..subbands.count).map(|subband| subbands.run(subband)).collect(),
            bits: Words::splat(simd, 0),
            intact: precoders.clone(),
            arrived: precoders,
        }
    }

    /// Space for the targets that it needs on `channel`, if it needs any.
    pub fn target_modes(&self, simd: S, channel: &Channel) -> Option<Modes<S>> {
        let Outline { subbands, rank, needs_targets, .. } = self.outline;
        needs_targets.then(|| Modes::new(simd, channel, self.antennas, subbands, rank))
    }

    /// Chooses the reports, and decodes them as they would be without errors.
    pub fn report(&mut self, simd: S, observed: Observed<S>) {
        self.bits = self.codec.encode(simd, observed);
        self.codec.decode(simd, &mut self.intact);
    }

    /// The latest report in one `lane`: its indices, and the `precoders` that they stand for, as
    /// `subbands x M x L` with `Tr(P P^H) = M`.
    pub fn describe(&self, lane: usize) -> Vec<SampleArray> {
        let (antennas, Outline { rank, subbands, .. }) = (self.antennas, self.outline);
        let amplitude = (antennas as f32 / rank as f32).sqrt();
        let by_rows = self.intact.chunks_exact(rank * antennas).flat_map(|precoder| {
            (0..rank * antennas)
                .map(move |at| precoder[at % rank * antennas + at / rank].lane(lane) * amplitude)
        });
        let mut arrays = vec![SampleArray::complex(
            "precoders",
            &[subbands, antennas, rank],
            &Vec::from_iter(by_rows),
        )];
        arrays.extend(self.codec.indices(lane));
        arrays
    }

    /// Each report's probability of not arriving intact over `link`.
    pub fn spoiling(&self, link: &mut LongLink) -> [f64; LANES] {
        self.bits.to_array().map(|bits| link.spoiling(bits as usize))
    }

    /// Sends the reports over `link`. If any is spoilt, it sets [`Self::arrived`] and returns true.
    ///
    /// Unless the scheme decodes bits as they arrive, a CRC rejects a report with any wrong one, and
    /// the transmitter then has random directions.
    #[inline(never)]
    #[simd]
    pub fn send(&mut self, simd: S, link: &mut LongLink, streams: &mut Streams<S>) -> bool {
        if self.codec.decode_flipped(simd, link, streams, &mut self.arrived) {
            return true;
        }
        let (draws, mut lost) = (streams.words(), splat(simd, 0.0));
        for (lane, chance) in self.spoiling(link).into_iter().enumerate() {
            lost[lane] = f32::from(f64::from(draws[lane]) < chance * 4_294_967_296.0 - 0.5);
        }
        let is_kept = lost.simd_eq(0.0);
        if is_kept.all_true() {
            return false;
        }
        streams.fill_gaussian(simd, &mut self.arrived);
        for column in self.arrived.chunks_exact_mut(self.antennas) {
            ComplexLanes::normalise(simd, column);
        }
        for (arrived, &intact) in self.arrived.iter_mut().zip(&self.intact) {
            *arrived = arrived.unless(is_kept, intact);
        }
        true
    }

    /// Sets `g`, `F x R x L`, to `P^H h` for each row `h` of `gains`. `P` is its subband's part of
    /// `precoders`, scaled to `Tr(P P^H) = M`.
    #[inline(never)]
    #[simd]
    pub fn precode(
        &self,
        simd: S,
        precoders: &[ComplexLanes<S>],
        gains: &[ComplexLanes<S>],
        g: &mut Vec<ComplexLanes<S>>,
    ) {
        let (antennas, rank) = (self.antennas, self.outline.rank);
        let amplitude = splat(simd, (antennas as f32 / rank as f32).sqrt());
        g.clear();
        for (subband, run) in self.runs.iter().enumerate() {
            for row in run.start * self.receive_antennas..run.end * self.receive_antennas {
                let row = &gains[row * antennas..][..antennas];
                for column in subband * rank..(subband + 1) * rank {
                    let column = &precoders[column * antennas..][..antennas];
                    g.push(ComplexLanes::inner_product(simd, column, row).scaled(amplitude));
                }
            }
        }
    }
}
