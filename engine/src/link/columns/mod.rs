//! A codebook's products with a channel, `P^H h`, for every precoder.
//!
//! Standard codebooks are built from few columns, those from fewer halves (one beam on each
//! polarisation), and so on down. No score depends on a column's phase, so each distinct piece is
//! multiplied once.

mod distinct;
mod pieces;
mod product_tree;
mod quartets;
mod recent;

use fearless_simd_macros::simd;

use super::leader::Leader;
use crate::matrix::{Cx, Matrix, narrow};
use crate::simd::*;
pub(super) use distinct::Distinct;
use pieces::{Pieces, Ports};
use product_tree::{ProductTree, Split};
use quartets::Quartets;

/// The columns of a codebook.
#[derive(Clone, Debug)]
pub struct Columns {
    tree: ProductTree,
    quartets: Option<Quartets>,
    /// `K x L`: for each column of each precoder, its position among the distinct columns.
    pub places: Vec<usize>,
}

impl Columns {
    /// The columns of `table` times `amplitude`, with no search for repeats. It is quick to set up.
    pub fn plain(table: &[Matrix], amplitude: f64) -> Self {
        let columns: Vec<&[Cx]> =
            table.iter().flat_map(|p| p.as_slice().chunks(p.nrows())).collect();
        let tree = ProductTree::Whole(Pieces::new(&columns, Ports::ALL, |entry| {
            narrow(entry * amplitude)
        }));
        Self { tree, quartets: None, places: (0..columns.len()).collect() }
    }

    /// The columns of `table` times `amplitude`, with repeated columns and halves multiplied once.
    pub fn shared(table: &[Matrix], amplitude: f64) -> Self {
        let mut columns = recent::columns_of(table, || {
            let mut whole = Distinct::default();
            let columns = table.iter().flat_map(|p| p.as_slice().chunks(p.nrows()));
            let places = columns.map(|column| whole.add(column).0).collect();
            // The halves of a whole column are its polarisations, which quartets need.
            let tree = ProductTree::new(&whole, Ports::ALL, &[Split::Runs]);
            Self { quartets: Quartets::of(&tree), tree, places }
        });
        columns.tree.scale(amplitude as f32);
        columns
    }

    /// Whether no column repeats. They are numbered as they first appear, so each then keeps its position.
    #[inline(always)]
    pub fn are_distinct(&self) -> bool {
        self.places.last().is_some_and(|last| last + 1 == self.places.len())
    }

    /// The complex products that each row of a channel costs.
    pub fn cost(&self) -> usize {
        self.tree.cost()
    }

    /// The distinct columns, perhaps with one to spare.
    pub fn count(&self) -> usize {
        self.tree.count()
    }

    /// The entries that [`Self::multiply`] needs for each row.
    pub fn space(&self) -> usize {
        self.tree.space()
    }

    /// For the channel `gains` (`rows x M`), fills the start of `products` (`count x rows`) with
    /// `p^H h`, for each column `p` and row `h`. Given `powers` (`count`), it instead sets them to
    /// `sum_h |p^H h|^2`, which is quicker.
    #[inline(always)]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        gains: &[ComplexLanes<S>],
        rows: usize,
        products: &mut [ComplexLanes<S>],
        powers: Option<&mut [Lanes<S>]>,
    ) {
        self.tree.multiply(simd, (gains, rows), products, powers);
    }

    /// The column `p` with the largest `sum_h |p^H h|^2`, and that sum, if there are [`Quartets`].
    #[inline(never)]
    #[simd]
    pub fn strongest<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        space: &mut [ComplexLanes<S>],
    ) -> Option<Leader<S>> {
        let (ProductTree::Halved(halves, _), Some(quartets)) = (&self.tree, &self.quartets) else {
            return None;
        };
        let halves = ProductTree::multiply_halves(halves, simd, (gains, rows), space);
        Some(match rows {
            1 => quartets.strongest(simd, halves, 1),
            _ => quartets.strongest(simd, halves, rows),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codebooks::standard;
    use crate::matrix::{self, widen};

    #[test]
    fn nr_comes_in_quartets_unless_a_precoder_is_missing() {
        let table = standard::nr([4, 4], 1).0;
        assert!(Columns::shared(&table, 1.0).quartets.is_some());
        assert!(Columns::shared(&table[1..], 1.0).quartets.is_none());
    }

    /// Its beams share no halves, but each is made of four turns of one short beam.
    #[test]
    fn a_square_panel_shares_its_quarters() {
        let table = standard::nr([4, 4], 1).0;
        let every_beam_on_both_polarisations = 2 * 256 * 16;
        assert!(Columns::shared(&table, 1.0).cost() < every_beam_on_both_polarisations * 2 / 3);
    }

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
        let gains = crate::testing::in_every_lane(&h);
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
