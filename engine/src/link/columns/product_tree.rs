//! Multiplying a channel by many vectors, through the halves that they share.

use fearless_simd_macros::simd;

use super::distinct::Distinct;
use super::pieces::Pieces;
use crate::matrix::{Cx, narrow};
use crate::simd::*;

/// Computes `v^H h` for many vectors `v`. With `v = [a; t b]` and `|t| = 1`,
///
/// ```text
/// v^H h = a^H h_upper + conj(t) b^H h_lower
/// ```
///
/// so a half that several vectors share is multiplied once. The halves are split in the same way.
#[derive(Clone, Debug)]
pub enum ProductTree {
    /// A leaf, whose vectors are multiplied entry by entry.
    Whole(Pieces),
    /// The trees of the upper and the lower halves, and for each vector the position of `a`, the
    /// position of `b`, and `conj(t)`.
    Halved(Box<[ProductTree; 2]>, Vec<(usize, usize, Cx32)>),
}

impl ProductTree {
    /// The cheapest tree for `distinct`, whose vectors start at `first_antenna`.
    pub fn new(distinct: &Distinct, first_antenna: usize) -> Self {
        let vectors: Vec<&[Cx]> = distinct.vectors.iter().map(Vec::as_slice).collect();
        let whole = Self::Whole(Pieces::new(&vectors, first_antenna, narrow));
        let half = vectors[0].len() / 2;
        if half == 0 || !share_a_start(&vectors) {
            return whole;
        }
        let (mut upper, mut lower) = (Distinct::default(), Distinct::default());
        // The upper half of a phase-aligned vector is aligned too, so only the lower has a phase.
        let join = |vector: &&[Cx]| {
            let ((a, _), (b, turn)) = (upper.add(&vector[..half]), lower.add(&vector[half..]));
            (a, b, narrow(turn.conj()))
        };
        let joins: Vec<_> = vectors.iter().map(join).collect();
        let upper = Self::new(&upper, first_antenna);
        let lower = Self::new(&lower, first_antenna + half);
        let halved = Self::Halved(Box::new([upper, lower]), joins);
        if halved.cost() < whole.cost() { halved } else { whole }
    }

    /// Multiplies every vector by `amplitude`.
    pub fn scale(&mut self, amplitude: f32) {
        match self {
            Self::Whole(pieces) => pieces.scale(amplitude),
            Self::Halved(halves, _) => halves.iter_mut().for_each(|half| half.scale(amplitude)),
        }
    }

    /// Roughly the complex multiplications for each row of a channel.
    pub fn cost(&self) -> usize {
        match self {
            Self::Whole(pieces) => pieces.cost(),
            Self::Halved(halves, joins) => {
                halves[0].cost() + halves[1].cost() + 3 * joins.len() / 2
            }
        }
    }

    /// The products that it gives for each row. A leaf rounds them up to an even number.
    pub fn count(&self) -> usize {
        match self {
            Self::Whole(pieces) => pieces.count(),
            Self::Halved(_, joins) => joins.len(),
        }
    }

    /// The entries needed for each row: its own products, and those of the halves below.
    pub fn space(&self) -> usize {
        match self {
            Self::Whole(pieces) => pieces.count(),
            Self::Halved(halves, joins) => {
                joins.len() + halves[0].space().max(halves[0].count() + halves[1].space())
            }
        }
    }

    /// The products of the upper halves and of the lower ones, made in `space`.
    #[inline(always)]
    pub fn multiply_halves<'a, S: Simd>(
        [upper, lower]: &[Self; 2],
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        space: &'a mut [ComplexLanes<S>],
    ) -> (&'a [ComplexLanes<S>], &'a [ComplexLanes<S>]) {
        upper.multiply(simd, (gains, rows), space, None);
        let (uppers, lowers) = space.split_at_mut(upper.count() * rows);
        lower.multiply(simd, (gains, rows), lowers, None);
        (uppers, lowers)
    }

    /// Fills the start of `products`, by vector and then by row of `gains`, or else `powers` with
    /// each vector's sum of squares.
    #[inline(never)]
    #[simd]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        products: &mut [ComplexLanes<S>],
        powers: Option<&mut [Lanes<S>]>,
    ) {
        let (halves, joins) = match self {
            Self::Halved(halves, joins) => (halves, joins),
            Self::Whole(pieces) => return pieces.multiply(simd, (gains, rows), products, powers),
        };
        let (products, rest) = products.split_at_mut(joins.len() * rows);
        let (upper, lower) = Self::multiply_halves(halves, simd, (gains, rows), rest);
        let Some(powers) = powers else {
            // The commonest cases are worth copies without inner loops.
            return match rows {
                1 => join(simd, joins, (upper, lower), 1, products),
                2 => join(simd, joins, (upper, lower), 2, products),
                _ => join(simd, joins, (upper, lower), rows, products),
            };
        };
        for row in 0..rows {
            let (upper, lower) = (&upper[row..], &lower[row..]);
            for (power, &(a, b, turn)) in powers.iter_mut().zip(joins) {
                let turn = ComplexLanes::splat(simd, turn);
                let sum = if row == 0 { splat(simd, 0.0) } else { *power };
                *power = upper[a * rows].plus_product(turn, lower[b * rows]).add_power_to(sum);
            }
        }
    }
}

/// Whether two of `vectors` begin alike. Trained ones do not, and need no search for more. Beams on
/// a panel do, even when they share nothing longer than one of its columns.
fn share_a_start(vectors: &[&[Cx]]) -> bool {
    let mut starts = Distinct::default();
    let length = vectors[0].len().min(4) / 2;
    vectors.iter().enumerate().any(|(count, vector)| starts.add(&vector[..length]).0 < count)
}

/// Sets `products` from those of the upper and the lower halves.
#[inline(always)]
fn join<S: Simd>(
    simd: S,
    joins: &[(usize, usize, Cx32)],
    (upper, lower): (&[ComplexLanes<S>], &[ComplexLanes<S>]),
    rows: usize,
    products: &mut [ComplexLanes<S>],
) {
    for (products, &(a, b, turn)) in products.chunks_exact_mut(rows).zip(joins) {
        let (upper, lower) = (&upper[a * rows..][..rows], &lower[b * rows..][..rows]);
        let turn = ComplexLanes::splat(simd, turn);
        for row in 0..rows {
            products[row] = upper[row].plus_product(turn, lower[row]);
        }
    }
}
