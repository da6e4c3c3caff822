//! Multiplying a channel by many vectors, through the halves that they share.

use fearless_simd_macros::simd;

use super::distinct::Distinct;
use super::pieces::{Pieces, Ports};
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

/// A way to part a vector's entries into an upper and a lower half.
#[derive(Clone, Copy)]
pub enum Split {
    /// The first ones and the last ones.
    Runs,
    /// The even ones and the odd ones. On beams, the tree is then a fast Fourier transform.
    Alternate,
}

impl Split {
    fn halves(self, vector: &[Cx]) -> [Vec<Cx>; 2] {
        let (upper, lower) = vector.split_at(vector.len() / 2);
        match self {
            Self::Runs => [upper.into(), lower.into()],
            Self::Alternate => {
                [0, 1].map(|first| vector[first..].iter().step_by(2).copied().collect())
            }
        }
    }

    /// Those of each half of a vector of this `length`.
    fn ports(self, Ports { first, stride }: Ports, length: usize) -> [Ports; 2] {
        let (offset, stride) = match self {
            Self::Runs => (length / 2 * stride, stride),
            Self::Alternate => (stride, 2 * stride),
        };
        [first, first + offset].map(|first| Ports { first, stride })
    }

    /// Whether two upper halves begin alike. Those of trained `vectors` do not, and need no search for more.
    fn shares_a_start(self, vectors: &[&[Cx]]) -> bool {
        let mut starts = Distinct::default();
        let start = |vector: &[Cx]| self.halves(&vector[..vector.len().min(4)]);
        vectors.iter().enumerate().any(|(count, vector)| starts.add(&start(vector)[0]).0 < count)
    }
}

impl ProductTree {
    /// A cheap tree for `distinct` vectors on these `ports`. Its root has that of `splits` which
    /// leaves the fewest distinct halves.
    pub fn new(distinct: &Distinct, ports: Ports, splits: &[Split]) -> Self {
        let vectors: Vec<&[Cx]> = distinct.vectors.iter().map(Vec::as_slice).collect();
        let (whole, length) = (Self::Whole(Pieces::new(&vectors, ports, narrow)), vectors[0].len());
        let part = |split: &Split| {
            let mut halves = [Distinct::default(), Distinct::default()];
            // A join has no factor on its upper half, so that must be phase-aligned already.
            let join = |vector: &&[Cx]| {
                let [upper, lower] = split.halves(vector);
                let ((a, own), (b, turn)) = (halves[0].add(&upper), halves[1].add(&lower));
                ((own - 1.0).norm_sqr() < 1e-14).then(|| (a, b, narrow(turn.conj())))
            };
            let joins: Vec<_> = vectors.iter().map(join).collect::<Option<_>>()?;
            Some((joins, halves, split.ports(ports, length)))
        };
        let partings = splits
            .iter()
            .filter(|split| length > 1 && split.shares_a_start(&vectors))
            .filter_map(part);
        let Some((joins, halves, ports)) =
            partings.min_by_key(|(_, [upper, lower], _)| upper.vectors.len() + lower.vectors.len())
        else {
            return whole;
        };
        let halves =
            [0, 1].map(|at| Self::new(&halves[at], ports[at], &[Split::Runs, Split::Alternate]));
        let halved = Self::Halved(Box::new(halves), joins);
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
        match rows {
            1 => join_powers(simd, joins, (upper, lower), 1, powers),
            _ => join_powers(simd, joins, (upper, lower), rows, powers),
        }
    }
}

/// Sets `powers` from the products of the upper and the lower halves.
#[inline(always)]
fn join_powers<S: Simd>(
    simd: S,
    joins: &[(usize, usize, Cx32)],
    (upper, lower): (&[ComplexLanes<S>], &[ComplexLanes<S>]),
    rows: usize,
    powers: &mut [Lanes<S>],
) {
    for (power, &(a, b, turn)) in powers.iter_mut().zip(joins) {
        let (turn, mut sum) = (ComplexLanes::splat(simd, turn), splat(simd, 0.0));
        for (upper, &lower) in upper[a * rows..][..rows].iter().zip(&lower[b * rows..][..rows]) {
            sum = upper.plus_product(turn, lower).add_power_to(sum);
        }
        *power = sum;
    }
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
