//! The cost of every precoder of a codebook on a channel, across lanes.

use fearless_simd_macros::simd;

use super::{Score, View};
use crate::channel::{Channel, MAX_RECEIVE_ANTENNAS, Modes, Overlaps};
use crate::link::Receiver;
use crate::link::columns::Columns;
use crate::link::leader::Leader;
use crate::link::receiver::{Layers, joint_sinr};
use crate::link::similarity::clipped;
use crate::matrix::Matrix;
use crate::simd::*;

/// Turns a channel into a score's input: `H` itself (`F x R x M`), or for SGCS the targets of
/// the channel's subbands (`subbands x rows x M`), which then stand in for its frequencies.
pub struct Viewer<S: Simd> {
    modes: Option<Modes<S>>,
    /// The rows at each frequency of its output: receive antennas, or eigenvectors.
    pub rows: usize,
    /// The frequencies of its output.
    pub frequencies: usize,
}

impl<S: Simd> Viewer<S> {
    /// The view of `score` on `channel`, for precoders of this shape.
    pub fn new(
        simd: S,
        score: &Score,
        channel: &Channel,
        (antennas, layers): (usize, usize),
    ) -> Self {
        let rows = channel.receive_antennas();
        if score.view().0 != View::Modes {
            return Self { modes: None, rows, frequencies: channel.frequencies() };
        }
        let modes = Modes::new(simd, channel, antennas, channel.subbands(), layers.min(rows));
        Self { rows: modes.count(), frequencies: channel.subbands(), modes: Some(modes) }
    }

    /// `gains`, or the strongest modes of each of their subbands.
    #[inline(always)]
    pub fn show<'a>(&'a mut self, simd: S, gains: &'a [ComplexLanes<S>]) -> &'a [ComplexLanes<S>] {
        let Some(modes) = &mut self.modes else { return gains };
        modes.find(simd, gains);
        modes.beams()
    }
}

/// Scores a codebook.
pub struct Scorer<S: Simd> {
    score: Score,
    columns: Columns,
    /// The entries of one frequency of the channel, and its rows.
    shape: (usize, usize),
    products: Vec<ComplexLanes<S>>,
    powers: Vec<Lanes<S>>,
    /// Present when the score needs the SINRs of more than two layers.
    layers: Option<Layers<S>>,
    seen: Vec<Lanes<S>>,
    /// The latest cost of each precoder.
    pub costs: Vec<Lanes<S>>,
}

impl<S: Simd> Scorer<S> {
    /// A scorer of `table`, on channels with this many `rows` at each frequency.
    pub fn new(simd: S, score: &Score, table: &[Matrix], rows: usize) -> Self {
        Self::with(simd, score, Columns::shared, table, rows)
    }

    /// As [`Self::new`], for precoders that have nothing in common or are soon replaced.
    pub fn for_training(simd: S, score: &Score, table: &[Matrix], rows: usize) -> Self {
        Self::with(simd, score, Columns::plain, table, rows)
    }

    fn with(
        simd: S,
        score: &Score,
        columns_of: fn(&[Matrix], f64) -> Columns,
        table: &[Matrix],
        rows: usize,
    ) -> Self {
        let clipped = if score.view().0 == View::Modes { clipped(table) } else { None };
        let columns = columns_of(clipped.as_deref().unwrap_or(table), score.view().1.sqrt());
        let (antennas, rank) = table[0].shape();
        let (layers, told_apart) = match score.view().0 {
            View::Layers(_) if rank == 2 && score.joins_layers() => (None, 1),
            View::Layers(_) if rank > MAX_RECEIVE_ANTENNAS => {
                (Some(Layers::new(simd, Receiver::Ml, rank, rows)), rank)
            }
            View::Layers(receiver) => {
                ((rank > 2).then(|| Layers::new(simd, receiver, rows, rank)), rank)
            }
            View::Power | View::Modes => (None, 1),
        };
        Self {
            score: score.clone(),
            shape: (rows * antennas, rows),
            products: ComplexLanes::zeros(simd, columns.space() * rows),
            powers: zeros(simd, columns.count()),
            layers,
            seen: zeros(simd, table.len() * told_apart),
            costs: zeros(simd, table.len()),
            columns,
        }
    }

    /// The complex products that each row of a channel costs.
    pub fn product_count(&self) -> usize {
        self.columns.cost()
    }

    /// Sets [`Self::costs`] to each precoder's mean over the frequencies of `gains` (`F x rows x M`).
    pub fn score(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        self.costs.fill(splat(simd, 0.0));
        let weight = self.shape.0 as f32 / gains.len() as f32;
        for frequency in gains.chunks_exact(self.shape.0) {
            self.look(simd, frequency);
            self.score.add_costs(simd, &self.seen, weight, &mut self.costs);
        }
    }

    /// As [`Self::score`], for a weighted sum over `some` of the frequencies.
    pub fn score_some(&mut self, simd: S, gains: &[ComplexLanes<S>], some: &Overlaps) {
        self.costs.fill(splat(simd, 0.0));
        for &(frequency, weight) in some {
            self.look(simd, &gains[frequency * self.shape.0..][..self.shape.0]);
            self.score.add_costs(simd, &self.seen, weight, &mut self.costs);
        }
    }

    /// The precoder of least cost and that cost, if it can be found without the others' costs. It
    /// can when the score sees one number of each, since the largest is then the best.
    #[inline(never)]
    #[simd]
    pub fn best(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Option<(Words<S>, Lanes<S>)> {
        if gains.len() > self.shape.0 || self.seen.len() > self.costs.len() {
            return None;
        }
        let mut leader = None;
        if self.has_own_columns() {
            leader = self.columns.strongest(simd, (gains, self.shape.1), &mut self.products);
        }
        let leader = match leader {
            Some(leader) => leader,
            None => Leader::of(simd, self.look(simd, gains), 1.0),
        };
        Some((leader.position, self.score.cost_at(simd, leader.value)))
    }

    /// Whether each precoder is one column, and has that column's number.
    #[inline(always)]
    fn has_own_columns(&self) -> bool {
        self.columns.places.len() == self.costs.len() && self.columns.are_distinct()
    }

    /// The score's inputs for each precoder at one frequency: a power, or SINRs. See [`View`].
    #[inline(never)]
    #[simd]
    pub fn look(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> &[Lanes<S>] {
        let (rows, places) = (self.shape.1, &self.columns.places);
        let rank = places.len() / self.costs.len();
        let receiver = match self.score.view().0 {
            View::Layers(receiver) if rank > 1 => receiver,
            _ => return self.look_at_powers(simd, gains),
        };
        self.columns.multiply(simd, gains, rows, &mut self.products, None);
        let products = &self.products;
        if let Some(layers) = &mut self.layers {
            for (places, sinrs) in places.chunks_exact(rank).zip(self.seen.chunks_exact_mut(rank)) {
                if rank > MAX_RECEIVE_ANTENNAS {
                    for (row, entries) in layers.columns.chunks_exact_mut(rank).enumerate() {
                        for (entry, place) in entries.iter_mut().zip(places) {
                            *entry = products[place * rows + row];
                        }
                    }
                    layers.sinrs_by_rows(simd, receiver, sinrs);
                    continue;
                }
                for (column, place) in layers.columns.chunks_exact_mut(rows).zip(places) {
                    column.copy_from_slice(&products[place * rows..][..rows]);
                }
                layers.sinrs(simd, sinrs);
            }
        } else if rows == 2 && receiver == Receiver::Ml && self.score.joins_layers() {
            joint_sinrs_on_two_rows(
                simd,
                products.as_chunks().0,
                places,
                &mut self.powers,
                &mut self.seen,
            );
        } else if rows == 2 {
            // The commonest case is worth a copy without inner loops.
            pair_sinrs(simd, receiver, (products, 2), places, &mut self.seen);
        } else {
            pair_sinrs(simd, receiver, (products, rows), places, &mut self.seen);
        }
        &self.seen
    }

    #[inline(always)]
    fn look_at_powers(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> &[Lanes<S>] {
        let (places, count) = (&self.columns.places, self.costs.len());
        let is_in_order = self.has_own_columns();
        let powers = if is_in_order { &mut self.seen } else { &mut self.powers };
        self.columns.multiply(simd, gains, self.shape.1, &mut self.products, Some(powers));
        if !is_in_order {
            let rank = places.len() / count;
            for (seen, places) in self.seen.iter_mut().zip(places.chunks_exact(rank)) {
                let mut sum = self.powers[places[0]];
                for &place in &places[1..] {
                    sum += self.powers[place];
                }
                *seen = sum;
            }
        }
        &self.seen
    }
}

/// Sets the SINRs of precoders of two columns, from those columns' `products` on each row. With room
/// for one a precoder, that is their joint SINR.
#[inline(always)]
fn pair_sinrs<S: Simd>(
    simd: S,
    receiver: Receiver,
    (products, rows): (&[ComplexLanes<S>], usize),
    places: &[usize],
    sinrs: &mut [Lanes<S>],
) {
    let is_joint = sinrs.len() < places.len();
    for (at, &[a, b]) in places.as_chunks().0.iter().enumerate() {
        let (first, second) = (&products[a * rows..][..rows], &products[b * rows..][..rows]);
        let pair = receiver.pair(simd, first, second, ComplexLanes::power(simd, first));
        if is_joint {
            sinrs[at] = joint_sinr(pair);
        } else {
            sinrs.as_chunks_mut().0[at] = pair;
        }
    }
}

/// The same for joint decoding on two rows, where `det(I + Y^H Y) - 1` is `|Y|^2 + |det Y|^2`.
#[inline(always)]
fn joint_sinrs_on_two_rows<S: Simd>(
    simd: S,
    columns: &[[ComplexLanes<S>; 2]],
    places: &[usize],
    powers: &mut [Lanes<S>],
    sinrs: &mut [Lanes<S>],
) {
    let columns = &columns[..powers.len()];
    for (power, column) in powers.iter_mut().zip(columns) {
        *power = ComplexLanes::power(simd, column);
    }
    for (sinr, &[a, b]) in sinrs.iter_mut().zip(places.as_chunks().0) {
        let determinant = ComplexLanes::determinant(columns[a], columns[b]);
        *sinr = determinant.add_power_to(powers[a] + powers[b]);
    }
}
