//! Schemes: how a channel becomes a report, and what is received becomes precoders.
//!
//! ```text
//! channel --Encoder--> Report --feedback link--> Received --Decoder--> a precoder for each subband
//! ```
//!
//! [`Chains`] run those steps for any scheme. To add one, implement [`Precoding`] and its two ends,
//! and name it in `schemes!` below.

mod chain;
mod ends;
pub mod etype2;
mod given;
mod ideal;
pub mod joint;
mod linear_forms;
mod listed;
mod open_loop;
pub mod staged;
mod subband_index;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::simd::Simd;

pub use chain::Chains;
pub use ends::{Decoder, Encoder, Last, Memory, Observed, Outline, Precoding};
pub use etype2::Etype2;
pub use given::Given;
pub use ideal::Ideal;
pub use joint::Joint;
pub use listed::{IndexChooser, Labels, Picker, Quantizer};
pub use staged::Staged;
pub use subband_index::SubbandIndex;

/// The most bits of a long report.
pub const MAX_REPORT_BITS: usize = 1024;

macro_rules! schemes {
    ($($name:ident),*) => {
        /// A way to get the precoder from the channel.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum Scheme {
            /// No feedback: `P = I`.
            OpenLoop,
            /// The precoder at the index that the transmitter received.
            Listed(Box<Quantizer>),
            $($name($name),)*
        }

        /// `$call` on the settings of any scheme.
        macro_rules! on_any {
            ($scheme:expr, $own:ident => $call:expr) => {
                match ($scheme, open_loop::OpenLoop) {
                    (Scheme::OpenLoop, $own) => $call,
                    (Scheme::Listed($own), _) => $call,
                    $((Scheme::$name($own), _) => $call,)*
                }
            };
        }
    };
}

schemes!(Ideal, SubbandIndex, Etype2, Staged, Joint, Given);

impl Scheme {
    /// The sizes of its reports and precoders.
    pub fn outline(&self, antennas: usize) -> Outline {
        on_any!(self, own => own.outline(antennas))
    }

    /// Roughly the nanoseconds to draw a channel and find its precoder.
    pub fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        channel.draw_cost(antennas) + on_any!(self, own => own.cost(channel, antennas))
    }

    fn encoder<S: Simd>(&self, simd: S, channel: &Channel, antennas: usize) -> Box<dyn Encoder<S>> {
        on_any!(self, own => own.encoder(simd, channel, antennas))
    }

    fn decoder<S: Simd>(&self, simd: S, antennas: usize) -> Box<dyn Decoder<S>> {
        on_any!(self, own => own.decoder(simd, antennas))
    }

    /// The columns of the whole precoder: the layers, or the antennas that an inner code spans.
    pub fn layers(&self, antennas: usize) -> usize {
        self.outline(antennas).rank
    }

    /// The codebook, if it is a listed one.
    pub fn quantizer(&self) -> Option<&Quantizer> {
        if let Self::Listed(quantizer) = self { Some(quantizer) } else { None }
    }

    /// The number of labels that may arrive; 1 without a listed codebook.
    pub fn label_count(&self) -> usize {
        self.quantizer().map_or(1, |quantizer| 1 << quantizer.labels.bits())
    }
}
