//! The SGCS of a listed codebook's precoders, which are clipped in advance.

use fearless_simd_macros::simd;

use super::{BestOrder, LEAST_POWER, ReportSimilarity, Similarity};
use crate::channel::{Channel, Modes};
use crate::link::Lookup;
use crate::link::columns::Columns;
use crate::matrix::{self, Matrix};
use crate::simd::*;

/// `table` with no singular value above the equal-power level, unless it has none already.
pub fn clipped(table: &[Matrix]) -> Option<Vec<Matrix>> {
    let (antennas, layers) = table[0].shape();
    let level = antennas as f64 / layers.min(antennas) as f64;
    let even = matrix::identity(layers).scale(level);
    let is_uneven = |p: &Matrix| (p.ad_mul(p) - &even).norm_squared() > 1e-12 * level * level;
    let shrink = |power: f64| (level / power.max(level)).sqrt();
    let clip = |p: &Matrix| p * matrix::map_eigenvalues(&p.ad_mul(p), shrink);
    (layers > 1 && table.iter().any(is_uneven)).then(|| table.iter().map(clip).collect())
}

/// Finds the SGCS of the precoder at each lane's label.
pub struct LabelSimilarity<S: Simd> {
    report: ReportSimilarity<S>,
    precoders: Lookup<S>,
    clipped: Option<Lookup<S>>,
}

impl<S: Simd> LabelSimilarity<S> {
    /// For the precoders of `table`.
    pub fn new(simd: S, channel: &Channel, table: &[Matrix]) -> Self {
        let (shape, lookup) = (table[0].shape(), |table: &[_]| Lookup::new(simd, table));
        Self {
            report: ReportSimilarity::new(simd, channel, shape, 1),
            precoders: lookup(table),
            clipped: clipped(table).as_deref().map(lookup),
        }
    }

    /// The SGCS at `labels`.
    #[inline(never)]
    #[simd]
    pub fn at(&mut self, simd: S, labels: Words<S>, modes: &Modes<S>) -> Similarity<S> {
        let mut sgcs = self.report.unclipped(simd, self.precoders.at(simd, labels), modes);
        if let Some(clipped) = &mut self.clipped {
            sgcs.whole = self.report.whole(simd, clipped.at(simd, labels), modes);
        }
        sgcs
    }
}

/// Finds the mean SGCS over the precoders of a codebook that may arrive.
pub struct CodebookSimilarity<S: Simd> {
    precoders: ModePowers<S>,
    clipped: Option<ModePowers<S>>,
    /// 1 over the power of each column of each precoder.
    inverse_powers: Vec<f32>,
    order: BestOrder<S>,
    /// Each precoder's latest SGCS. One layer needs none, since its power in the mode says all.
    each: Vec<Similarity<S>>,
}

impl<S: Simd> CodebookSimilarity<S> {
    /// For the precoders of `table`.
    pub fn new(simd: S, channel: &Channel, table: &[Matrix]) -> Self {
        let powers = table.iter().flat_map(Matrix::column_iter).map(|column| column.norm_squared());
        let (layers, subbands) = (table[0].ncols(), channel.subbands());
        Self {
            precoders: ModePowers::new(simd, table, subbands),
            clipped: clipped(table).map(|table| ModePowers::new(simd, &table, subbands)),
            inverse_powers: powers.map(|power| (power as f32).max(LEAST_POWER).recip()).collect(),
            order: BestOrder::new(simd, layers),
            each: vec![Similarity::zero(simd); if layers > 1 { table.len() } else { 0 }],
        }
    }

    /// Scores every precoder against `modes`.
    #[inline(never)]
    #[simd]
    pub fn score(&mut self, simd: S, modes: &Modes<S>) {
        self.precoders.find(simd, modes);
        if let Some(clipped) = &mut self.clipped {
            clipped.find(simd, modes);
        }
        match self.precoders.shape.1 {
            // The commonest case is worth a copy without inner loops.
            2 => self.score_each(simd, 2),
            layers => self.score_each(simd, layers),
        }
    }

    #[inline(always)]
    fn score_each(&mut self, simd: S, layers: usize) {
        let antennas = self.precoders.shape.0;
        let clipped = self.clipped.as_ref().unwrap_or(&self.precoders);
        for (label, sgcs) in self.each.iter_mut().enumerate() {
            let mut whole = splat(simd, 0.0);
            for column in 0..layers {
                let at = label * layers + column;
                for mode in 0..layers {
                    whole += clipped.of(at)[mode];
                    self.order.cosines[column * layers + mode] =
                        self.precoders.of(at)[mode] * self.inverse_powers[at];
                }
            }
            let layers = self.order.layers(simd);
            *sgcs = Similarity { whole: whole * (1.0 / antennas as f32), layers };
        }
    }

    /// The mean of the latest scores, when each precoder has its probability in `arrivals`.
    #[inline(never)]
    #[simd]
    pub fn mean(&self, simd: S, arrivals: &[Lanes<S>]) -> Similarity<S> {
        let (ModePowers { columns, powers, shape, .. }, mut mean) =
            (&self.precoders, Similarity::zero(simd));
        if shape.1 == 1 {
            for (&place, &arrival) in columns.places.iter().zip(arrivals) {
                mean.whole = fma(powers[place], arrival, mean.whole);
            }
            mean.whole *= 1.0 / shape.0 as f32;
            mean.layers[0] = mean.whole;
        }
        for (sgcs, &arrival) in self.each.iter().zip(arrivals) {
            mean.whole = fma(sgcs.whole, arrival, mean.whole);
            for (sum, &layer) in mean.layers.iter_mut().zip(&sgcs.layers) {
                *sum = fma(layer, arrival, *sum);
            }
        }
        mean
    }
}

/// The power that each column of a codebook puts in each mode.
struct ModePowers<S: Simd> {
    columns: Columns,
    shape: (usize, usize),
    subbands: usize,
    products: Vec<ComplexLanes<S>>,
    /// The mean of `|v_l^H p|^2` over subbands, by distinct column `p` and then by mode `l`.
    powers: Vec<Lanes<S>>,
}

impl<S: Simd> ModePowers<S> {
    fn new(simd: S, table: &[Matrix], subbands: usize) -> Self {
        let columns = Columns::shared(table, (subbands as f64).sqrt().recip());
        let shape @ (_, layers) = table[0].shape();
        Self {
            shape,
            subbands,
            products: ComplexLanes::zeros(simd, columns.space() * layers),
            powers: zeros(simd, columns.count() * layers),
            columns,
        }
    }

    #[inline(never)]
    #[simd]
    fn find(&mut self, simd: S, modes: &Modes<S>) {
        let layers = self.shape.1;
        self.powers.fill(splat(simd, 0.0));
        for subband in 0..self.subbands {
            let modes = modes.of_subband(subband, layers);
            self.columns.multiply(simd, modes, layers, &mut self.products, None);
            for (power, product) in self.powers.iter_mut().zip(&self.products) {
                *power = product.add_power_to(*power);
            }
        }
    }

    /// Those of one of the table's `K L` columns.
    #[inline(always)]
    fn of(&self, column: usize) -> &[Lanes<S>] {
        &self.powers[self.columns.places[column] * self.shape.1..][..self.shape.1]
    }
}
