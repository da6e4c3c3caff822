//! No feedback: the precoder is the identity.

use super::{Decoder, Encoder, Observed, Outline, Precoding};
use crate::channel::Channel;
use crate::feedback::{Payload, Report};
use crate::link::Lookup;
use crate::matrix::identity;
use crate::simd::*;

/// A list of one precoder, whose index takes no bits.
pub struct OpenLoop;

impl Precoding for OpenLoop {
    fn outline(&self, antennas: usize) -> Outline {
        Outline::new(antennas, 1, Payload::Nothing)
    }

    fn cost(&self, _: &Channel, _: usize) -> f64 {
        0.0
    }

    fn encoder<S: Simd>(&self, _: S, _: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        Box::new(Self)
    }

    fn decoder<S: Simd>(&self, simd: S, antennas: usize) -> Box<dyn Decoder<S>> {
        Box::new(Lookup::new(simd, &[identity(antennas)]))
    }
}

impl<S: Simd> Encoder<S> for OpenLoop {
    fn encode(&mut self, simd: S, _: Observed<S>, report: &mut Report<S>) {
        report.start(simd, 0);
        report.indices.push(Words::splat(simd, 0));
    }
}
