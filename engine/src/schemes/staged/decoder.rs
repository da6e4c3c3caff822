//! The transmitter's end of a staged quantizer.

use fearless_simd_macros::simd;

use super::{A_FIELD, StagedCodebook, Term};
use crate::feedback::Report;
use crate::schemes::ends::orthonormalise;
use crate::schemes::{Decoder, Last};
use crate::simd::*;

pub struct StagedDecoder<S: Simd> {
    codebook: StagedCodebook,
    term: Term<S>,
}

impl<S: Simd> StagedDecoder<S> {
    pub fn new(simd: S, codebook: &StagedCodebook) -> Self {
        let term = Term::new(simd, codebook.first().antennas(), codebook.first().subbands());
        Self { codebook: codebook.clone(), term }
    }
}

impl<S: Simd> Decoder<S> for StagedDecoder<S> {
    #[simd]
    fn decode(
        &mut self,
        simd: S,
        report: &Report<S>,
        last: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        let Self { codebook, term } = self;
        let (antennas, rank, zero) = (term.a.len(), codebook.layers.len(), Words::splat(simd, 0));
        let mut words = report.indices.iter().copied();
        precoders.fill(ComplexLanes::zero(simd));
        for layer in 0..rank {
            let (rows, stride) = (&mut precoders[layer * antennas..], rank * antennas);
            let start = codebook.refining.as_ref().and_then(|_| words.next()).unwrap_or(zero);
            let refining = codebook.refining.as_ref().zip(last);
            if let Some((refining, last)) = refining {
                refining.predict(simd, start, (last.precoders, antennas), (rows, stride));
            }
            for at in 0..codebook.most_stages(layer) {
                let both = words.next().unwrap_or(zero) | words.next().unwrap_or(zero) << A_FIELD;
                let own = refining.and_then(|(refining, _)| refining.layers[layer].get(at));
                for (stage, lanes) in
                    [(codebook.layers[layer].get(at), start.simd_eq(0)), (own, start.simd_gt(0))]
                {
                    let Some(stage) = stage.filter(|_| lanes.any_true()) else { continue };
                    term.fetch(simd, &stage.a, &stage.b, lanes.select(both, zero));
                    ComplexLanes::scale(
                        &mut term.b,
                        lanes.select(splat(simd, 1.0), splat(simd, 0.0)),
                    );
                    term.add_to(rows, stride);
                }
            }
        }
        for precoder in precoders.chunks_exact_mut(rank * antennas) {
            orthonormalise(simd, precoder, &mut term.a);
        }
    }
}
