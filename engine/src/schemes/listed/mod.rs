//! A listed codebook: the report is one short index, so sums over what may arrive are exact.

mod chernoff_rule;
mod chooser;
mod labels;
mod picker;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::feedback::{Payload, Report};
use crate::link::{Criterion, IndexRule, Lookup, Precoders, Score};
use crate::matrix::{Matrix, after_identity, narrow_rows};
use crate::sample_array::SampleArray;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
use crate::simd::Simd;

pub use chooser::IndexChooser;
pub use labels::Labels;
pub use picker::Picker;

/// A codebook at both ends of a feedback link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantizer {
    pub precoders: Arc<Precoders>,
    pub rule: IndexRule,
    pub labels: Labels,
}

impl Quantizer {
    /// The precoder for each label that may arrive.
    pub fn table(&self) -> Vec<Matrix> {
        self.labels.table(&self.precoders)
    }

    /// The `index` in the codebook that `label` stands for, and its whole precoder as `1 x M x L`.
    pub fn describe(&self, label: usize, antennas: usize) -> Vec<SampleArray> {
        let index = self.labels.precoders[label];
        let precoder =
            after_identity(antennas - self.precoders.dimension(), &self.precoders.0[index]);
        let entries = Vec::from_iter(narrow_rows(&precoder));
        vec![
            SampleArray::complex("precoders", &[1, antennas, precoder.ncols()], &entries),
            SampleArray::integers("index", &[], [index]),
        ]
    }

    /// As [`Self::table`], with the unprecoded antennas: `blkdiag(I, P)`.
    pub fn whole_table(&self, antennas: usize) -> Vec<Matrix> {
        let head = antennas - self.precoders.dimension();
        let whole = |at: &usize| after_identity(head, &self.precoders.0[*at]);
        self.labels.precoders.iter().map(whole).collect()
    }
}

impl Precoding for Quantizer {
    fn outline(&self, antennas: usize) -> Outline {
        Outline::new(self.precoders.inner_antennas(antennas), 1, Payload::Index(self.labels.bits()))
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        let Self { precoders, rule, labels } = self;
        let (layers, count) = (precoders.inner_antennas(antennas), labels.precoders.len());
        let scoring = match rule.criterion() {
            Criterion::Pep
                if channel.gaussian().is_some() && (layers > 1 || rule.channel.is_some()) =>
            {
                let columns =
                    if rule.channel.is_some() { layers.max(antennas / 4) } else { layers };
                0.04 * (count * (10 + antennas * antennas.min(4 * columns * channel.rows()))) as f64
            }
            _ => {
                let (score, table) = (Score::new(rule, antennas), self.whole_table(antennas));
                // A shortlist costs about as much as three frequencies.
                let is_short = rule.rho.is_clean() && score.is_shortlisted(&table, channel);
                let share = if is_short { 3.0 / channel.frequencies() as f64 } else { 1.0 };
                score.cost_of(channel, &table) * share.clamp(0.2, 1.0)
            }
        };
        scoring + rule.rho.cost(labels.bits()) + (antennas * layers) as f64
    }

    fn encoder<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Encoder<S>> {
        Box::new((IndexChooser::new(simd, self, channel, antennas), self.labels.clone()))
    }

    fn decoder<S: Simd>(&self, simd: S, antennas: usize) -> Box<dyn Decoder<S>> {
        Box::new(Lookup::new(simd, &self.whole_table(antennas)))
    }
}

impl<S: Simd> Encoder<S> for (IndexChooser<S>, Labels) {
    #[fearless_simd_macros::simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        report.start(simd, self.1.bits());
        report.indices.push(self.0.choose(simd, observed.gains).0);
    }

    fn indices(&self, report: &Report<S>, lane: usize) -> Vec<SampleArray> {
        vec![SampleArray::integers(
            "index",
            &[],
            [self.1.precoders[report.indices[0][lane] as usize]],
        )]
    }
}
