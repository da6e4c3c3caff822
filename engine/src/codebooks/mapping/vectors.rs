//! Precoders as real vectors, whose inner products are their overlaps.

use std::f64::consts::SQRT_2;

use fearless_simd_macros::simd;
use rand::RngExt;

use super::confusions::Confusions;
use crate::link::Precoders;
use crate::matrix::Cx;
use crate::simd::*;

/// One vector for each index.
#[derive(Clone)]
pub struct Vectors<S: Simd> {
    /// The length of each, in SIMD vectors of 16 numbers.
    pub width: usize,
    pub entries: Vec<Lanes<S>>,
}

impl<S: Simd> Vectors<S> {
    /// The `N^2` real numbers of each `P P^H`, scaled to unit norm.
    pub fn new(simd: S, table: &Precoders) -> Self {
        let size = table.dimension();
        let width = (size * size).div_ceil(LANES);
        let mut entries = zeros(simd, table.count() * width);
        let mut numbers = vec![0.0; size * size];
        for (vector, precoder) in entries.chunks_exact_mut(width).zip(&table.0) {
            let columns = precoder.as_slice().chunks_exact(size);
            for a in 0..size {
                for b in 0..=a {
                    let entry: Cx =
                        columns.clone().map(|column| column[a] * column[b].conj()).sum();
                    numbers[b * size + a] = entry.im * SQRT_2;
                    numbers[a * size + b] = if a == b { entry.re } else { entry.re * SQRT_2 };
                }
            }
            let scale = 1.0 / numbers.iter().map(|x| x * x).sum::<f64>().sqrt();
            for (at, number) in numbers.iter().enumerate() {
                vector[at / LANES][at % LANES] = (number * scale) as f32;
            }
        }
        Self { width, entries }
    }

    #[inline(always)]
    pub fn of(&self, index: usize) -> &[Lanes<S>] {
        &self.entries[index * self.width..][..self.width]
    }

    /// Vectors of at most `width` for the search, with about the same inner products: longer ones
    /// are folded up with random signs. An index that is never sent takes part in half as many
    /// errors, so it moves halfway to the mean.
    #[inline(never)]
    #[simd]
    pub fn sketch(&self, simd: S, width: usize, unsent: &[usize]) -> Self {
        let (width, count) = (width.min(self.width), self.entries.len() / self.width);
        let mut rng = Key::new(1).scalar_rng();
        let mut signs = zeros(simd, self.width);
        for at in 0..self.width * LANES {
            signs[at / LANES][at % LANES] = if rng.random() { 1.0 } else { -1.0 };
        }
        let (mut entries, mut mean) = (zeros(simd, count * width), zeros(simd, width));
        for (index, sketch) in entries.chunks_exact_mut(width).enumerate() {
            for (at, (entry, sign)) in self.of(index).iter().zip(&signs).enumerate() {
                sketch[at % width] += *entry * *sign;
                mean[at % width] += *entry * *sign * (1.0 / count as f32);
            }
        }
        for index in unsent {
            for (entry, mean) in entries[index * width..].iter_mut().zip(&mean) {
                *entry = (*entry + *mean) * 0.5;
            }
        }
        Self { width, entries }
    }

    /// The squared distances between the indices that are confused, weighted by how often, when
    /// each label has the index in `indices`.
    #[inline(never)]
    #[simd]
    pub fn distortion(
        &self,
        simd: S,
        indices: &[usize],
        unsent: &[usize],
        confusions: &Confusions,
    ) -> f64 {
        let mut sent = vec![1.0; indices.len()];
        unsent.iter().for_each(|index| sent[*index] = 0.0);
        let mut total = 0.0;
        for (label, &index) in indices.iter().enumerate() {
            let mut sum = splat(simd, 0.0);
            for (other, weight) in confusions.of(label).filter(|(other, _)| *other < label) {
                let mut square = splat(simd, 0.0);
                for (a, b) in self.of(index).iter().zip(self.of(indices[other])) {
                    square += (*a - *b) * (*a - *b);
                }
                sum += square * (weight * (sent[index] + sent[indices[other]]));
            }
            total += f64::from(sum.reduce_sum());
        }
        total
    }
}
