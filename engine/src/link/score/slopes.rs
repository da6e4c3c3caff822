//! The gradient of a cost in the precoder, for a precoder in each lane.

use fearless_simd_macros::simd;

use super::{Score, View};
use crate::link::Lookup;
use crate::link::receiver::Layers;
use crate::matrix::Matrix;
use crate::simd::*;

/// Differentiates a score.
pub struct Slopes<S: Simd> {
    score: Score,
    amplitude: f32,
    antennas: usize,
    lookup: Lookup<S>,
    layers: Option<Layers<S>>,
    /// `P^H h` by column and then by row; later, the cost's gradient in its conjugate.
    products: Vec<ComplexLanes<S>>,
    seen: Vec<Lanes<S>>,
    slopes: Vec<Lanes<S>>,
    gradient: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Slopes<S> {
    /// For the precoders of `table`, on channels with this many `rows` at each frequency.
    pub fn new(simd: S, score: &Score, table: &[Matrix], rows: usize) -> Self {
        let ((antennas, rank), (view, gain)) = (table[0].shape(), score.view());
        let (layers, told_apart) = match view {
            View::Layers(receiver) => (Some(Layers::new(simd, receiver, rows, rank)), rank),
            View::Power | View::Modes => (None, 1),
        };
        Self {
            score: score.clone(),
            amplitude: gain.sqrt() as f32,
            antennas,
            lookup: Lookup::scaled(simd, table, gain.sqrt()),
            layers,
            products: ComplexLanes::zeros(simd, rank * rows),
            seen: zeros(simd, told_apart),
            slopes: zeros(simd, told_apart),
            gradient: ComplexLanes::zeros(simd, antennas * rank),
        }
    }

    /// `weight` times the gradient in `conj(P)`, by columns, of the cost of the precoder at `labels`.
    #[inline(never)]
    #[simd]
    pub fn gradient(
        &mut self,
        simd: S,
        labels: Words<S>,
        weight: Lanes<S>,
        gains: &[ComplexLanes<S>],
    ) -> &[ComplexLanes<S>] {
        let (precoder, size) = (self.lookup.at(simd, labels), self.antennas);
        let rows = self.products.len() * size / precoder.len();
        let weight = weight * (self.amplitude * (rows * size) as f32 / gains.len() as f32);
        self.gradient.fill(ComplexLanes::zero(simd));
        for frequency in gains.chunks_exact(rows * size) {
            for (column, products) in
                precoder.chunks_exact(size).zip(self.products.chunks_exact_mut(rows))
            {
                for (product, gains) in products.iter_mut().zip(frequency.chunks_exact(size)) {
                    *product = ComplexLanes::inner_product(simd, column, gains);
                }
            }
            let mut factor = weight;
            if let Some(layers) = &mut self.layers {
                layers.columns.copy_from_slice(&self.products);
                layers.sinrs(simd, &mut self.seen);
                self.score.slopes(simd, &self.seen, &mut self.slopes);
                layers.gradient(simd, &self.seen, &self.slopes, &mut self.products);
            } else {
                self.seen[0] = ComplexLanes::power(simd, &self.products);
                self.score.slopes(simd, &self.seen, &mut self.slopes);
                factor *= self.slopes[0];
            }
            for (column, products) in
                self.gradient.chunks_exact_mut(size).zip(self.products.chunks_exact(rows))
            {
                for (product, gains) in products.iter().zip(frequency.chunks_exact(size)) {
                    let share = product.conj().scaled(factor);
                    for (entry, &gain) in column.iter_mut().zip(gains) {
                        *entry = entry.plus_product(gain, share);
                    }
                }
            }
        }
        &self.gradient
    }
}
