//! Joint source-channel feedback: no channel code, and a quantizer that is designed for the noise.
//!
//! Each layer's targets are sorted into a *cell*, which has its own basis. A few axes of the report
//! carry the cell's *signature*, and the rest its strongest coefficients as they are. A fade then
//! makes the precoder coarser, where it would lose a coded report.

mod allocation;
mod codebook;
mod decoder;
mod encoder;
mod frame;
mod rounding;

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::feedback::{Elements, Payload};
use crate::schemes::{Decoder, Encoder, Memory, Outline, Precoding};
use crate::simd::*;
use allocation::Allocation;

pub use codebook::{Cells, JointCodebook, JointShape, SIGNATURE_AXES};
pub use encoder::{LayerEncoder, Search};
pub use frame::Frame;

/// The fewest elements of each layer, which hold the shortest signature.
pub const LEAST_ELEMENTS: usize = SIGNATURE_AXES[0] / 2;

/// A joint codebook in use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Joint {
    pub codebook: Arc<JointCodebook>,
    /// The uplink that the handset expects.
    pub link: Elements,
    /// The factor on a signature's usual energy.
    pub emphasis: f64,
    #[serde(skip)]
    allocation: Arc<OnceLock<Allocation>>,
}

impl Joint {
    pub fn new(codebook: Arc<JointCodebook>, link: Elements, emphasis: f64) -> Self {
        Self { codebook, link, emphasis, allocation: Arc::default() }
    }

    /// How it spends its link, worked out on first use.
    fn allocation(&self) -> &Allocation {
        self.allocation.get_or_init(|| Allocation::new(self))
    }
}

impl Precoding for Joint {
    fn outline(&self, _: usize) -> Outline {
        let plain = Outline::of_targets(
            self.codebook.layers.len(),
            self.codebook.shape.subbands,
            Payload::Symbols,
        );
        Outline { memory: Memory::Transmitter, ..plain }
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        let shape = self.codebook.shape;
        channel.modes_cost(antennas, shape.subbands)
            + shape.report_cost(self.codebook.layers.len(), self.link.resource_elements)
    }

    fn encoder<S: Simd>(&self, simd: S, _: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        Box::new(encoder::JointEncoder::new(simd, self))
    }

    fn decoder<S: Simd>(&self, simd: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(decoder::JointDecoder::new(simd, self))
    }
}
