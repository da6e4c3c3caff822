//! The `pep` score on a Gaussian channel: the Chernoff bound, averaged in closed form over the
//! channel's amplitude, or over what delay leaves unknown.

use fearless_simd_macros::simd;

use super::{Score, Scorer};
use crate::channel::{Gaussian, Tilt};
use crate::link::{Encoder, HermitianForms, Picker};
use crate::matrix::{Matrix, after_identity, narrow};
use crate::simd::*;

/// Costs are held relative to each frame's worst, within this many nats on each side of 1.
const HEADROOM: f32 = 60.0;

/// Below this `eta` single precision cannot tell precoders apart, and the choice no longer
/// depends on it: the rule has become that of the largest expected gain.
const MIN_ETA: f64 = 1e-3;

/// How a precoder's cost follows from a quadratic form `x` of the channel.
#[derive(Clone, Debug)]
pub enum Chernoff {
    /// `(1 + x)^-exponent` on the channel's direction: the paper's (16).
    Direction {
        exponent: u32,
        /// The ratio of `1 + x` that is worth the headroom.
        reach: f32,
    },
    /// `exp(-x - offset_j)` on the predicted channel: the bound given all that the receiver knows.
    Prediction { offsets: Vec<f32> },
}

/// Working space for [`Chernoff::relate`], with an entry a precoder.
pub struct Costs<S: Simd> {
    /// The input: each precoder's form.
    pub forms: Vec<Lanes<S>>,
    /// Each precoder's cost, over `exp(ln_scale)`.
    pub relative: Vec<Lanes<S>>,
    pub ln_scale: Lanes<S>,
}

impl<S: Simd> Costs<S> {
    /// Space for `count` precoders.
    pub fn new(simd: S, count: usize) -> Self {
        let zeros = zeros(simd, count);
        Self { ln_scale: zeros[0], forms: zeros.clone(), relative: zeros }
    }
}

impl Chernoff {
    /// The paper's criterion, for a direction of this many complex gains.
    pub fn on_directions(gains: usize) -> Self {
        Self::Direction { exponent: gains as u32, reach: libm::expf(HEADROOM / gains as f32) }
    }

    /// Sets the relative costs and their scale from the forms.
    #[inline(always)]
    pub fn relate<S: Simd>(&self, simd: S, costs: &mut Costs<S>) {
        costs.ln_scale = self.relate_forms(simd, &costs.forms, &mut costs.relative);
    }

    #[inline(never)]
    #[simd]
    fn relate_forms<S: Simd>(
        &self,
        simd: S,
        forms: &[Lanes<S>],
        relative: &mut [Lanes<S>],
    ) -> Lanes<S> {
        match self {
            Self::Direction { exponent, reach } => {
                let worst = least(simd, forms) + 1.0;
                let (numerator, floor) = (worst * *reach, splat(simd, 1.0 / reach));
                let ((fours, rest), (in_fours, in_rest)) =
                    (relative.as_chunks_mut::<4>(), forms.as_chunks());
                for (costs, &forms) in fours.iter_mut().zip(in_fours) {
                    *costs = powi(ratios(forms, numerator, floor), *exponent);
                }
                for (cost, &form) in rest.iter_mut().zip(in_rest) {
                    [*cost] = powi(ratios([form], numerator, floor), *exponent);
                }
                ln(numerator) * -(*exponent as f32)
            }
            Self::Prediction { offsets } => {
                for ((cost, &form), &offset) in relative.iter_mut().zip(forms.iter()).zip(offsets) {
                    *cost = form + offset;
                }
                let worst = least(simd, relative);
                for cost in relative.iter_mut() {
                    *cost = exp((worst - *cost + HEADROOM).max(-HEADROOM));
                }
                -worst - HEADROOM
            }
        }
    }
}

/// `numerator / (1 + x)` for each form `x`, and no less than `floor`.
#[inline(always)]
fn ratios<S: Simd, const N: usize>(
    mut forms: [Lanes<S>; N],
    numerator: Lanes<S>,
    floor: Lanes<S>,
) -> [Lanes<S>; N] {
    for form in &mut forms {
        *form = (numerator / (*form + 1.0)).max(floor);
    }
    forms
}

#[inline(always)]
fn least<S: Simd>(simd: S, values: &[Lanes<S>]) -> Lanes<S> {
    let mut least = splat(simd, f32::INFINITY);
    for &value in values {
        least = least.min(value);
    }
    least
}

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
    /// The rule of `encoder` for `precoders`, which are in the order of their labels.
    pub fn new(
        simd: S,
        precoders: &[Matrix],
        encoder: &Encoder,
        antennas: usize,
        receive_antennas: usize,
    ) -> Self {
        let dimension = precoders[0].nrows();
        let amplitude = encoder.eta.unwrap_or(1.0).max(MIN_ETA).sqrt();
        let (factors, chernoff, prediction) = match &encoder.channel {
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
                (
                    tilts.iter().map(|tilt| tilt.residual.adjoint()).collect(),
                    chernoff,
                    predictor(channel, antennas),
                )
            }
        };
        let size = factors[0].nrows();
        let scorer = Scorer::new(
            simd,
            &Score::new(&Encoder::LARGEST_GAIN, antennas),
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
            is_blind: encoder.rho.is_clean(),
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
            _ if !self.is_blind => _ = self.chernoff.relate_forms(simd, forms, relative),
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

fn predictor(channel: &Gaussian, antennas: usize) -> (Vec<Cx32>, f32) {
    let a = channel.time_correlation;
    let mean = channel.statistics(antennas).mean;
    (mean.iter().map(|mean| narrow(mean * (1.0 - a))).collect(), a as f32)
}
