//! Schemes: how a channel becomes a report, and a report becomes precoders.
//!
//! ```text
//! channel --encode--> report --feedback link--> what arrives --decode--> a precoder for each subband
//! ```
//!
//! A [`Chain`] runs those steps for any [`Codec`]. A listed codebook is the fast case: its report is
//! one short index, so every arrival can be weighed exactly. To add a scheme, implement [`Computed`]
//! and [`Codec`], and name it in `schemes!` below.

mod chain;
mod codec;
pub mod etype2;
mod given;
mod ideal;
mod listed;
pub mod staged;
mod subband_index;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::simd::Simd;
pub use chain::Chain;
pub use codec::{Codec, Computed, Observed, Outline};
pub use etype2::Etype2;
pub use given::Given;
pub use ideal::Ideal;
pub use listed::{IndexChooser, Labels, Picker, Quantizer};
pub use staged::Staged;
pub use subband_index::SubbandIndex;

/// The most bits of a long report.
pub const MAX_REPORT_BITS: usize = 1024;

macro_rules! schemes {
    ($($computed:ident),*) => {
        /// A way to get the precoder from the channel.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum Scheme {
            /// No feedback: `P = I`.
            OpenLoop,
            /// The precoder at the index that the transmitter received.
            Listed(Box<Quantizer>),
            $($computed($computed),)*
        }

        impl Scheme {
            /// The sizes of its reports and precoders, if it runs as a [`Chain`].
            pub fn outline(&self) -> Option<Outline> {
                match self {
                    Self::OpenLoop | Self::Listed(_) => None,
                    $(Self::$computed(scheme) => Some(scheme.outline()),)*
                }
            }

            /// That chain, for `channel`.
            pub fn chain<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Option<Chain<S>> {
                match self {
                    Self::OpenLoop | Self::Listed(_) => None,
                    $(Self::$computed(scheme) => Some(Chain::new(simd, scheme, channel, antennas)),)*
                }
            }

            /// Roughly the nanoseconds to draw a channel and find its precoder.
            pub fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
                channel.draw_cost(antennas) + match self {
                    Self::OpenLoop => 0.0,
                    Self::Listed(quantizer) => quantizer.cost(channel, antennas),
                    $(Self::$computed(scheme) => scheme.cost(channel, antennas),)*
                }
            }
        }
    };
}

schemes!(Ideal, SubbandIndex, Etype2, Staged, Given);

impl Scheme {
    /// The columns of the whole precoder: the layers, or the antennas that an inner code spans.
    pub fn layers(&self, antennas: usize) -> usize {
        match self.quantizer() {
            Some(quantizer) => quantizer.precoders.inner_antennas(antennas),
            None => self.outline().map_or(antennas, |outline| outline.rank),
        }
    }

    /// The codebook, if it is a listed one.
    pub fn quantizer(&self) -> Option<&Quantizer> {
        if let Self::Listed(quantizer) = self { Some(quantizer) } else { None }
    }

    /// Whether it sends a report with too many values to list.
    pub fn is_long(&self) -> bool {
        self.outline().is_some_and(|outline| outline.most_bits.is_some())
    }

    /// The number of labels that may arrive; 1 without a listed codebook.
    pub fn label_count(&self) -> usize {
        self.quantizer().map_or(1, |quantizer| 1 << quantizer.labels.bits())
    }
}
