//! How the transmitter weights its antennas.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Criterion, Encoder, Labels, Precoders, Score};
use crate::channel::Channel;
use crate::feedback::Feedback;
use crate::matrix::{Matrix, after_identity};

/// A way to get the precoder from the channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Precoding {
    /// No feedback: `P = I`.
    OpenLoop,
    /// The strongest modes of the channel fed back, at equal power and unquantized.
    Ideal { rank: usize },
    /// The precoder at the index that the transmitter received.
    Quantized(Box<Quantizer>),
}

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

impl Precoding {
    /// The columns of the whole precoder: the layers, or the antennas that an inner code spans.
    pub fn layers(&self, antennas: usize) -> usize {
        match self {
            Self::OpenLoop => antennas,
            Self::Ideal { rank } => *rank,
            Self::Quantized(quantizer) => quantizer.precoders.inner_antennas(antennas),
        }
    }

    /// The codebook, if there is one.
    pub fn quantizer(&self) -> Option<&Quantizer> {
        match self {
            Self::Quantized(quantizer) => Some(quantizer),
            Self::OpenLoop | Self::Ideal { .. } => None,
        }
    }

    /// Roughly the nanoseconds to draw a channel and find its precoder.
    pub fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        let (layers, drawing) = (self.layers(antennas), channel.draw_cost(antennas));
        let Some(quantizer @ Quantizer { encoder, labels, .. }) = self.quantizer() else {
            return drawing
                + if matches!(self, Self::Ideal { .. }) {
                    channel.modes_cost(antennas, 1)
                } else {
                    0.0
                };
        };
        let count = labels.precoders.len();
        let scoring = match encoder.criterion() {
            Criterion::Pep
                if channel.gaussian().is_some() && (layers > 1 || encoder.channel.is_some()) =>
            {
                let columns =
                    if encoder.channel.is_some() { layers.max(antennas / 4) } else { layers };
                0.04 * (count * (10 + antennas * antennas.min(4 * columns * channel.rows()))) as f64
            }
            _ => Score::new(encoder, antennas).cost_of(channel, &quantizer.whole_table(antennas)),
        };
        drawing + scoring + encoder.rho.cost(labels.bits()) + (antennas * layers) as f64
    }

    /// The number of labels that may arrive; 1 without a codebook.
    pub fn label_count(&self) -> usize {
        self.quantizer().map_or(1, |quantizer| 1 << quantizer.labels.bits())
    }
}
