//! The `pep` score on a Gaussian channel: the Chernoff bound, averaged in closed form over the
//! channel's amplitude, or over what delay leaves unknown.

use fearless_simd_macros::simd;

use crate::simd::*;

/// Costs are held relative to each frame's worst, within this many nats on each side of 1.
const HEADROOM: f32 = 60.0;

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

    /// Sets the `relative` cost of each of `forms`, and returns the logarithm of their scale.
    #[inline(never)]
    #[simd]
    pub fn relate<S: Simd>(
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
