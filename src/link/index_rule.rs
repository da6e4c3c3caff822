//! The receiver's choice of index: the least expected Chernoff bound after feedback errors.

use fearless_simd_macros::simd;

use super::{Encoder, FactoredForms, HermitianForms};
use crate::channel::{Gaussian, Tilt};
use crate::feedback::Transition;
use crate::matrix::{Matrix, after_identity, narrow};
use crate::simd::*;

/// Costs are held relative to each frame's worst, within this many nats on each side of 1.
const HEADROOM: f32 = 60.0;

/// Below this `eta` single precision cannot tell precoders apart, and the choice no longer
/// depends on it: the rule has become that of the largest expected gain.
const MIN_ETA: f64 = 1e-3;

/// How a precoder's cost follows from a quadratic form `x` of the channel.
#[derive(Clone, Debug)]
pub enum Criterion {
    /// `(1 + x)^-exponent` on the channel's direction: the paper's (16).
    Direction {
        exponent: u32,
        /// The ratio of `1 + x` that is worth the headroom.
        reach: f32,
    },
    /// `exp(-x - offset_j)` on the predicted channel: the bound given all that the receiver knows.
    Prediction { offsets: Vec<f32> },
}

/// Working space for [`Criterion::choose`], with an entry a precoder.
pub struct Costs<S: Simd> {
    /// The input: each precoder's form.
    pub forms: Vec<Lanes<S>>,
    /// Each precoder's cost, over `exp(ln_scale)`.
    pub relative: Vec<Lanes<S>>,
    /// Each index's expected cost, over `exp(ln_scale)`.
    pub expected: Vec<Lanes<S>>,
    pub ln_scale: Lanes<S>,
}

impl<S: Simd> Costs<S> {
    /// Space for `count` precoders.
    pub fn new(simd: S, count: usize) -> Self {
        let zeros = zeros(simd, count);
        Self { ln_scale: zeros[0], forms: zeros.clone(), relative: zeros.clone(), expected: zeros }
    }
}

impl Criterion {
    /// The paper's criterion, for a direction of this many complex gains.
    pub fn on_directions(gains: usize) -> Self {
        Self::Direction { exponent: gains as u32, reach: libm::expf(HEADROOM / gains as f32) }
    }

    /// The index of least expected cost, and that cost over `exp(costs.ln_scale)`.
    #[simd]
    pub fn choose<S: Simd>(
        &self,
        simd: S,
        transition: &Transition,
        costs: &mut Costs<S>,
    ) -> (Words<S>, Lanes<S>) {
        let Costs { forms, relative, expected, ln_scale } = costs;
        match self {
            Self::Direction { exponent, reach } => {
                let worst = least(simd, forms) + 1.0;
                let (numerator, floor) = (worst * *reach, splat(simd, 1.0 / reach));
                for (cost, &form) in relative.iter_mut().zip(forms.iter()) {
                    *cost = powi((numerator / (form + 1.0)).max(floor), *exponent);
                }
                *ln_scale = ln(numerator) * -(*exponent as f32);
            }
            Self::Prediction { offsets } => {
                for ((cost, &form), &offset) in relative.iter_mut().zip(forms.iter()).zip(offsets) {
                    *cost = form + offset;
                }
                let worst = least(simd, relative);
                for cost in relative.iter_mut() {
                    *cost = exp((worst - *cost + HEADROOM).max(-HEADROOM));
                }
                *ln_scale = -worst - HEADROOM;
            }
        }
        transition.expect(simd, relative, expected);
        arg_min(simd, expected)
    }
}

#[inline(always)]
fn least<S: Simd>(simd: S, values: &[Lanes<S>]) -> Lanes<S> {
    let mut least = splat(simd, f32::INFINITY);
    for &value in values {
        least = least.min(value);
    }
    least
}

/// The first position of the least value, and that value.
#[inline(always)]
fn arg_min<S: Simd>(simd: S, values: &[Lanes<S>]) -> (Words<S>, Lanes<S>) {
    let (mut index, mut least) = (Words::splat(simd, 0), values[0]);
    for (position, &value) in values.iter().enumerate().skip(1) {
        index = value.simd_lt(least).select(Words::splat(simd, position as u32), index);
        least = least.min(value);
    }
    (index, least)
}

enum Forms<S: Simd> {
    Factored(FactoredForms),
    Hermitian(HermitianForms, Vec<Lanes<S>>),
}

/// A codebook's index rule, ready to run.
pub struct IndexRule<S: Simd> {
    antennas: usize,
    /// The trailing antennas that the rule looks at.
    size: usize,
    forms: Forms<S>,
    criterion: Criterion,
    /// Absent when the rule assumes no feedback errors.
    transition: Option<Transition>,
    /// The predicted channel is `shift + factor h`.
    prediction: (Vec<Cx32>, f32),
    seen: Vec<ComplexLanes<S>>,
    costs: Costs<S>,
}

impl<S: Simd> IndexRule<S> {
    /// The rule of `encoder` for `precoders`, which are in the order of the bits sent.
    pub fn new(
        simd: S,
        precoders: &[Matrix],
        encoder: &Encoder,
        antennas: usize,
        receive_antennas: usize,
    ) -> Self {
        let dimension = precoders[0].nrows();
        let amplitude = encoder.eta.unwrap_or(1.0).max(MIN_ETA).sqrt();
        let (factors, criterion, prediction) = match &encoder.channel {
            None => (
                precoders.iter().map(|p| p.adjoint().scale(amplitude)).collect::<Vec<_>>(),
                Criterion::on_directions(dimension * receive_antennas),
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
                let criterion = Criterion::Prediction { offsets: offsets.collect() };
                let factors = tilts.into_iter().map(|tilt| tilt.residual).collect();
                (factors, criterion, predictor(channel, antennas))
            }
        };
        let (rows, size) = factors[0].shape();
        let forms = if 4 * rows * receive_antennas < size {
            Forms::Factored(FactoredForms::new(&factors))
        } else {
            let matrices: Vec<Matrix> = factors.iter().map(|f| f.adjoint() * f).collect();
            Forms::Hermitian(HermitianForms::new(&matrices), zeros(simd, size * size))
        };
        let bits = precoders.len().ilog2() as usize;
        Self {
            antennas,
            size,
            forms,
            criterion,
            transition: (!encoder.rho.is_clean()).then(|| Transition::new(&encoder.rho, bits)),
            prediction,
            seen: ComplexLanes::zeros(simd, size * receive_antennas),
            costs: Costs::new(simd, precoders.len()),
        }
    }

    /// The index to send for each lane's channel.
    #[simd]
    pub fn choose(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Words<S> {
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
        if matches!(self.criterion, Criterion::Direction { .. }) {
            ComplexLanes::normalise(simd, &mut self.seen);
        }
        let values = &mut self.costs.forms;
        match &mut self.forms {
            Forms::Factored(forms) => forms.evaluate(simd, &self.seen, values),
            Forms::Hermitian(forms, features) => {
                HermitianForms::features(simd, self.size, &self.seen, features);
                forms.evaluate(simd, features, values);
            }
        }
        if let Some(transition) = &self.transition {
            return self.criterion.choose(simd, transition, &mut self.costs).0;
        }
        // Without feedback errors the cost falls as the form grows, so no powers are needed.
        for (index, value) in values.iter_mut().enumerate() {
            *value = match &self.criterion {
                Criterion::Direction { .. } => -*value,
                Criterion::Prediction { offsets } => -*value - offsets[index],
            };
        }
        arg_min(simd, values).0
    }
}

fn predictor(channel: &Gaussian, antennas: usize) -> (Vec<Cx32>, f32) {
    let a = channel.time_correlation;
    let mean = channel.statistics(antennas).mean;
    (mean.iter().map(|mean| narrow(mean * (1.0 - a))).collect(), a as f32)
}
