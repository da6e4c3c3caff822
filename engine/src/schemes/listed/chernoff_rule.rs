//! The index rule of a `pep` encoder on a Gaussian channel.

use fearless_simd_macros::simd;

use super::picker::Picker;
use crate::channel::Tilt;
use crate::link::{Chernoff, Costs, HermitianForms, IndexRule, Score, Scorer};
use crate::matrix::{Matrix, after_identity, narrow};
use crate::simd::*;

/// Below this `eta` single precision cannot tell precoders apart, and the choice no longer
/// depends on it: the rule has become that of the largest expected gain.
const MIN_ETA: f64 = 1e-3;

enum Forms<S: Simd> {
    /// Column by column, which is the cheaper for few columns or shared ones.
    Factored(Box<Scorer<S>>),
    Hermitian(HermitianForms, Vec<Lanes<S>>),
}

/// The costs of a codebook under a `pep` encoder.
pub struct ChernoffRule<S: Simd> {
    antennas: usize,
    /// The trailing antennas that the rule looks at.
    size: usize,
    forms: Forms<S>,
    chernoff: Chernoff,
    /// Whether the rule ignores feedback errors. It then needs only the costs' order.
    is_blind: bool,
    /// The predicted channel is `shift + factor h`.
    prediction: (Vec<Cx32>, f32),
    seen: Vec<ComplexLanes<S>>,
    costs: Costs<S>,
}

impl<S: Simd> ChernoffRule<S> {
    /// The rule of `rule` for `precoders`, which are in the order of their labels.
    pub fn new(
        simd: S,
        precoders: &[Matrix],
        rule: &IndexRule,
        antennas: usize,
        receive_antennas: usize,
    ) -> Self {
        let dimension = precoders[0].nrows();
        let amplitude = rule.eta.unwrap_or(1.0).max(MIN_ETA).sqrt();
        let (factors, chernoff, prediction) = match &rule.channel {
            None => (
                precoders.iter().map(|p| p.scale(amplitude)).collect::<Vec<_>>(),
                Chernoff::on_directions(dimension * receive_antennas),
                (Vec::new(), 1.0),
            ),
            Some(channel) => {
                let (_, uncertainty) = channel.prediction(antennas);
                let tilt = |p| {
                    let whole = after_identity(antennas - dimension, p);
                    Tilt::new(&uncertainty, &whole.adjoint().scale(amplitude))
                };
                let tilts: Vec<Tilt> = precoders.iter().map(tilt).collect();
                let offsets = tilts.iter().map(|t| (t.ln_det * receive_antennas as f64) as f32);
                let chernoff = Chernoff::Prediction { offsets: offsets.collect() };
                let (a, mean) = (channel.time_correlation, channel.statistics(antennas).mean);
                let shift = mean.iter().map(|mean| narrow(mean * (1.0 - a))).collect();
                let factors = tilts.iter().map(|tilt| tilt.residual.adjoint()).collect();
                (factors, chernoff, (shift, a as f32))
            }
        };
        let size = factors[0].nrows();
        let scorer = Scorer::new(
            simd,
            &Score::new(&IndexRule::LARGEST_GAIN, antennas),
            &factors,
            receive_antennas,
        );
        let forms = if 4 * scorer.product_count() * receive_antennas < size * size * factors.len() {
            Forms::Factored(Box::new(scorer))
        } else {
            let matrices: Vec<Matrix> = factors.iter().map(crate::matrix::gram).collect();
            Forms::Hermitian(HermitianForms::new(&matrices), zeros(simd, size * size))
        };
        Self {
            antennas,
            size,
            forms,
            chernoff,
            is_blind: rule.rho.is_clean(),
            prediction,
            seen: ComplexLanes::zeros(simd, size * receive_antennas),
            costs: Costs::new(simd, precoders.len()),
        }
    }

    /// The label that `picker` sends for `gains`, and its cost on a scale of the lane's own.
    #[inline(never)]
    #[simd]
    pub fn pick(
        &mut self,
        simd: S,
        picker: &mut Picker<S>,
        gains: &[ComplexLanes<S>],
    ) -> (Words<S>, Lanes<S>) {
        let by_antenna =
            self.seen.chunks_exact_mut(self.size).zip(gains.chunks_exact(self.antennas));
        let (shift, factor) = &self.prediction;
        for (seen, gains) in by_antenna {
            seen.copy_from_slice(&gains[self.antennas - self.size..]);
            for (seen, shift) in seen.iter_mut().zip(shift) {
                seen.re = fma(seen.re, *factor, shift.re);
                seen.im = fma(seen.im, *factor, shift.im);
            }
        }
        let is_on_directions = matches!(self.chernoff, Chernoff::Direction { .. });
        if !self.is_blind && is_on_directions {
            ComplexLanes::normalise(simd, &mut self.seen);
        }
        let values = &mut self.costs.forms;
        let forms = match &mut self.forms {
            Forms::Factored(scorer) if is_on_directions && picker.is_plain() => {
                return picker.pick_by(simd, scorer, &self.seen);
            }
            Forms::Factored(scorer) => scorer.look(simd, &self.seen),
            Forms::Hermitian(forms, features) => {
                HermitianForms::features(simd, self.size, &self.seen, features);
                forms.evaluate(simd, features, values);
                values
            }
        };
        let relative = &mut self.costs.relative;
        match &self.chernoff {
            _ if !self.is_blind => _ = self.chernoff.relate(simd, forms, relative),
            // The cost falls as the form grows, so no powers are needed.
            Chernoff::Direction { .. } => {
                for (cost, &form) in relative.iter_mut().zip(forms) {
                    *cost = -form;
                }
            }
            Chernoff::Prediction { offsets } => {
                for ((cost, &form), &offset) in relative.iter_mut().zip(forms).zip(offsets) {
                    *cost = -form - offset;
                }
            }
        }
        picker.pick(simd, relative)
    }
}
