//! The receiver's end of a staged quantizer.

use fearless_simd_macros::simd;

use super::{A_FIELD, BeamSearch, Staged, StagedCodebook};
use crate::feedback::Report;
use crate::sample_array::SampleArray;
use crate::schemes::{Encoder, Observed};
use crate::simd::*;

/// For each layer, its report has any start, and then the indices `i` and `j` of each stage.
pub struct StagedEncoder<S: Simd> {
    codebook: StagedCodebook,
    search: BeamSearch<S>,
    /// For each layer of the latest report: its start, and both indices of each stage in one word.
    pub chosen: Vec<(Words<S>, Vec<Words<S>>)>,
}

impl<S: Simd> StagedEncoder<S> {
    pub fn new(simd: S, Staged { codebook, survivors }: &Staged) -> Self {
        let first = codebook.first();
        let search = BeamSearch::new(simd, first.antennas(), first.subbands(), *survivors);
        let chosen = vec![(Words::splat(simd, 0), Vec::new()); codebook.layers.len()];
        Self { codebook: codebook.clone(), search, chosen }
    }
}

impl<S: Simd> Encoder<S> for StagedEncoder<S> {
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        let Self { codebook, search, chosen } = self;
        let (rank, antennas, zero) =
            (codebook.layers.len(), codebook.first().antennas(), Words::splat(simd, 0));
        report.start(simd, 0);
        for (layer, (start, indices)) in chosen.iter_mut().enumerate() {
            search.start(simd, observed.modes(), (layer, rank));
            let afresh = search.run(simd, &codebook.layers[layer]);
            search.report().clone_into(indices);
            indices.resize(codebook.most_stages(layer), zero);
            *start = zero;
            if let Some((refining, last)) = codebook.refining.as_ref().zip(observed.last) {
                let own = refining.choose_start(simd, &search.targets, last.precoders, antennas);
                search.start_from(simd, refining, own, last.precoders);
                let is_better =
                    search.run(simd, &refining.layers[layer]).simd_gt(afresh) & last.known;
                *start = is_better.select(own, zero);
                for (at, index) in indices.iter_mut().enumerate() {
                    *index =
                        is_better.select(search.report().get(at).copied().unwrap_or(zero), *index);
                }
            }
            let [fresh_bits, refining_bits] =
                codebook.layer_bits(layer).map(|bits| zero + bits as u32);
            report.bits += start.simd_eq(0).select(fresh_bits, refining_bits);
            report.indices.extend(codebook.refining.as_ref().map(|_| *start));
            for &both in &*indices {
                report.indices.extend([both & ((1 << A_FIELD) - 1), both >> A_FIELD]);
            }
        }
        let widths =
            codebook.stages().flat_map(|(_, stage)| [stage.bits.a as u32, stage.bits.b as u32]);
        report.widths.extend(widths.filter(|_| codebook.refining.is_none()));
    }

    fn indices(&self, _: &Report<S>, lane: usize) -> Vec<SampleArray> {
        let (codebook, mut stages, mut layers) = (&self.codebook, Vec::new(), Vec::new());
        for (layer, (start, indices)) in self.chosen.iter().enumerate() {
            let tables = codebook
                .refining
                .as_ref()
                .filter(|_| start[lane] > 0)
                .map_or(&codebook.layers, |it| &it.layers);
            for both in indices.iter().take(tables[layer].len()).map(|both| both[lane] as usize) {
                stages.extend([both % (1 << A_FIELD), both >> A_FIELD]);
                layers.push(layer);
            }
        }
        // A shortened report has the first stages of each layer, so a row's place does not tell its layer.
        let (count, most) =
            (layers.len(), self.chosen.iter().map(|(_, indices)| indices.len()).sum());
        let mut arrays = vec![
            SampleArray::integers("stages", &[count, 2], stages).padded(&[most, 2]),
            SampleArray::integers("stage_layers", &[count], layers).padded(&[most]),
        ];
        let starts = self.chosen.iter().map(|(start, _)| start[lane] as usize);
        arrays.extend(
            codebook
                .refining
                .as_ref()
                .map(|_| SampleArray::integers("starts", &[self.chosen.len()], starts)),
        );
        arrays
    }
}
