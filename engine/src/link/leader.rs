//! The largest of many values in each lane, and which it was.

use crate::simd::*;

/// A running maximum and its position, in each lane. Of equal values, the first wins.
#[derive(Clone, Copy)]
pub struct Leader<S: Simd> {
    pub value: Lanes<S>,
    pub position: Words<S>,
}

impl<S: Simd> Leader<S> {
    /// The state before any value has been offered.
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { value: splat(simd, f32::NEG_INFINITY), position: Words::splat(simd, 0) }
    }

    /// The maximum of `sign * values[i]`, and its `i`.
    #[inline(always)]
    pub fn of(simd: S, values: &[Lanes<S>], sign: f32) -> Self {
        let mut leader = Self::new(simd);
        for (&value, position) in values.iter().zip(0..) {
            leader.offer(value * sign, position);
        }
        leader
    }

    /// Takes `value`, which is at `position`, in the lanes where it leads.
    #[inline(always)]
    pub fn offer(&mut self, value: Lanes<S>, position: u32) {
        let position = Words::splat(value.simd, position);
        self.position = value.simd_gt(self.value).select(position, self.position);
        self.value = self.value.max(value);
    }
}
