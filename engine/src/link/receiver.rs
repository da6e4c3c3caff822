//! How the receiver separates the layers.
//!
//! With `Y` the precoded channel in noise of unit power, Gram and Schmidt's process on the columns
//! of `[Y; I]` (of `Y` alone for zero forcing) gives every receiver's SINRs. It never forms `Y^H Y`,
//! and never adds 1 to a small number, so single precision holds from -100 to 100 dB.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::simd::*;

/// Keeps zero forcing finite on a singular channel.
const LEAST_PIVOT: f32 = 1e-30;

/// A receiver of several layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Receiver {
    /// Maximum likelihood, on all layers together.
    Ml,
    /// Linear, of least mean square error.
    Mmse,
    /// Linear, with no interference left: zero forcing.
    Zf,
}

impl Receiver {
    /// The weight of the noise in the filter.
    #[inline(always)]
    fn noise(self) -> f32 {
        if self == Self::Zf { 0.0 } else { 1.0 }
    }

    /// The SINR of a layer whose own `power` is what earlier layers leave of it, and to which later
    /// ones add `leak`. `inverse` is 1 over that power and the noise.
    #[inline(always)]
    fn sinr<S: Simd>(self, power: Lanes<S>, inverse: Lanes<S>, leak: Lanes<S>) -> Lanes<S> {
        match self {
            // Cancelling the later layers first reaches the rate of joint decoding.
            Self::Ml => power,
            Self::Mmse => fma(power, inverse, -leak).max(0.0) / (inverse + leak),
            Self::Zf => (inverse + leak).recip(),
        }
    }
}

/// The SINR at which one layer has the rate of two with SINRs `a` and `b`: `(1 + a) (1 + b) - 1`.
#[inline(always)]
pub(super) fn joint_sinr<S: Simd>([a, b]: [Lanes<S>; 2]) -> Lanes<S> {
    fma(a, b, a + b)
}

/// Computes the SINRs of any number of layers, and their gradient.
pub(super) struct Layers<S: Simd> {
    pub receiver: Receiver,
    /// The input: `Y` by columns. Gram-Schmidt overwrites each with its residual.
    pub columns: Vec<ComplexLanes<S>>,
    /// By layer: the coefficients that give its residual from the original columns.
    mixes: Vec<ComplexLanes<S>>,
    inverses: Vec<Lanes<S>>,
}

impl<S: Simd> Layers<S> {
    pub fn new(simd: S, receiver: Receiver, rows: usize, count: usize) -> Self {
        let (columns, mixes) =
            (ComplexLanes::zeros(simd, rows * count), ComplexLanes::zeros(simd, count * count));
        Self { receiver, columns, mixes, inverses: zeros(simd, count) }
    }

    /// Sets each layer's SINR.
    #[inline(never)]
    #[simd]
    pub fn sinrs(&mut self, simd: S, sinrs: &mut [Lanes<S>]) {
        let (count, noise) = (sinrs.len(), self.receiver.noise());
        let rows = self.columns.len() / count;
        for layer in 0..count {
            let (own, later) = self.columns[layer * rows..].split_at_mut(rows);
            let (mix, later_mixes) = self.mixes[layer * count..].split_at_mut(count);
            let mix = &mix[..layer];
            sinrs[layer] =
                fma(ComplexLanes::power(simd, mix), noise, ComplexLanes::power(simd, own));
            let inverse = (sinrs[layer] + noise).max(LEAST_PIVOT).recip();
            self.inverses[layer] = inverse;
            for after in 0..count - layer - 1 {
                let (column, other_mix) =
                    (&mut later[after * rows..][..rows], &mut later_mixes[after * count..]);
                let seen = ComplexLanes::inner_product(simd, own, column);
                let mixed = ComplexLanes::inner_product(simd, mix, other_mix);
                let share = ComplexLanes {
                    re: fma(mixed.re, noise, seen.re),
                    im: fma(mixed.im, noise, seen.im),
                };
                let share = share.scaled(-inverse);
                for (entry, &own) in column.iter_mut().zip(own.iter()) {
                    *entry = entry.plus_product(share, own);
                }
                for (entry, &own) in other_mix.iter_mut().zip(mix) {
                    *entry = entry.plus_product(share, own);
                }
                other_mix[layer] = share;
            }
        }
        if self.receiver == Receiver::Ml {
            return;
        }
        for (layer, sinr) in sinrs.iter_mut().enumerate() {
            let mut leak = splat(simd, 0.0);
            for later in layer + 1..count {
                let mixed = self.mixes[later * count + layer].add_power_to(splat(simd, 0.0));
                leak = fma(mixed, self.inverses[later], leak);
            }
            *sinr = self.receiver.sinr(*sinr, self.inverses[layer], leak);
        }
    }

    /// Sets the SINRs of more layers than the channel has rows, when [`Self::columns`] holds those rows.
    ///
    /// As `det(I + Y^H Y) = det(I + Y Y^H)`, the rows' own SINRs give the rate of joint decoding. With
    /// `a` the diagonal of `Y^H (I + Y Y^H)^-1 Y`, a layer's MMSE SINR is `a / (1 - a)`.
    #[inline(never)]
    #[simd]
    pub fn sinrs_by_rows(&mut self, simd: S, receiver: Receiver, sinrs: &mut [Lanes<S>]) {
        let (zero, rows) = (splat(simd, 0.0), self.inverses.len());
        sinrs.fill(zero);
        self.sinrs(simd, &mut sinrs[..rows]);
        if receiver == Receiver::Ml {
            return;
        }
        let count = sinrs.len();
        for (layer, sinr) in sinrs.iter_mut().enumerate() {
            let mut share = zero;
            for (row, &inverse) in self.columns.chunks_exact(count).zip(&self.inverses) {
                share = fma(row[layer].norm_squared(), inverse, share);
            }
            *sinr = share / (-share + 1.0).max(f32::EPSILON);
        }
    }

    /// After [`Self::sinrs`], replaces `y` by the gradient in `conj(Y)` of a cost with these
    /// `slopes` in the SINRs. For `ml` the cost must be a multiple of the rate.
    ///
    /// With `W = (I + Y^H Y)^-1`, or without `I` for zero forcing, that is `Y W` for `ln det`, and
    /// `Y W diag(slope / W_ll^2) W` for a linear receiver.
    #[inline(never)]
    #[simd]
    pub fn gradient(
        &mut self,
        simd: S,
        sinrs: &[Lanes<S>],
        slopes: &[Lanes<S>],
        y: &mut [ComplexLanes<S>],
    ) {
        let (count, rows) = (sinrs.len(), y.len() / sinrs.len());
        let is_joint = self.receiver == Receiver::Ml;
        for pass in 0..if is_joint { 1 } else { 2 } {
            // W is the sum over layers of mix mix^H times the inverse, a mix's own entry being 1.
            self.columns.copy_from_slice(y);
            for layer in 0..count {
                for row in 0..rows {
                    let mut sum = y[layer * rows + row];
                    for earlier in 0..layer {
                        sum = sum.plus_product(
                            y[earlier * rows + row],
                            self.mixes[layer * count + earlier],
                        );
                    }
                    self.columns[layer * rows + row] = sum.scaled(self.inverses[layer]);
                }
            }
            for layer in 0..count {
                let over_w = sinrs[layer] + self.receiver.noise();
                let factor = match (is_joint, pass) {
                    (true, _) => slopes[layer] * over_w,
                    (false, 0) => slopes[layer] * over_w * over_w,
                    (false, _) => splat(simd, 1.0),
                };
                for row in 0..rows {
                    let mut sum = self.columns[layer * rows + row];
                    for later in layer + 1..count {
                        sum = sum.plus_product(
                            self.columns[later * rows + row],
                            self.mixes[later * count + layer].conj(),
                        );
                    }
                    y[layer * rows + row] = sum.scaled(factor);
                }
            }
        }
    }
}
