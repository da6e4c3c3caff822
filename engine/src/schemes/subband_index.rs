//! A codebook whose index has a wideband part and a part for each subband, as NR's Type I has `i1`
//! and `i2`.

use std::sync::Arc;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::codec::{Codec, Computed, Observed, Outline};
use super::listed::Labels;
use crate::channel::{Channel, Overlaps, Subbands};
use crate::link::{IndexRule, Leader, Lookup, Precoders, Score, Scorer, Viewer};
use crate::sample_array::SampleArray;
use crate::simd::*;

/// The receiver picks the wideband part and all the subbands' parts together, for the best mean score.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SubbandIndex {
    /// In the order of their indices.
    pub precoders: Arc<Precoders>,
    /// The sizes of the index's fields, highest first. The last is sent for each subband.
    pub fields: Vec<usize>,
    /// The score to improve. Its feedback link is not used.
    pub rule: IndexRule,
    pub subbands: usize,
}

impl SubbandIndex {
    /// The bits of a report whose index has these `fields`.
    pub fn bits(fields: &[usize], subbands: usize) -> usize {
        let (wideband, own) = fields.split_at(fields.len() - 1);
        Labels::bits_of(wideband) + subbands * Labels::bits_of(own)
    }
}

impl Computed for SubbandIndex {
    fn outline(&self) -> Outline {
        Outline {
            rank: self.precoders.columns(),
            subbands: self.subbands,
            most_bits: Some(Self::bits(&self.fields, self.subbands)),
            needs_targets: false,
        }
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        Score::new(&self.rule, antennas).cost_of(channel, &self.precoders.0)
    }

    fn codec<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Codec<S>> {
        let (table, rank) = (&self.precoders.0, self.precoders.columns());
        let score = Score::new(&self.rule, antennas);
        let viewer = Viewer::new(simd, &score, channel, (antennas, rank));
        let choices = self.fields[self.fields.len() - 1];
        let subbands = Subbands { count: self.subbands, frequencies: channel.frequencies() };
        Box::new(Search {
            scorer: Scorer::new(simd, &score, table, viewer.rows),
            subbands: subbands.overlaps(viewer.frequencies),
            viewer,
            lookup: Lookup::new(simd, table, (rank as f64 / antennas as f64).sqrt()),
            choices,
            bits: Self::bits(&self.fields, self.subbands) as u32,
            totals: zeros(simd, table.len() / choices),
            best_choices: vec![Words::splat(simd, 0); self.subbands * table.len() / choices],
            wideband: Words::splat(simd, 0),
        })
    }
}

struct Search<S: Simd> {
    viewer: Viewer<S>,
    scorer: Scorer<S>,
    lookup: Lookup<S>,
    /// What each subband serves of the viewer's output.
    subbands: Vec<Overlaps>,
    /// The values of a subband's part.
    choices: usize,
    bits: u32,
    /// For each wideband part: its cost over all frequencies, with each subband at its best.
    totals: Vec<Lanes<S>>,
    /// That best, by subband and then by wideband part.
    best_choices: Vec<Words<S>>,
    wideband: Words<S>,
}

impl<S: Simd> Search<S> {
    /// The whole index that the report in one `lane` gives a subband.
    #[inline(always)]
    fn index(&self, subband: usize, lane: usize) -> u32 {
        let wideband = self.wideband[lane];
        wideband * self.choices as u32
            + self.best_choices[subband * self.totals.len() + wideband as usize][lane]
    }
}

impl<S: Simd> Codec<S> for Search<S> {
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>) -> Words<S> {
        let seen = self.viewer.show(simd, observed.gains);
        self.totals.fill(splat(simd, 0.0));
        for (subband, best) in self.best_choices.chunks_exact_mut(self.totals.len()).enumerate() {
            self.scorer.score_some(simd, seen, &self.subbands[subband]);
            let costs = self.scorer.costs.chunks_exact(self.choices);
            for ((total, best), costs) in self.totals.iter_mut().zip(best).zip(costs) {
                let leader = Leader::of(simd, costs, -1.0);
                (*total, *best) = (*total - leader.value, leader.position);
            }
        }
        self.wideband = Leader::of(simd, &self.totals, -1.0).position;
        Words::splat(simd, self.bits)
    }

    #[simd]
    fn decode(&mut self, simd: S, precoders: &mut [ComplexLanes<S>]) {
        let precoders = precoders.chunks_exact_mut(precoders.len() / self.subbands.len());
        for (subband, precoder) in precoders.enumerate() {
            let index = Words::from_slice(
                simd,
                &std::array::from_fn::<_, LANES, _>(|lane| self.index(subband, lane)),
            );
            precoder.copy_from_slice(self.lookup.at(simd, index));
        }
    }

    fn indices(&self, lane: usize) -> Vec<SampleArray> {
        let indices = (0..self.subbands.len()).map(|subband| self.index(subband, lane) as usize);
        vec![SampleArray::integers("index", &[self.subbands.len()], indices)]
    }
}
