//! How the transmitter weights its antennas.

mod listed;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::link::{Criterion, Score};
pub use listed::{IndexRule, Labels, Picker, Quantizer};

/// A way to get the precoder from the channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Scheme {
    /// No feedback: `P = I`.
    OpenLoop,
    /// The strongest modes of the channel fed back, at equal power and unquantized.
    Ideal { rank: usize },
    /// The precoder at the index that the transmitter received.
    Listed(Box<Quantizer>),
}

impl Scheme {
    /// The columns of the whole precoder: the layers, or the antennas that an inner code spans.
    pub fn layers(&self, antennas: usize) -> usize {
        match self {
            Self::OpenLoop => antennas,
            Self::Ideal { rank } => *rank,
            Self::Listed(quantizer) => quantizer.precoders.inner_antennas(antennas),
        }
    }

    /// The codebook, if there is one.
    pub fn quantizer(&self) -> Option<&Quantizer> {
        match self {
            Self::Listed(quantizer) => Some(quantizer),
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
