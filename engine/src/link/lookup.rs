//! A different precoder of a codebook in each lane.

use crate::matrix::{Matrix, narrow};
use crate::simd::*;

/// Looks up a precoder for each lane.
pub struct Lookup<S: Simd> {
    /// `K x L x M`: each precoder by columns.
    table: Vec<Cx32>,

    chosen: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Lookup<S> {
    /// A look-up in `table`, whose precoders it scales from the power `M` to `L`.
    pub fn new(simd: S, table: &[Matrix]) -> Self {
        Self::scaled(simd, table, (table[0].ncols() as f64 / table[0].nrows() as f64).sqrt())
    }

    /// One that gives its entries times `amplitude`.
    pub fn scaled(simd: S, table: &[Matrix], amplitude: f64) -> Self {
        let entries =
            table.iter().flat_map(Matrix::as_slice).map(|entry| narrow(entry * amplitude));
        // Spare entries let the last precoder be gathered in whole registers, as the others are.
        let entries = entries.chain([Cx32::ZERO; LANES / 2]);
        let chosen = ComplexLanes::zeros(simd, table[0].len());
        Self { table: entries.collect(), chosen }
    }

    /// The precoder at each lane's label, by columns (`L x M`).
    #[inline(always)]
    pub fn at(&mut self, simd: S, labels: Words<S>) -> &[ComplexLanes<S>] {
        ComplexLanes::gather_rows(simd, &self.table, labels, &mut self.chosen);
        &self.chosen
    }

    /// The same, into `precoder`.
    #[inline(always)]
    pub fn copy_at(&self, simd: S, labels: Words<S>, precoder: &mut [ComplexLanes<S>]) {
        ComplexLanes::gather_rows(simd, &self.table, labels, precoder);
    }
}
