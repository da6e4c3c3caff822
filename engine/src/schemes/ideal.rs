//! Ideal precoding: each subband's targets reach the transmitter exactly.

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::feedback::{Payload, Report};
use crate::schemes::ends::Verbatim;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
use crate::simd::*;

/// The strongest modes of the channel fed back, at equal power and unquantized.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ideal {
    pub rank: usize,
    pub subbands: usize,
}

impl Precoding for Ideal {
    fn outline(&self, _: usize) -> Outline {
        Outline::of_targets(self.rank, self.subbands, Payload::Exact)
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        channel.modes_cost(antennas, self.subbands)
    }

    fn encoder<S: Simd>(&self, _: S, _: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        Box::new(*self)
    }

    fn decoder<S: Simd>(&self, _: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(Verbatim)
    }
}

impl<S: Simd> Encoder<S> for Ideal {
    #[fearless_simd_macros::simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        report.start(simd, 0);
        for subband in 0..self.subbands {
            report.values.extend_from_slice(observed.targets(subband, self.rank));
        }
    }
}
