//! Squared generalised cosine similarity (SGCS): how near a precoder is to the channel's modes.
//!
//! With `V_f` the `L` strongest modes at frequency `f`, and `p_l` the columns of `P`:
//!
//! ```text
//! whole   = mean over f of |V_f^H P|^2 / M
//! layer l = mean over f of |v_l^H p_l|^2 / |p_l|^2      (TS 38.214, 5.2.1.4.6)
//! ```

use fearless_simd_macros::simd;

use super::MAX_RANK;
use super::columns::Columns;
use crate::matrix::Matrix;
use crate::simd::*;

/// A column with less power than this points nowhere, and its layer scores 0.
const LEAST_POWER: f32 = 1e-20;

/// The SGCS of a precoder in each lane.
#[derive(Clone, Copy)]
pub struct Similarity<S: Simd> {
    pub whole: Lanes<S>,
    pub layers: [Lanes<S>; MAX_RANK],
}

impl<S: Simd> Similarity<S> {
    /// The start of a sum.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { whole: splat(simd, 0.0), layers: [splat(simd, 0.0); MAX_RANK] }
    }

    /// Adds `weight` times the SGCS of `precoder` (`L x M`) at each frequency of `modes` (`F x L x M`).
    #[inline(never)]
    #[simd]
    pub fn add(
        &mut self,
        simd: S,
        precoder: &[ComplexLanes<S>],
        (modes, antennas): (&[ComplexLanes<S>], usize),
        weight: f32,
    ) {
        let zero = splat(simd, 0.0);
        for (layer, column) in precoder.chunks_exact(antennas).enumerate() {
            let (mut in_all, mut in_own) = (zero, zero);
            for frequency in modes.chunks_exact(precoder.len()) {
                for (at, mode) in frequency.chunks_exact(antennas).enumerate() {
                    let power = ComplexLanes::inner_product(simd, column, mode).add_power_to(zero);
                    in_all += power;
                    if at == layer {
                        in_own += power;
                    }
                }
            }
            self.whole = fma(in_all, weight / antennas as f32, self.whole);
            if let Some(sum) = self.layers.get_mut(layer) {
                *sum =
                    fma(in_own / ComplexLanes::power(simd, column).max(LEAST_POWER), weight, *sum);
            }
        }
    }
}

/// Finds the mean SGCS over the precoders of a codebook that may arrive.
pub struct CodebookSimilarity<S: Simd> {
    columns: Columns,
    shape: (usize, usize),
    /// 1 over the power of each column of each precoder.
    inverse_powers: Vec<f32>,
    products: Vec<ComplexLanes<S>>,
    /// `|v_l^H p|^2` summed over frequencies, by distinct column `p` and then by mode `l`.
    powers: Vec<Lanes<S>>,
}

impl<S: Simd> CodebookSimilarity<S> {
    /// For the precoders of `table`.
    pub fn new(simd: S, table: &[Matrix]) -> Self {
        let (columns, (antennas, layers)) = (Columns::shared(table, 1.0), table[0].shape());
        let powers = table.iter().flat_map(Matrix::column_iter).map(|column| column.norm_squared());
        Self {
            shape: (antennas, layers),
            inverse_powers: powers.map(|power| (power as f32).max(LEAST_POWER).recip()).collect(),
            products: ComplexLanes::zeros(simd, columns.space() * layers),
            powers: zeros(simd, columns.count() * layers),
            columns,
        }
    }

    /// The SGCS on `modes` (`F x L x M`), when each precoder has its probability in `arrivals`.
    #[inline(never)]
    #[simd]
    pub fn mean(
        &mut self,
        simd: S,
        modes: &[ComplexLanes<S>],
        arrivals: &[Lanes<S>],
    ) -> Similarity<S> {
        let (antennas, layers) = self.shape;
        self.powers.fill(splat(simd, 0.0));
        for frequency in modes.chunks_exact(layers * antennas) {
            self.columns.multiply(simd, frequency, layers, &mut self.products, None);
            for (power, product) in self.powers.iter_mut().zip(&self.products) {
                *power = product.add_power_to(*power);
            }
        }
        let (mut mean, weight) =
            (Similarity::zero(simd), (layers * antennas) as f32 / modes.len() as f32);
        for (at, (&place, &inverse)) in
            self.columns.places.iter().zip(&self.inverse_powers).enumerate()
        {
            let (powers, share) =
                (&self.powers[place * layers..][..layers], arrivals[at / layers] * weight);
            for &power in powers {
                mean.whole = fma(power, share, mean.whole);
            }
            if let Some(sum) = mean.layers.get_mut(at % layers) {
                *sum = fma(powers[at % layers], share * inverse, *sum);
            }
        }
        mean.whole *= 1.0 / antennas as f32;
        mean
    }
}
