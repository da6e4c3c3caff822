//! The receiver's rate, `sum_l log2(1 + SINR_l)`, in bit/s/Hz.

use std::f32::consts::LOG2_E;

use super::{Design, ScoreFunction, View};
use crate::link::receiver::joint_sinr;
use crate::link::{IndexRule, Receiver, from_db};
use crate::simd::*;

#[derive(Clone, Debug, PartialEq)]
pub struct Rate {
    receiver: Receiver,
    snr_per_antenna: f64,
}

impl ScoreFunction for Rate {
    const ABOUT: (&str, &str) = ("Rate", "The receiver's rate in bit/s/Hz.");
    const IS_GAIN: bool = true;
    const JOINS_LAYERS: bool = true;

    fn describe(link: &Design, rule: &mut IndexRule) {
        (rule.receiver, rule.snr_db) = (Some(link.receiver), Some(link.snr_db));
    }

    fn new(rule: &IndexRule, antennas: usize) -> Result<Self, &'static str> {
        let snr = from_db(rule.snr_db.ok_or("snr_db")?);
        Ok(Self {
            receiver: rule.receiver.ok_or("receiver")?,
            snr_per_antenna: snr / antennas as f64,
        })
    }

    fn view(&self) -> (View, f64) {
        (View::Layers(self.receiver), self.snr_per_antenna)
    }

    #[inline(always)]
    fn cost<S: Simd>(&self, simd: S, seen: &[Lanes<S>]) -> Lanes<S> {
        let mut nats = splat(simd, 0.0);
        // Two layers share a logarithm; more could overflow.
        for pair in seen.chunks(2) {
            let excess = match *pair {
                [a, b] => joint_sinr([a, b]),
                _ => pair[0],
            };
            // What rounding takes from 1 + x is all that there is at a low SNR.
            let small = excess.min(1.0);
            nats += ln(excess + 1.0) + (small - ((small + 1.0) - 1.0));
        }
        nats * -LOG2_E
    }

    #[inline(always)]
    fn slope<S: Simd>(&self, _: S, seen: Lanes<S>, _: usize) -> Lanes<S> {
        (seen + 1.0).recip() * -LOG2_E
    }
}
