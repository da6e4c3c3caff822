//! The Chernoff bound on the nearest error, `exp(-eta |H P|^2)`.
//!
//! On a Gaussian channel its mean over what the receiver does not know, or need not, has a closed
//! form, which `chernoff` uses instead.

use super::{Design, ScoreFunction, View, decay};
use crate::link::IndexRule;
use crate::simd::*;

#[derive(Clone, Debug, PartialEq)]
pub struct Pep {
    eta: f64,
}

impl ScoreFunction for Pep {
    const ABOUT: (&str, &str) =
        ("Pairwise error bound", "The Chernoff bound on a space-time code's nearest error.");
    const IS_GAIN: bool = false;

    fn describe(link: &Design, rule: &mut IndexRule) {
        rule.eta = Some(link.eta());
    }

    fn new(rule: &IndexRule, _: usize) -> Result<Self, &'static str> {
        Ok(Self { eta: rule.eta.unwrap_or(1.0) })
    }

    fn view(&self) -> (View, f64) {
        (View::Power, self.eta)
    }

    #[inline(always)]
    fn cost<S: Simd>(&self, _: S, seen: &[Lanes<S>]) -> Lanes<S> {
        decay(seen[0]).0
    }

    #[inline(always)]
    fn slope<S: Simd>(&self, _: S, seen: Lanes<S>, _: usize) -> Lanes<S> {
        let (bound, steepness) = decay(seen);
        -bound * steepness
    }
}
