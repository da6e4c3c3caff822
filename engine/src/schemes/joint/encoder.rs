//! The handset's end of joint feedback. It remembers nothing.

use fearless_simd_macros::simd;

use super::{Frame, Joint};
use crate::feedback::Report;
use crate::sample_array::SampleArray;
use crate::schemes::{Encoder, Observed};
use crate::simd::*;

/// The most by which weak coefficients are amplified to use the energy.
const MOST_BOOST: f32 = 1.3;

/// How hard a layer's cell is looked for.
#[derive(Clone, Copy)]
pub struct Search {
    /// The likeliest cells, which are tried.
    shortlist: usize,
    /// The strongest vectors of a cell, on which it is tried.
    tried_vectors: usize,
    /// The fits in the chosen cell. Each turns the rows towards the last one's estimate.
    passes: usize,
}

impl Search {
    pub const TRAINING: Self = Self { shortlist: 10, tried_vectors: usize::MAX, passes: 4 };
    /// It loses up to 0.002 of SGCS.
    const REPORTING: Self = Self { shortlist: 8, tried_vectors: 14, passes: 3 };
}

/// Chooses one layer's cell and slots.
pub struct LayerEncoder<S: Simd> {
    scheme: Joint,
    pub frame: Frame<S>,
    /// For each slot: its value, what is sent, and what the base station makes of that without noise.
    values: Vec<Lanes<S>>,
    sent: Vec<Lanes<S>>,
    estimated: Vec<Lanes<S>>,
}

impl<S: Simd> LayerEncoder<S> {
    pub fn new(simd: S, scheme: &Joint) -> Self {
        let sent = zeros(simd, scheme.allocation().slots);
        Self {
            scheme: scheme.clone(),
            frame: Frame::new(simd, scheme.codebook.shape),
            values: sent.clone(),
            estimated: sent.clone(),
            sent,
        }
    }

    /// Enters the best cell for the frame's rows, which are those of this `layer`. Returns it, and the SGCS to expect.
    #[inline(never)]
    #[simd]
    pub fn choose(&mut self, simd: S, layer: usize, search: Search) -> (Words<S>, Lanes<S>) {
        let Self { scheme, frame, .. } = self;
        frame.score_cells(simd, &scheme.codebook.layers[layer], true);
        let (mut cell, mut least) = (Words::splat(simd, 0), splat(simd, f32::MAX));
        for _ in 0..search.shortlist.min(scheme.codebook.shape.cells) {
            let tried = self.frame.take_best(simd).position;
            self.enter(simd, layer, tried, search.tried_vectors);
            let noise = self.fill_slots(simd, layer);
            let error = self.frame.error_beyond_rows(simd, &self.values, &self.estimated) + noise;
            (cell, least) = (error.simd_lt(least).select(tried, cell), least.min(error));
        }
        self.enter(simd, layer, cell, usize::MAX);
        let mut noise = splat(simd, 0.0);
        for _ in 0..search.passes {
            noise = self.fill_slots(simd, layer);
            let tables =
                (&self.scheme.codebook.layers[layer], &self.scheme.allocation().layers[layer]);
            self.frame.synthesise(simd, tables, splat(simd, 1.0), &self.estimated);
        }
        (cell, self.frame.sgcs(simd, noise))
    }

    #[inline(always)]
    fn enter(&mut self, simd: S, layer: usize, cell: Words<S>, vectors: usize) {
        self.frame.enter_strongest(simd, &self.scheme.codebook.layers[layer], cell, vectors);
        self.frame.fetch_gains(simd, &self.scheme.allocation().layers[layer]);
    }

    /// Fills the slots from the rows, turned towards the frame's estimate. Returns the power of the noise in the estimate.
    #[inline(never)]
    #[simd]
    fn fill_slots(&mut self, simd: S, layer: usize) -> Lanes<S> {
        let Self { scheme, frame, values, sent, estimated } = self;
        let allocation = scheme.allocation();
        frame.analyse(simd, &scheme.codebook.layers[layer]);
        frame.read_slots(&allocation.layers[layer], values);
        let mut energy = splat(simd, 1e-20);
        for ((sent, value), slot) in sent.iter_mut().zip(&*values).zip(&frame.gains) {
            *sent = *value * slot.re;
            energy = fma(*sent, *sent, energy);
        }
        let scale = (energy.recip() * allocation.slot_energy).sqrt().min(MOST_BOOST);
        let mut weights = splat(simd, 1e-20);
        for ((sent, estimated), slot) in sent.iter_mut().zip(estimated).zip(&frame.gains) {
            let weight = slot.re * slot.im / fma(slot.re * slot.re, slot.im, allocation.noise);
            *sent *= scale;
            (*estimated, weights) = (*sent * weight, fma(weight, weight, weights));
        }
        weights * allocation.noise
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
            let (cell, _) = encoder.choose(simd, layer, Search::REPORTING);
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
