//! One round of Lloyd's algorithm for one stage: sums over samples, and the tables that they call for.
//!
//! With `R` a sample's remainder, `(i, j)` its indices and `w` the weight of the variance, the cost is least for
//!
//! ```text
//! a_k ~ sum p(k | i) (R^T conj(E[b_j]) + (w - 1) |E[b_j]|^2 E[a_i])
//! b_k = sum p(k | j) (R conj(E[a_i]) + (w - 1) |E[a_i]|^2 E[b_j]) / (w sum p(k | j))
//! ```

use std::sync::Arc;

use fearless_simd_macros::simd;
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::schemes::staged::{
    A_FIELD, StageBits, StageTables, Term, average_over_flips, power, variance_weight,
};
use crate::simd::*;

/// A vector with less than this share of an even load is moved next to a busy one.
const IDLE: f32 = 0.1;

/// The vectors stand on both sides of their equations, which this many substitutions solve.
const SUBSTITUTIONS: usize = 6;

/// For each vector of a table, the sum of its samples' first terms, and then one more entry: their
/// count, and as its imaginary part the summed power of the vectors that they pair it with.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Cells {
    width: usize,
    #[serde(with = "crate::packed::complex")]
    rows: Vec<Cx32>,
}

fn noise(rng: &mut ScalarRng) -> Cx32 {
    Cx32::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
}

fn normalise_rows(table: &mut [Cx32], width: usize) {
    for row in table.chunks_exact_mut(width) {
        let scale = power(row).sqrt().recip();
        row.iter_mut().for_each(|entry| *entry *= scale);
    }
}

impl Cells {
    fn new(bits: usize, width: usize) -> Self {
        Self { width, rows: vec![Cx32::ZERO; (width + 1) << bits] }
    }

    #[inline(always)]
    fn add<S: Simd>(
        &mut self,
        cell: u32,
        vector: &[ComplexLanes<S>],
        paired_power: Lanes<S>,
        lane: usize,
    ) {
        let row = &mut self.rows[cell as usize * (self.width + 1)..][..=self.width];
        for (sum, entry) in row.iter_mut().zip(vector) {
            *sum += entry.lane(lane);
        }
        row[self.width] += Cx32::new(1.0, paired_power[lane]);
    }

    fn count(&self, cell: usize) -> f32 {
        self.rows[cell * (self.width + 1) + self.width].re
    }

    fn busiest_first(&self) -> Vec<usize> {
        let mut cells = Vec::from_iter(0..self.rows.len() / (self.width + 1));
        cells.sort_by(|a, b| self.count(*b).total_cmp(&self.count(*a)));
        cells
    }

    /// The vectors that its sums call for. One that nothing reaches keeps its row of `table`.
    fn centroids(&self, table: &[Cx32], rho: f64, is_unit: bool) -> Vec<Cx32> {
        let (width, mut table) = (self.width, table.to_vec());
        let substitutions = if rho > 0.0 { SUBSTITUTIONS } else { 0 };
        for weight in
            [1.0].into_iter().chain(std::iter::repeat_n(variance_weight(rho), substitutions))
        {
            let (mut sums, mut expected) = (self.rows.clone(), table.clone());
            average_over_flips(&mut expected, width, rho);
            for (sum, mean) in sums.chunks_exact_mut(width + 1).zip(expected.chunks_exact(width)) {
                let pull = (weight - 1.0) * sum[width].im;
                sum.iter_mut().zip(mean).for_each(|(sum, mean)| *sum += mean * pull);
            }
            average_over_flips(&mut sums, width + 1, rho);
            for (row, sum) in table.chunks_exact_mut(width).zip(sums.chunks_exact(width + 1)) {
                let (norm, count) = (power(&sum[..width]).sqrt(), sum[width].re);
                if count > 1e-12 && norm > 1e-12 {
                    row.iter_mut().zip(sum).for_each(|(entry, sum)| {
                        *entry = sum / if is_unit { norm } else { weight * count }
                    });
                }
            }
        }
        table
    }

    /// Splits the busiest cells of `table`, at the cost of those that are idle.
    fn split(&mut self, table: &mut [Cx32], rng: &mut ScalarRng) {
        let (width, cells) = (self.width, self.busiest_first());
        let least =
            IDLE * cells.iter().map(|cell| self.count(*cell)).sum::<f32>() / cells.len() as f32;
        for (&idle, &busy) in cells.iter().rev().zip(&cells).take(cells.len() / 2) {
            if self.count(idle) >= least {
                break;
            }
            let step = 0.05 * (power(&table[busy * width..][..width]) / width as f32).sqrt();
            for at in 0..width {
                table[idle * width + at] = table[busy * width + at] + noise(rng) * step;
            }
            self.rows[idle * (width + 1)..][..=width].fill(Cx32::ZERO);
        }
    }

    fn sorted(&self, table: &[Cx32]) -> Vec<Cx32> {
        self.busiest_first()
            .into_iter()
            .flat_map(|cell| &table[cell * self.width..][..self.width])
            .copied()
            .collect()
    }
}

/// What some samples say about a stage's tables.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sums {
    a: Cells,
    b: Cells,
}

/// Tables to start from. Their gains are so small that the first round sorts samples by direction.
pub fn random_tables(
    bits: StageBits,
    (antennas, subbands): (usize, usize),
    rho: f64,
    rng: &mut ScalarRng,
) -> Arc<StageTables> {
    let mut unit_rows = |bits: usize, width: usize| {
        let mut table = Vec::from_iter((0..width << bits).map(|_| noise(rng)));
        normalise_rows(&mut table, width);
        table
    };
    let (a, b) = (unit_rows(bits.a, antennas), unit_rows(bits.b, subbands));
    StageTables::new(bits, rho, a, b.iter().map(|entry| entry * 0.01).collect())
}

impl Sums {
    /// Those of no samples.
    pub fn new(stage: &StageTables) -> Self {
        Self {
            a: Cells::new(stage.bits.a, stage.antennas()),
            b: Cells::new(stage.bits.b, stage.subbands()),
        }
    }

    /// Adds the samples in `lanes`, whose `indices` name the expected vectors in `term`. In a
    /// layer's first stage each row of `remainder` has a free phase.
    #[inline(never)]
    #[simd]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        (indices, remainder): (Words<S>, &[ComplexLanes<S>]),
        term: &mut Term<S>,
        is_first: bool,
        lanes: impl Iterator<Item = usize>,
    ) {
        let powers = [ComplexLanes::power(simd, &term.a), ComplexLanes::power(simd, &term.b)];
        let mut towards_a = ComplexLanes::zeros(simd, term.a.len());
        for (row, gain) in remainder.chunks_exact(term.a.len()).zip(&mut term.b) {
            let (mut weight, mut projection) =
                (gain.conj(), ComplexLanes::inner_product(simd, &term.a, row));
            if is_first {
                weight = weight.times(projection.phase().conj());
                projection =
                    ComplexLanes { re: projection.norm_squared().sqrt(), im: splat(simd, 0.0) };
            }
            for (sum, &entry) in towards_a.iter_mut().zip(row) {
                *sum = sum.plus_product(weight, entry);
            }
            *gain = projection;
        }
        for lane in lanes {
            self.a.add(indices[lane] & ((1 << A_FIELD) - 1), &towards_a, powers[1], lane);
            self.b.add(indices[lane] >> A_FIELD, &term.b, powers[0], lane);
        }
    }

    /// Adds each of `more` to its like in `sums`, which may still be empty.
    pub fn add_each(sums: &mut Vec<Self>, more: Vec<Self>) {
        sums.iter_mut().zip(&more).for_each(|(sums, more)| sums.merge(1.0, more));
        sums.extend(more.into_iter().skip(sums.len()));
    }

    /// Becomes `kept` times itself, plus `other`.
    pub fn merge(&mut self, kept: f32, other: &Self) {
        for (own, other) in [(&mut self.a, &other.a), (&mut self.b, &other.b)] {
            own.rows
                .iter_mut()
                .zip(&other.rows)
                .for_each(|(own, other)| *own = *own * kept + other);
        }
    }

    /// The tables that follow `stage`, for a link of `rho`. Given `rng`, idle vectors get a new place.
    pub fn next_tables(
        &mut self,
        stage: &StageTables,
        rho: f64,
        rng: Option<&mut ScalarRng>,
    ) -> Arc<StageTables> {
        let (mut a, mut b) =
            (self.a.centroids(&stage.a, rho, true), self.b.centroids(&stage.b, rho, false));
        // With errors, an index that is never sent still arrives, so its vector is not idle.
        if let Some(rng) = rng.filter(|_| rho < 1e-3) {
            self.a.split(&mut a, rng);
            self.b.split(&mut b, rng);
        }
        normalise_rows(&mut a, stage.antennas());
        StageTables::new(stage.bits, rho, a, b)
    }

    /// `stage` with its most used vectors first, where a report that is cut short finds them.
    pub fn sorted(&self, stage: &StageTables) -> Arc<StageTables> {
        StageTables::new(stage.bits, stage.rho, self.a.sorted(&stage.a), self.b.sorted(&stage.b))
    }
}
