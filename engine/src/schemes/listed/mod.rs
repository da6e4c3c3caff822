//! A listed codebook: the report is one short index, so sums over what may arrive are exact.

mod chernoff_rule;
mod index_rule;
mod labels;
mod picker;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::feedback::Feedback;
use crate::link::{Encoder, Precoders};
use crate::matrix::{Matrix, after_identity};
pub use index_rule::IndexRule;
pub use labels::Labels;
pub use picker::Picker;

/// A codebook at both ends of a feedback link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantizer {
    pub precoders: Arc<Precoders>,
    pub encoder: Encoder,
    pub labels: Labels,
    /// The real feedback link.
    pub feedback: Feedback,
}

impl Quantizer {
    /// The precoder for each label that may arrive.
    pub fn table(&self) -> Vec<Matrix> {
        self.labels.table(&self.precoders)
    }

    /// As [`Self::table`], with the unprecoded antennas: `blkdiag(I, P)`.
    pub fn whole_table(&self, antennas: usize) -> Vec<Matrix> {
        let head = antennas - self.precoders.dimension();
        let whole = |at: &usize| after_identity(head, &self.precoders.0[*at]);
        self.labels.precoders.iter().map(whole).collect()
    }
}
