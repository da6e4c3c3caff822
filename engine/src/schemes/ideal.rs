//! Ideal precoding: each subband's targets reach the transmitter exactly.

use serde::{Deserialize, Serialize};

use super::codec::{Codec, Computed, Observed, Outline};
use crate::channel::Channel;
use crate::simd::*;

/// The strongest modes of the channel fed back, at equal power and unquantized.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ideal {
    pub rank: usize,
    pub subbands: usize,
}

impl Computed for Ideal {
    fn outline(&self) -> Outline {
        Outline { rank: self.rank, subbands: self.subbands, most_bits: None, needs_targets: true }
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        channel.modes_cost(antennas, self.subbands)
    }

    fn codec<S: Simd>(&self, _: S, _: &Channel, _: usize) -> Box<dyn Codec<S>> {
        Box::new(Unquantized { size: *self, targets: Vec::new() })
    }
}

struct Unquantized<S: Simd> {
    size: Ideal,
    targets: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Codec<S> for Unquantized<S> {
    #[fearless_simd_macros::simd]
    fn encode(&mut self, simd: S, observed: Observed<S>) -> Words<S> {
        self.targets.clear();
        for subband in 0..self.size.subbands {
            self.targets.extend_from_slice(observed.targets(subband, self.size.rank));
        }
        Words::splat(simd, 0)
    }

    fn decode(&mut self, _: S, precoders: &mut [ComplexLanes<S>]) {
        precoders.copy_from_slice(&self.targets);
    }
}
