//! Columns that come in fours, `[a; t b]` for `t` = 1, -1, j and -j, as NR co-phases its polarisations.
//!
//! With `u` and `l` the products of the upper and the lower half with the channel,
//!
//! ```text
//! max over t of |u + t l|^2 = |u|^2 + |l|^2 + 2 max(|Re(conj(u) l)|, |Im(conj(u) l)|)
//! ```
//!
//! so one product stands for all four. The expansion would cancel for a column in a fade, but for
//! the best of the four every term is positive.

use std::collections::BTreeMap;

use super::product_tree::ProductTree;
use crate::link::leader::Leader;
use crate::simd::*;

/// The best factor on `l` when the larger part of `conj(u) l` is +Re, -Re, +Im and -Im.
const TURNS: [Cx32; 4] =
    [Cx32::new(1.0, 0.0), Cx32::new(-1.0, 0.0), Cx32::new(0.0, -1.0), Cx32::new(0.0, 1.0)];

/// All the columns of a codebook, in fours.
#[derive(Clone, Debug)]
pub struct Quartets {
    /// The upper and the lower half of each.
    halves: Vec<(usize, usize)>,
    /// The columns of each, in the order of [`TURNS`].
    columns: Vec<[u32; 4]>,
}

impl Quartets {
    /// The quartets at the root of `tree`, if every column is in a complete one.
    pub fn of(tree: &ProductTree) -> Option<Self> {
        let ProductTree::Halved(_, joins) = tree else { return None };
        let mut quartets = BTreeMap::<_, [u32; 4]>::new();
        for (&(a, b, turn), column) in joins.iter().zip(0..) {
            let at = TURNS.iter().position(|quarter| (quarter - turn).norm_sqr() < 1e-13)?;
            quartets.entry((a, b)).or_insert([u32::MAX; 4])[at] = column;
        }
        let (halves, columns): (_, Vec<_>) = quartets.into_iter().unzip();
        (!columns.as_flattened().contains(&u32::MAX)).then_some(Self { halves, columns })
    }

    /// The column with the largest sum of squares, from the halves' products on each row.
    #[inline(always)]
    pub fn strongest<S: Simd>(
        &self,
        simd: S,
        (upper, lower): (&[ComplexLanes<S>], &[ComplexLanes<S>]),
        rows: usize,
    ) -> Leader<S> {
        let (mut leader, mut best) = (Leader::new(simd), ComplexLanes::zero(simd));
        for (&(a, b), quartet) in self.halves.iter().zip(0..) {
            let (mut power, mut cross) = (splat(simd, 0.0), ComplexLanes::zero(simd));
            for (upper, &lower) in upper[a * rows..][..rows].iter().zip(&lower[b * rows..][..rows])
            {
                power = lower.add_power_to(upper.add_power_to(power));
                cross = cross.plus_product(upper.conj(), lower);
            }
            let value = fma(cross.re.abs().max(cross.im.abs()), 2.0, power);
            best = best.unless(value.simd_gt(leader.value), cross);
            leader.offer(value, quartet);
        }
        let word = |value| Words::splat(simd, value);
        let is_real = best.re.abs().simd_ge(best.im.abs());
        let is_negative = is_real.select(best.re, best.im).simd_lt(0.0);
        let turn = is_real.select(word(0), word(2)) + is_negative.select(word(1), word(0));
        let places = (leader.position << 2) + turn;
        for lane in 0..LANES {
            leader.position[lane] = self.columns.as_flattened()[places[lane] as usize];
        }
        leader
    }
}
