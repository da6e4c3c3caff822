//! The share of the clipped precoder's power that lies in each subband's strongest modes: the
//! `whole` of `link::similarity`. For one layer it is 3GPP's squared generalised cosine similarity.

use super::{Design, ScoreFunction, View};
use crate::link::IndexRule;
use crate::simd::*;

#[derive(Clone, Debug, PartialEq)]
pub struct Sgcs {
    antennas: usize,
}

impl ScoreFunction for Sgcs {
    const ABOUT: (&str, &str) =
        ("SGCS", "The share of the precoder's power in the channel's strongest modes.");
    const IS_GAIN: bool = true;
    const DEPENDS_ON_SNR: bool = false;

    fn describe(_: &Design, _: &mut IndexRule) {}

    fn new(_: &IndexRule, antennas: usize) -> Result<Self, &'static str> {
        Ok(Self { antennas })
    }

    fn view(&self) -> (View, f64) {
        (View::Modes, 1.0 / self.antennas as f64)
    }

    #[inline(always)]
    fn cost<S: Simd>(&self, _: S, seen: &[Lanes<S>]) -> Lanes<S> {
        -seen[0]
    }

    #[inline(always)]
    fn slope<S: Simd>(&self, simd: S, _: Lanes<S>, _: usize) -> Lanes<S> {
        splat(simd, -1.0)
    }
}
