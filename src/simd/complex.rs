//! Complex numbers across lanes.

use super::*;

/// A complex coefficient at the kernels' precision.
pub type Cx32 = num_complex::Complex32;

/// One complex number a lane.
#[derive(Clone, Copy, Debug)]
pub struct ComplexLanes<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> ComplexLanes<S> {
    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: Cx32) -> Self {
        Self { re: splat(simd, value.re), im: splat(simd, value.im) }
    }

    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Cx32::ZERO)
    }

    /// `count` vectors of zeros.
    #[inline(always)]
    pub fn zeros(simd: S, count: usize) -> Vec<Self> {
        vec![Self::zero(simd); count]
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: fma(-a.im, b.im, fma(a.re, b.re, self.re)),
            im: fma(a.im, b.re, fma(a.re, b.im, self.im)),
        }
    }

    /// `self + row . column`, for a row shared by all lanes.
    #[inline(always)]
    pub fn plus_dot(mut self, row: &[Cx32], column: &[Self]) -> Self {
        for (&coefficient, &entry) in row.iter().zip(column) {
            self = self.plus_product(Self::splat(self.re.simd, coefficient), entry);
        }
        self
    }

    /// `a^H b`.
    #[inline(always)]
    pub fn inner_product(simd: S, a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::zero(simd);
        for (a, &b) in a.iter().zip(b) {
            sum = sum.plus_product(a.conj(), b);
        }
        sum
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The product with a real factor.
    #[inline(always)]
    pub fn scaled(self, factor: Lanes<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `sum + |self|^2`.
    #[inline(always)]
    pub fn add_power_to(self, sum: Lanes<S>) -> Lanes<S> {
        fma(self.im, self.im, fma(self.re, self.re, sum))
    }

    /// The squared norm of `vector`.
    #[inline(always)]
    pub fn power(simd: S, vector: &[Self]) -> Lanes<S> {
        let mut sum = splat(simd, 0.0);
        for entry in vector {
            sum = entry.add_power_to(sum);
        }
        sum
    }

    /// Scales `vector` to unit norm. A zero vector stays zero.
    #[inline(always)]
    pub fn normalise(simd: S, vector: &mut [Self]) {
        let scale = Self::power(simd, vector).max(f32::MIN_POSITIVE).sqrt().recip();
        for entry in vector {
            *entry = entry.scaled(scale);
        }
    }

    /// The number in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Cx32 {
        Cx32::new(self.re[lane], self.im[lane])
    }

    /// Replaces the number in one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Cx32) {
        self.re[lane] = value.re;
        self.im[lane] = value.im;
    }
}
