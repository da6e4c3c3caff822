//! The ideal beam: the direction that gives the receiver the most power.

use fearless_simd_macros::simd;

use crate::simd::*;

/// Squarings of the Gram matrix. Its 4096th power leaves under 0.01% of the gain untaken.
const SQUARINGS: usize = 12;

/// Finds the principal eigenvector of `sum_r h_r h_r^H` in each lane.
pub struct IdealBeam<S: Simd> {
    receive_antennas: usize,
    gram: Vec<ComplexLanes<S>>,
    squared: Vec<ComplexLanes<S>>,
    /// The latest beam, of unit norm.
    pub weights: Vec<ComplexLanes<S>>,
}

impl<S: Simd> IdealBeam<S> {
    /// Space for a link of this size.
    pub fn new(simd: S, antennas: usize, receive_antennas: usize) -> Self {
        let gram = ComplexLanes::zeros(simd, receive_antennas * receive_antennas);
        let weights = ComplexLanes::zeros(simd, antennas);
        Self { receive_antennas, squared: gram.clone(), gram, weights }
    }

    /// Points the beam at `gains`.
    #[simd]
    pub fn aim(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (size, antennas) = (self.receive_antennas, self.weights.len());
        if size == 1 {
            self.weights.copy_from_slice(gains);
        } else {
            conjugate_row_products(simd, gains, antennas, &mut self.gram);
            for _ in 0..SQUARINGS {
                ComplexLanes::normalise(simd, &mut self.gram);
                conjugate_row_products(simd, &self.gram, size, &mut self.squared);
                // The rows of a Hermitian matrix are its conjugated columns.
                for (entry, squared) in self.gram.iter_mut().zip(&self.squared) {
                    *entry = squared.conj();
                }
            }
            for (antenna, weight) in self.weights.iter_mut().enumerate() {
                *weight = ComplexLanes::zero(simd);
                for r in 0..size {
                    *weight =
                        weight.plus_product(gains[r * antennas + antenna], self.gram[r * size]);
                }
            }
        }
        ComplexLanes::normalise(simd, &mut self.weights);
    }
}

/// Sets `products[a][b]` to `row_a^H row_b`.
#[inline(always)]
fn conjugate_row_products<S: Simd>(
    simd: S,
    matrix: &[ComplexLanes<S>],
    row_length: usize,
    products: &mut [ComplexLanes<S>],
) {
    let size = matrix.len() / row_length;
    for (a, products) in matrix.chunks_exact(row_length).zip(products.chunks_exact_mut(size)) {
        for (b, product) in matrix.chunks_exact(row_length).zip(products) {
            *product = ComplexLanes::inner_product(simd, a, b);
        }
    }
}
