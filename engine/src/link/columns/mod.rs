//! A codebook's products with a channel, `P^H h`, for every precoder.
//!
//! Standard codebooks are built from few columns, those from fewer halves (one beam on each
//! polarisation), and so on down. No score depends on a column's phase, so each distinct piece is
//! multiplied once.

mod distinct;
mod plan;

use std::collections::BTreeMap;

use fearless_simd_macros::simd;

use super::leader::Leader;
use crate::matrix::{Cx, Matrix};
use crate::simd::*;
use distinct::Distinct;
use plan::{Pieces, Plan};

/// The columns that are made of the same two halves.
#[derive(Clone, Debug)]
struct Meeting {
    halves: (usize, usize),
    /// Twice the conjugate of each one's turn, and its position.
    turns: Vec<(Cx32, u32)>,
}

impl Meeting {
    /// Those of a plan's last step.
    fn all(plan: &Plan) -> Vec<Self> {
        let Plan::Halved(_, joins) = plan else { return Vec::new() };
        let mut turns = BTreeMap::<_, Vec<_>>::new();
        for (&(a, b, turn), column) in joins.iter().zip(0..) {
            turns.entry((a, b)).or_default().push((2.0 * turn.conj(), column));
        }
        turns.into_iter().map(|(halves, turns)| Self { halves, turns }).collect()
    }
}

/// The columns of a codebook.
#[derive(Clone, Debug)]
pub struct Columns {
    plan: Plan,
    meetings: Vec<Meeting>,
    /// The column at each place of each precoder.
    pub places: Vec<usize>,
}

impl Columns {
    /// Those of `table` times `amplitude`, taken as they come. It is the quicker to set up.
    pub fn plain(table: &[Matrix], amplitude: f64) -> Self {
        let columns: Vec<&[Cx]> =
            table.iter().flat_map(|p| p.as_slice().chunks(p.nrows())).collect();
        let plan = Plan::Whole(Pieces::new(&columns, 0, amplitude));
        Self { plan, meetings: Vec::new(), places: (0..columns.len()).collect() }
    }

    /// Those of `table` times `amplitude`, with what they have in common found.
    pub fn shared(table: &[Matrix], amplitude: f64) -> Self {
        let mut whole = Distinct::default();
        let columns = table.iter().flat_map(|p| p.as_slice().chunks(p.nrows()));
        let places = columns.map(|column| whole.add(column).0).collect();
        let plan = Plan::new(&whole, 0, amplitude);
        Self { meetings: Meeting::all(&plan), plan, places }
    }

    /// The complex products that each row of a channel costs.
    pub fn cost(&self) -> usize {
        self.plan.cost()
    }

    /// The distinct columns, perhaps with one to spare.
    pub fn count(&self) -> usize {
        self.plan.count()
    }

    /// The entries that [`Self::multiply`] needs for each row.
    pub fn space(&self) -> usize {
        self.plan.space()
    }

    /// Fills the start of `products` with `column^H h`, by column and then by row of `gains`.
    /// Given `powers`, it instead sets them to each column's sum of squares, which is quicker.
    #[inline(always)]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        gains: &[ComplexLanes<S>],
        rows: usize,
        products: &mut [ComplexLanes<S>],
        powers: Option<&mut [Lanes<S>]>,
    ) {
        self.plan.multiply(simd, (gains, rows), products, powers);
    }

    /// The column with the largest sum of squares, and that sum, if the columns share halves.
    ///
    /// `|u + t l|^2` is `|u|^2 + |l|^2 + 2 Re(t conj(u) l)`, so two halves serve each of their turns
    /// `t` for two products. That sum would cancel in a fade, but the largest is never in one.
    #[inline(never)]
    #[simd]
    pub fn strongest<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        space: &mut [ComplexLanes<S>],
    ) -> Option<Leader<S>> {
        let Plan::Halved(halves, _) = &self.plan else { return None };
        let (upper, lower) = Plan::multiply_halves(halves, simd, (gains, rows), space);
        let mut leader = Leader::new(simd);
        for Meeting { halves: (a, b), turns } in &self.meetings {
            let (mut power, mut cross) = (splat(simd, 0.0), ComplexLanes::zero(simd));
            for (upper, &lower) in upper[a * rows..][..rows].iter().zip(&lower[b * rows..]) {
                power = lower.add_power_to(upper.add_power_to(power));
                cross = cross.plus_product(upper.conj(), lower);
            }
            for &(turn, column) in turns {
                leader.offer(fma(cross.im, turn.im, fma(cross.re, turn.re, power)), column);
            }
        }
        Some(leader)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::{self, narrow, widen};

    /// Kronecker products of a few factors share pieces at every depth, as NR's beams do.
    #[test]
    fn shared_pieces_give_each_column_its_own_products() {
        let (simd, mut rng) = (scalar(), Key::new(1).scalar_rng());
        let mut table = vec![matrix::identity(1)];
        for length in [2, 3, 2, 2] {
            let mut factors: Vec<Matrix> =
                (0..4).map(|_| matrix::random(length, 1, &mut rng)).collect();
            factors.iter_mut().flatten().for_each(|entry| *entry /= entry.norm());
            factors[0][0] = Cx::ZERO;
            table = table.iter().flat_map(|p| factors.iter().map(|f| f.kronecker(p))).collect();
        }
        let h = matrix::random(24, 2, &mut rng);
        let gains: Vec<_> = h.iter().map(|gain| ComplexLanes::splat(simd, narrow(*gain))).collect();
        let (shared, plain) = (Columns::shared(&table, 0.5), Columns::plain(&table, 0.5));
        assert!(6 * shared.cost() < plain.cost());
        for columns in [shared, plain] {
            let mut products = ComplexLanes::zeros(simd, 2 * columns.space());
            let mut powers = zeros(simd, columns.count());
            columns.multiply(simd, &gains, 2, &mut products, Some(&mut powers));
            columns.multiply(simd, &gains, 2, &mut products, None);
            for (precoder, &place) in table.iter().zip(&columns.places) {
                let exact = precoder.adjoint().scale(0.5) * &h;
                let [a, b] = [0, 1].map(|row| widen(products[2 * place + row].lane(3)));
                assert!((a * b.conj() - exact[0] * exact[1].conj()).norm() < 1e-4);
                assert!((f64::from(powers[place][3]) - exact.norm_squared()).abs() < 1e-4);
            }
        }
    }
}
