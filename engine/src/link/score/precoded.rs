//! A channel through every precoder of a codebook, and the powers that a score sees of that at any SNR.
//!
//! Let `a` and `b` be the two columns of `H P`, and `D = det([a b]^H [a b])`. At the SNR `s` for each antenna:
//!
//! ```text
//! ml:    rate = log2(1 + s (|a|^2 + |b|^2) + s^2 D)
//! mmse:  SINR of a = s (|a|^2 + s D) / (1 + s |b|^2)
//! zf:    SINR of a = s D / |b|^2
//! ```
//!
//! The rate of one layer at two frequencies is the first of these with `D = |a|^2 |b|^2`.

use fearless_simd_macros::simd;

use super::{Score, View};
use crate::channel::MAX_RECEIVE_ANTENNAS;
use crate::link::columns::Columns;
use crate::link::receiver::{Layers, joint_sinr};
use crate::link::{Leader, Receiver};
use crate::simd::*;

/// Keeps the division finite for a column that the channel does not pass.
const LEAST_POWER: f32 = 1e-30;

/// How a precoder's columns are told apart.
#[derive(Clone, Copy, PartialEq)]
enum Parting {
    /// Not at all: their powers add up.
    Summed,
    /// By the formulas above.
    Paired,
    /// By Gram and Schmidt's process.
    Layered,
}

pub(super) struct Precoded<S: Simd> {
    pub columns: Columns,
    /// The rows of one frequency of the channel, and a precoder's columns.
    rows: usize,
    pub rank: usize,
    parting: Parting,
    products: Vec<ComplexLanes<S>>,
    /// By distinct column.
    powers: Vec<Lanes<S>>,
    /// By precoder: its summed power, unless that is its one column's, and `D`.
    sums: Vec<Lanes<S>>,
    determinants: Vec<Lanes<S>>,
    /// Whether those are of two columns or frequencies.
    is_of_two: bool,
    layers: Option<Layers<S>>,
    seen: Vec<Lanes<S>>,
}

impl<S: Simd> Precoded<S> {
    /// For `count` precoders made of these `columns`, channels of this many `rows`, and scores like `score`.
    pub fn new(simd: S, columns: Columns, (count, rows): (usize, usize), score: &Score) -> Self {
        let rank = columns.places.len() / count;
        let parting = match score.view().0 {
            View::Layers(_) if rank > 2 => Parting::Layered,
            View::Layers(_) if rank == 2 => Parting::Paired,
            _ => Parting::Summed,
        };
        let is_joint =
            parting == Parting::Summed || parting == Parting::Paired && score.joins_layers();
        let [short, long] = if rank > MAX_RECEIVE_ANTENNAS { [rows, rank] } else { [rank, rows] };
        Self {
            rows,
            rank,
            parting,
            products: ComplexLanes::zeros(simd, columns.space() * rows),
            powers: zeros(simd, columns.count()),
            sums: zeros(simd, count),
            determinants: Vec::new(),
            is_of_two: parting == Parting::Paired,
            layers: (parting == Parting::Layered)
                .then(|| Layers::new(simd, Receiver::Ml, long, short)),
            seen: zeros(simd, if is_joint { count } else { count * rank }),
            columns,
        }
    }

    /// Whether a score sees one number of each precoder, so that the largest is the best.
    pub fn is_ranked_by_one_number(&self) -> bool {
        self.seen.len() == self.sums.len()
    }

    /// Whether the precoder that collects the most power is the best at every SNR.
    pub fn is_ranked_by_power(&self) -> bool {
        self.parting == Parting::Summed
    }

    /// Whether each precoder is one column, and has that column's number.
    #[inline(always)]
    fn has_own_columns(&self) -> bool {
        self.rank == 1 && self.columns.are_distinct()
    }

    /// The precoder that collects the most power at one frequency.
    #[inline(always)]
    pub fn strongest(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Leader<S> {
        if self.has_own_columns()
            && let Some(leader) =
                self.columns.strongest(simd, (gains, self.rows), &mut self.products)
        {
            return leader;
        }
        self.multiply(simd, gains);
        Leader::of(simd, &self.sums, 1.0)
    }

    /// Takes the `gains` of one frequency, `rows x M`.
    #[inline(never)]
    #[simd]
    pub fn multiply(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (rows, is_in_order) = (self.rows, self.has_own_columns());
        self.is_of_two = self.parting == Parting::Paired;
        if self.parting != Parting::Summed {
            self.columns.multiply(simd, gains, rows, &mut self.products, None);
            if self.is_of_two {
                self.pair_columns(simd);
            }
            return;
        }
        let powers = if is_in_order { &mut self.sums } else { &mut self.powers };
        self.columns.multiply(simd, gains, rows, &mut self.products, Some(powers));
        if !is_in_order {
            for (sum, places) in
                self.sums.iter_mut().zip(self.columns.places.chunks_exact(self.rank))
            {
                *sum = self.powers[places[0]];
                for &place in &places[1..] {
                    *sum += self.powers[place];
                }
            }
        }
    }

    /// Takes two frequencies of one layer, for a score that joins them as it would two layers.
    #[inline(never)]
    #[simd]
    pub fn multiply_two(
        &mut self,
        simd: S,
        (first, second): (&[ComplexLanes<S>], &[ComplexLanes<S>]),
    ) {
        self.multiply(simd, first);
        self.determinants.resize(self.sums.len(), splat(simd, 0.0));
        std::mem::swap(&mut self.sums, &mut self.determinants);
        self.multiply(simd, second);
        for (sum, determinant) in self.sums.iter_mut().zip(&mut self.determinants) {
            (*sum, *determinant) = (*determinant + *sum, *determinant * *sum);
        }
        self.is_of_two = true;
    }

    #[inline(always)]
    fn pair_columns(&mut self, simd: S) {
        self.determinants.resize(self.sums.len(), splat(simd, 0.0));
        let (rows, powers) = (self.rows, &mut self.powers[..]);
        let terms =
            self.sums.iter_mut().zip(&mut self.determinants).zip(self.columns.places.as_chunks().0);
        if rows == 2 {
            // The commonest case is worth a copy without inner loops.
            let columns = &self.products.as_chunks::<2>().0[..powers.len()];
            for (power, column) in powers.iter_mut().zip(columns) {
                *power = ComplexLanes::power(simd, column);
            }
            for ((sum, determinant), &[a, b]) in terms {
                (*sum, *determinant) = (
                    powers[a] + powers[b],
                    ComplexLanes::determinant(columns[a], columns[b]).norm_squared(),
                );
            }
            return;
        }
        for (power, column) in powers.iter_mut().zip(self.products.chunks_exact(rows)) {
            *power = ComplexLanes::power(simd, column);
        }
        for ((sum, determinant), &[a, b]) in terms {
            let (first, second) =
                (&self.products[a * rows..][..rows], &self.products[b * rows..][..rows]);
            // What `a` leaves of `b`. The expansion `|a|^2 |b|^2 - |a^H b|^2` would cancel.
            let share = ComplexLanes::inner_product(simd, first, second)
                .scaled(-powers[a].max(LEAST_POWER).recip());
            let mut rest = splat(simd, 0.0);
            for (&first, second) in first.iter().zip(second) {
                rest = second.plus_product(share, first).add_power_to(rest);
            }
            (*sum, *determinant) = (powers[a] + powers[b], powers[a] * rest);
        }
    }

    /// For each precoder, what a score of this `view` sees at `gain` times the power: a power, or SINRs.
    #[inline(never)]
    #[simd]
    pub fn seen(&mut self, simd: S, view: View, gain: f32) -> &[Lanes<S>] {
        let receiver = if let View::Layers(receiver) = view { receiver } else { Receiver::Ml };
        let (terms, is_joint) =
            (self.sums.iter().zip(&self.determinants), self.is_ranked_by_one_number());
        match self.parting {
            Parting::Summed if !self.is_of_two && gain == 1.0 => return &self.sums,
            Parting::Summed if !self.is_of_two => {
                for (seen, &sum) in self.seen.iter_mut().zip(&self.sums) {
                    *seen = sum * gain;
                }
            }
            Parting::Paired if receiver != Receiver::Ml => {
                let is_mmse = f32::from(receiver == Receiver::Mmse);
                for (at, (&determinant, &[a, b])) in
                    self.determinants.iter().zip(self.columns.places.as_chunks().0).enumerate()
                {
                    let (a, b, both, noise) =
                        (self.powers[a], self.powers[b], determinant * gain, is_mmse / gain);
                    let sinrs = [
                        fma(a, is_mmse, both) / (b + noise).max(LEAST_POWER),
                        fma(b, is_mmse, both) / (a + noise).max(LEAST_POWER),
                    ];
                    if is_joint {
                        self.seen[at] = joint_sinr(sinrs);
                    } else {
                        self.seen.as_chunks_mut().0[at] = sinrs;
                    }
                }
            }
            Parting::Summed | Parting::Paired => {
                for (seen, (&sum, &determinant)) in self.seen.iter_mut().zip(terms) {
                    *seen = fma(determinant, gain, sum) * gain;
                }
            }
            Parting::Layered => self.part_layers(simd, receiver, splat(simd, gain.sqrt())),
        }
        &self.seen
    }

    /// The precoder for which [`Self::seen`] is largest, where that is one number.
    #[inline(always)]
    pub fn leader(&mut self, simd: S, view: View, gain: f32) -> Leader<S> {
        if self.parting != Parting::Paired || view != View::Layers(Receiver::Ml) {
            return Leader::of(simd, self.seen(simd, view, gain), 1.0);
        }
        let mut leader = Leader::new(simd);
        for ((&sum, &determinant), position) in self.sums.iter().zip(&self.determinants).zip(0..) {
            leader.offer(fma(determinant, gain, sum) * gain, position);
        }
        leader
    }

    #[inline(always)]
    fn part_layers(&mut self, simd: S, receiver: Receiver, amplitude: Lanes<S>) {
        let (rows, rank, Some(layers)) = (self.rows, self.rank, &mut self.layers) else { return };
        let is_by_rows = rank > MAX_RECEIVE_ANTENNAS;
        let (along, across) = if is_by_rows { (rank, 1) } else { (1, rows) };
        for (places, sinrs) in
            self.columns.places.chunks_exact(rank).zip(self.seen.chunks_exact_mut(rank))
        {
            for (column, place) in places.iter().enumerate() {
                for (row, product) in self.products[place * rows..][..rows].iter().enumerate() {
                    layers.columns[row * along + column * across] = product.scaled(amplitude);
                }
            }
            if is_by_rows {
                layers.sinrs_by_rows(simd, receiver, sinrs);
            } else {
                layers.receiver = receiver;
                layers.sinrs(simd, sinrs);
            }
        }
    }
}
