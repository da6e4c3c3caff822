//! Instruction-set dispatch, random streams and vector maths.
//!
//! Every kernel works on 16 lanes and uses only operations that IEEE 754 rounds exactly, so all
//! instruction sets give the same bits. Scalar code that feeds a result calls `libm` rather than
//! the platform's maths library, for the same reason.

mod complex;
mod gaussian;
mod isa;
mod math;
mod random;
pub mod ranking;

pub use complex::{ComplexLanes, Cx32};
pub use fearless_simd::prelude::*;
pub use gaussian::GaussianPool;
pub use isa::{Isa, Kernel};
#[cfg(test)]
pub use isa::{Scalar, scalar};
pub use math::{cos_sin_quarter_turns, exp, fma, ln, powi};
pub use random::{Key, ScalarRng, Streams};

/// Frames or samples processed side by side.
pub const LANES: usize = 16;

/// One float a lane.
pub type Lanes<S> = fearless_simd::f32x16<S>;

/// One 32-bit word a lane.
pub type Words<S> = fearless_simd::u32x16<S>;

/// A truth value in each lane.
pub type Mask<S> = fearless_simd::mask32x16<S>;

/// The same float in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Lanes<S> {
    Lanes::splat(simd, value)
}

/// The truth value in each lane of `mask`.
#[inline(always)]
pub fn lanes_of<S: Simd>(simd: S, mask: Mask<S>) -> [bool; LANES] {
    mask.select(Words::splat(simd, 1), Words::splat(simd, 0)).to_array().map(|word| word == 1)
}

/// `count` vectors of zeros.
#[inline(always)]
pub fn zeros<S: Simd>(simd: S, count: usize) -> Vec<Lanes<S>> {
    vec![splat(simd, 0.0); count]
}
