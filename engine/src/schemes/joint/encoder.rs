//! The handset's end of joint feedback. It remembers nothing.

use fearless_simd_macros::simd;

use super::{Frame, Joint};
use crate::feedback::Report;
use crate::sample_array::SampleArray;
use crate::schemes::{Encoder, Observed};
use crate::simd::*;

/// The likeliest cells, which are tried.
const SHORTLIST: usize = 10;
/// The most by which weak coefficients are amplified to use the energy.
const MOST_BOOST: f32 = 1.3;

/// Chooses one layer's cell and slots.
pub struct LayerEncoder<S: Simd> {
    scheme: Joint,
    pub frame: Frame<S>,
    /// What is sent in each slot, and what the base station makes of that without noise.
    sent: Vec<Lanes<S>>,
    estimated: Vec<Lanes<S>>,
}

impl<S: Simd> LayerEncoder<S> {
    pub fn new(simd: S, scheme: &Joint) -> Self {
        let sent = zeros(simd, scheme.allocation().slots);
        Self {
            scheme: scheme.clone(),
            frame: Frame::new(simd, scheme.codebook.shape),
            estimated: sent.clone(),
            sent,
        }
    }

    /// Enters the best cell for the frame's rows, which are those of this `layer`. Returns it, and the SGCS to expect.
    #[inline(never)]
    #[simd]
    pub fn choose(&mut self, simd: S, layer: usize) -> (Words<S>, Lanes<S>) {
        self.frame.score_cells(simd, &self.scheme.codebook.layers[layer], true);
        let (mut cell, mut best) = (Words::splat(simd, 0), splat(simd, -1.0));
        for _ in 0..SHORTLIST.min(self.scheme.codebook.shape.cells) {
            let tried = self.frame.take_best(simd).position;
            let sgcs = self.fit(simd, layer, tried, 1);
            (cell, best) = (sgcs.simd_gt(best).select(tried, cell), best.max(sgcs));
        }
        (cell, self.fit(simd, layer, cell, 4))
    }

    /// Fills the slots of `cell`, and returns the SGCS to expect. Each of the `passes` turns the rows towards the last one's estimate.
    #[inline(never)]
    #[simd]
    fn fit(&mut self, simd: S, layer: usize, cell: Words<S>, passes: usize) -> Lanes<S> {
        let (Self { scheme, frame, sent, estimated }, one) = (self, splat(simd, 1.0));
        let (allocation, shape) = (scheme.allocation(), scheme.codebook.shape);
        let tables @ (cells, slots) = (&scheme.codebook.layers[layer], &allocation.layers[layer]);
        frame.enter(simd, cells, cell);
        frame.fetch_gains(simd, slots);
        let mut noise = one;
        for _ in 0..passes {
            frame.analyse(simd, cells);
            frame.read_slots(slots, sent);
            let mut energy = splat(simd, 1e-20);
            for (sent, slot) in sent.iter_mut().zip(&frame.gains) {
                *sent *= slot.re;
                energy = fma(*sent, *sent, energy);
            }
            let scale = (energy.recip() * allocation.slot_energy).sqrt().min(MOST_BOOST);
            noise = splat(simd, 1e-20);
            for ((sent, estimated), slot) in sent.iter_mut().zip(&mut *estimated).zip(&frame.gains)
            {
                let weight = slot.re * slot.im / fma(slot.re * slot.re, slot.im, allocation.noise);
                *sent *= scale;
                (*estimated, noise) = (
                    *sent * weight,
                    fma(weight * weight, allocation.noise / shape.subbands as f32, noise),
                );
            }
            frame.synthesise(simd, tables, one, estimated);
        }
        let mut sum = splat(simd, 0.0);
        for (row, estimate) in frame
            .projections
            .chunks_exact(shape.vectors)
            .zip(frame.estimate.chunks_exact(shape.vectors))
        {
            sum += ComplexLanes::inner_product(simd, row, estimate).norm_squared()
                / (ComplexLanes::power(simd, estimate) + noise);
        }
        sum / shape.subbands as f32
    }
}

pub struct JointEncoder<S: Simd> {
    layer: LayerEncoder<S>,
    signature: Vec<ComplexLanes<S>>,
    symbols: Vec<ComplexLanes<S>>,
}

impl<S: Simd> JointEncoder<S> {
    pub fn new(simd: S, scheme: &Joint) -> Self {
        Self {
            layer: LayerEncoder::new(simd, scheme),
            signature: ComplexLanes::zeros(simd, scheme.allocation().signature_axes / 2),
            symbols: ComplexLanes::zeros(simd, scheme.link.resource_elements),
        }
    }
}

impl<S: Simd> Encoder<S> for JointEncoder<S> {
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        let scheme = self.layer.scheme.clone();
        let Self { layer: encoder, signature, symbols } = self;
        let allocation = scheme.allocation();
        let mut spreading = allocation.spreading.chunks_exact(symbols.len());
        symbols.fill(ComplexLanes::zero(simd));
        for layer in 0..scheme.codebook.layers.len() {
            encoder.frame.take_layer(observed.modes().beams(), layer);
            let (cell, _) = encoder.choose(simd, layer);
            ComplexLanes::gather_rows(
                simd,
                scheme.codebook.signatures_of(allocation.signature_axes),
                cell,
                signature,
            );
            ComplexLanes::scale(signature, splat(simd, allocation.signature_energy.sqrt()));
            let axes = signature
                .iter()
                .flat_map(|pair| [pair.re, pair.im])
                .chain(encoder.sent.iter().copied());
            for (axis, pattern) in axes.zip(&mut spreading) {
                for (symbol, part) in symbols.iter_mut().zip(pattern) {
                    *symbol = ComplexLanes {
                        re: fma(axis, part.re, symbol.re),
                        im: fma(axis, part.im, symbol.im),
                    };
                }
            }
        }
        report.start(simd, 0);
        allocation.rounding.apply(simd, symbols, &mut report.values);
    }

    fn indices(&self, report: &Report<S>, lane: usize) -> Vec<SampleArray> {
        let allocation = self.layer.scheme.allocation();
        let setting = [
            ("signature_energy", allocation.signature_energy),
            ("slot_energy", allocation.slot_energy),
            ("design_noise", allocation.noise),
            ("rounding_gain", allocation.rounding.gain),
            ("rounding_noise", allocation.rounding.distortion),
        ];
        let arrays = [
            SampleArray::of_lane("symbols", &report.values, lane),
            SampleArray::integers("signature_axes", &[], [allocation.signature_axes]),
        ];
        arrays
            .into_iter()
            .chain(setting.map(|(name, value)| SampleArray::real(name, value)))
            .collect()
    }
}
