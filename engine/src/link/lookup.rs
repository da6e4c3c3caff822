//! A different precoder of a codebook in each lane.

use fearless_simd_macros::simd;

use crate::matrix::{Matrix, narrow};
use crate::simd::*;

/// Looks up a precoder for each lane.
pub struct Lookup<S: Simd> {
    /// `K x L x N`: each precoder by columns.
    table: Vec<Cx32>,
    /// The rows of a precoder.
    dimension: usize,
    chosen: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Lookup<S> {
    /// A look-up in `table`, whose entries it gives times `amplitude`.
    pub fn new(simd: S, table: &[Matrix], amplitude: f64) -> Self {
        let entries =
            table.iter().flat_map(Matrix::as_slice).map(|entry| narrow(entry * amplitude));
        // Spare entries let the last precoder be gathered in whole registers, as the others are.
        let entries = entries.chain([Cx32::ZERO; LANES / 2]);
        let chosen = ComplexLanes::zeros(simd, table[0].len());
        Self { table: entries.collect(), dimension: table[0].nrows(), chosen }
    }

    /// The precoder at each lane's label, by columns (`L x N`).
    #[inline(always)]
    pub fn at(&mut self, simd: S, labels: Words<S>) -> &[ComplexLanes<S>] {
        ComplexLanes::gather_rows(simd, &self.table, labels, &mut self.chosen);
        &self.chosen
    }

    /// Sets `g` to `blkdiag(I, P)^H h` with each lane's `P`, for each row `h` of `gains`.
    #[inline(never)]
    #[simd]
    pub fn precode(
        &mut self,
        simd: S,
        labels: Words<S>,
        (gains, antennas): (&[ComplexLanes<S>], usize),
        g: &mut Vec<ComplexLanes<S>>,
    ) {
        self.at(simd, labels);
        g.clear();
        for gains in gains.chunks_exact(antennas) {
            let (head, tail) = gains.split_at(antennas - self.dimension);
            g.extend_from_slice(head);
            for column in self.chosen.chunks_exact(self.dimension) {
                g.push(ComplexLanes::inner_product(simd, column, tail));
            }
        }
    }
}
