//! A codebook's rates at several SNRs, from one product with the channel.
//!
//! Let `a` and `b` be the two columns of `H P`, and `D = det([a b]^H [a b])`. At the SNR `s` for each antenna:
//!
//! ```text
//! ml:    rate = log2(1 + s (|a|^2 + |b|^2) + s^2 D)
//! mmse:  SINR of a = s (|a|^2 + s D) / (1 + s |b|^2)
//! zf:    SINR of a = s D / |b|^2
//! ```
//!
//! One layer at two frequencies is the first of these with `D = |a|^2 |b|^2`.

use fearless_simd_macros::simd;

use super::{Score, Scorer, View};
use crate::link::Receiver;
use crate::link::columns::Columns;
use crate::link::leader::Leader;
use crate::link::receiver::joint_sinr;
use crate::matrix::Matrix;
use crate::simd::*;

/// Keeps the division finite for a column that the channel does not pass.
const LEAST_POWER: f32 = 1e-30;

/// The outcome at one SNR and receiver.
pub struct PointRates<S: Simd> {
    score: Score,
    /// Whether [`Self::costs`] is needed even where [`Self::best`] is found.
    needs_all: bool,
    /// Present above two layers, where the products are the lesser part of the work.
    scorer: Option<Scorer<S>>,
    /// The best precoder and its cost, if they were found without the others' costs.
    pub best: Option<(Words<S>, Lanes<S>)>,
    /// Otherwise, minus each precoder's rate.
    pub costs: Vec<Lanes<S>>,
}

/// Scores a codebook by its rate at each of some points.
pub struct RateCurve<S: Simd> {
    columns: Columns,
    /// The entries of one frequency of the channel, its rows, and the layers.
    shape: (usize, usize, usize),
    products: Vec<ComplexLanes<S>>,
    /// By distinct column.
    powers: Vec<Lanes<S>>,
    /// By precoder: `|a|^2 + |b|^2` and `D`.
    terms: Vec<[Lanes<S>; 2]>,
    sinrs: Vec<Lanes<S>>,
    pub points: Vec<PointRates<S>>,
}

impl<S: Simd> RateCurve<S> {
    /// For `table` on channels of this many `rows`. Each point is a rate, and whether every precoder's is needed.
    pub fn new(
        simd: S,
        table: &[Matrix],
        rows: usize,
        points: impl Iterator<Item = (Score, bool)>,
    ) -> Self {
        let (columns, (antennas, rank)) = (Columns::shared(table, 1.0), table[0].shape());
        let start = |(score, needs_all)| PointRates {
            scorer: (rank > 2).then(|| Scorer::new(simd, &score, table, rows)),
            score,
            needs_all,
            best: None,
            costs: zeros(simd, table.len()),
        };
        // Above two layers each point has a scorer, with buffers of its own.
        let room = |count: usize| if rank > 2 { 0 } else { count };
        Self {
            shape: (rows * antennas, rows, rank),
            products: ComplexLanes::zeros(simd, room(columns.space() * rows)),
            powers: zeros(simd, room(columns.count())),
            terms: vec![[splat(simd, 0.0); 2]; room(table.len())],
            sinrs: zeros(simd, room(table.len())),
            points: points.map(start).collect(),
            columns,
        }
    }

    /// Sets each point's outcome on `gains` (`F x rows x M`). None depends on which other points there are.
    #[inline(never)]
    #[simd]
    pub fn score(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (size, _, rank) = self.shape;
        let frequencies = gains.len() / size;
        let is_one_beam = rank == 1 && frequencies == 1;
        let mut strongest = None;
        for at in 0..self.points.len() {
            if is_one_beam && !self.points[at].needs_all {
                let leader = strongest.unwrap_or_else(|| self.strongest(simd, gains));
                let PointRates { score, best, .. } = &mut self.points[at];
                let sinr = leader.value * score.view().1 as f32;
                *best = Some((leader.position, score.cost_at(simd, sinr)));
                strongest = Some(leader);
            } else if let PointRates { scorer: Some(scorer), costs, .. } = &mut self.points[at] {
                scorer.score(simd, gains);
                std::mem::swap(costs, &mut scorer.costs);
            } else if frequencies > 1 || self.points[at].needs_all {
                self.points[at].costs.fill(splat(simd, 0.0));
            }
        }
        let is_left = |point: &PointRates<S>| rank <= 2 && (point.needs_all || !is_one_beam);
        if !self.points.iter().any(is_left) {
            return;
        }
        for part in gains.chunks(2 / rank * size) {
            self.find_terms(simd, part);
            for at in 0..self.points.len() {
                if is_left(&self.points[at]) {
                    self.add_point(simd, at, frequencies);
                }
            }
        }
    }

    /// The precoder of one column that collects the most power, which is the best at every SNR.
    #[inline(never)]
    #[simd]
    fn strongest(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Leader<S> {
        let (columns, rows) = (&self.columns, self.shape.1);
        if columns.are_distinct()
            && let Some(leader) = columns.strongest(simd, (gains, rows), &mut self.products)
        {
            return leader;
        }
        columns.multiply(simd, gains, rows, &mut self.products, Some(&mut self.powers));
        let mut leader = Leader::new(simd);
        for (&place, position) in columns.places.iter().zip(0..) {
            leader.offer(self.powers[place], position);
        }
        leader
    }

    /// Sets [`Self::terms`] from one frequency, or for one layer from up to two.
    #[inline(never)]
    #[simd]
    fn find_terms(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let ((size, rows, rank), places) = (self.shape, &self.columns.places);
        let zero = splat(simd, 0.0);
        if rank == 1 {
            for (at, gains) in gains.chunks_exact(size).enumerate() {
                let powers = Some(self.powers.as_mut_slice());
                self.columns.multiply(simd, gains, rows, &mut self.products, powers);
                for (terms, &place) in self.terms.iter_mut().zip(places) {
                    let (earlier, power) =
                        (if at == 0 { zero } else { terms[0] }, self.powers[place]);
                    *terms = [earlier + power, earlier * power];
                }
            }
            return;
        }
        self.columns.multiply(simd, gains, rows, &mut self.products, None);
        let (terms, powers) =
            (self.terms.iter_mut().zip(places.as_chunks().0), &mut self.powers[..]);
        if rows == 2 {
            // The commonest case is worth a copy without inner loops.
            let columns = &self.products.as_chunks::<2>().0[..powers.len()];
            for (power, column) in powers.iter_mut().zip(columns) {
                *power = ComplexLanes::power(simd, column);
            }
            for (terms, &[a, b]) in terms {
                let determinant = ComplexLanes::determinant(columns[a], columns[b]);
                *terms = [powers[a] + powers[b], determinant.norm_squared()];
            }
            return;
        }
        for (power, column) in powers.iter_mut().zip(self.products.chunks_exact(rows)) {
            *power = ComplexLanes::power(simd, column);
        }
        for (terms, &[a, b]) in terms {
            let [first, second] = [a, b].map(|place| &self.products[place * rows..][..rows]);
            // What `a` leaves of `b`. The expansion `|a|^2 |b|^2 - |a^H b|^2` would cancel.
            let [_, rest] = Receiver::Zf.pair(simd, first, second, powers[a]);
            *terms = [powers[a] + powers[b], powers[a] * rest];
        }
    }

    /// Adds the latest terms to one point, as part of a mean over `frequencies`.
    #[inline(never)]
    #[simd]
    fn add_point(&mut self, simd: S, at: usize, frequencies: usize) {
        let point = &mut self.points[at];
        let (view, snr) = point.score.view();
        let (snr, is_best_enough) = (snr as f32, frequencies == 1 && !point.needs_all);
        if self.shape.2 == 2 && view != View::Layers(Receiver::Ml) {
            let is_mmse = f32::from(view == View::Layers(Receiver::Mmse));
            let noise = is_mmse / snr;
            let places = self.columns.places.as_chunks().0;
            for ((sinr, [_, gram]), &[a, b]) in self.sinrs.iter_mut().zip(&self.terms).zip(places) {
                let (a, b, both) = (self.powers[a], self.powers[b], *gram * snr);
                *sinr = joint_sinr([
                    fma(a, is_mmse, both) / (b + noise).max(LEAST_POWER),
                    fma(b, is_mmse, both) / (a + noise).max(LEAST_POWER),
                ]);
            }
        } else if is_best_enough {
            let mut leader = Leader::new(simd);
            for (&[sum, gram], position) in self.terms.iter().zip(0..) {
                leader.offer(fma(gram, snr, sum), position);
            }
            point.best = Some((leader.position, point.score.cost_at(simd, leader.value * snr)));
            return;
        } else {
            for (sinr, &[sum, gram]) in self.sinrs.iter_mut().zip(&self.terms) {
                *sinr = fma(gram, snr, sum) * snr;
            }
        }
        if is_best_enough {
            let leader = Leader::of(simd, &self.sinrs, 1.0);
            point.best = Some((leader.position, point.score.cost_at(simd, leader.value)));
        } else {
            point.score.add_costs(simd, &self.sinrs, 1.0 / frequencies as f32, &mut point.costs);
        }
    }
}
