//! A codebook whose index has a wideband part and a part for each subband, as NR's Type I has `i1`
//! and `i2`.

use std::sync::Arc;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::listed::Labels;
use crate::channel::{Channel, Overlaps, Subbands};
use crate::feedback::{Payload, Report};
use crate::link::{IndexRule, Leader, Lookup, Precoders, Score, Scorer, Viewer};
use crate::sample_array::SampleArray;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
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

impl Precoding for SubbandIndex {
    fn outline(&self, _: usize) -> Outline {
        let payload = Payload::Checked(Self::bits(&self.fields, self.subbands));
        Outline::new(self.precoders.columns(), self.subbands, payload)
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        Score::new(&self.rule, antennas).cost_of(channel, &self.precoders.0)
    }

    fn decoder<S: Simd>(&self, simd: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(Lookup::new(simd, &self.precoders.0))
    }

    fn encoder<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Encoder<S>> {
        let (table, rank) = (&self.precoders.0, self.precoders.columns());
        let score = Score::new(&self.rule, antennas);
        let viewer = Viewer::new(simd, &score, channel, (antennas, rank));
        let choices = self.fields[self.fields.len() - 1];
        let subbands = Subbands { count: self.subbands, frequencies: channel.frequencies() };
        Box::new(Search {
            scorer: Scorer::new(simd, &score, table, viewer.rows),
            subbands: subbands.overlaps(viewer.frequencies),
            viewer,
            choices,
            bits: Self::bits(&self.fields, self.subbands),
            totals: zeros(simd, table.len() / choices),
            best_choices: vec![Words::splat(simd, 0); self.subbands * table.len() / choices],
        })
    }
}

struct Search<S: Simd> {
    viewer: Viewer<S>,
    scorer: Scorer<S>,

    /// What each subband serves of the viewer's output.
    subbands: Vec<Overlaps>,
    /// The values of a subband's part.
    choices: usize,
    bits: usize,
    /// For each wideband part: its cost over all frequencies, with each subband at its best.
    totals: Vec<Lanes<S>>,
    /// That best, by subband and then by wideband part.
    best_choices: Vec<Words<S>>,
}

impl<S: Simd> Encoder<S> for Search<S> {
    /// The report has each subband's whole index.
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        let seen = self.viewer.show(simd, observed.gains);
        self.totals.fill(splat(simd, 0.0));
        for (subband, best) in self.best_choices.chunks_exact_mut(self.totals.len()).enumerate() {
            let costs = self.scorer.score_some(simd, seen, self.subbands[subband].iter().copied());
            let costs = costs.chunks_exact(self.choices);
            for ((total, best), costs) in self.totals.iter_mut().zip(best).zip(costs) {
                let leader = Leader::of(simd, costs, -1.0);
                (*total, *best) = (*total - leader.value, leader.position);
            }
        }
        let wideband = Leader::of(simd, &self.totals, -1.0).position;
        report.start(simd, self.bits);
        for best in self.best_choices.chunks_exact(self.totals.len()) {
            let own: [u32; LANES] = std::array::from_fn(|lane| best[wideband[lane] as usize][lane]);
            report.indices.push(wideband * self.choices as u32 + Words::from_slice(simd, &own));
        }
    }

    fn indices(&self, report: &Report<S>, lane: usize) -> Vec<SampleArray> {
        let indices = report.indices.iter().map(|index| index[lane] as usize);
        vec![SampleArray::integers("index", &[self.subbands.len()], indices)]
    }
}
