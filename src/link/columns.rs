//! A codebook's products with a channel, `P^H h`: of every precoder, or of one in each lane.
//!
//! Standard codebooks are built from few columns, and those from fewer halves: one beam on each
//! polarisation. No score depends on a column's phase, so each distinct piece is multiplied once.

use std::collections::HashMap;

use fearless_simd_macros::simd;

use crate::matrix::{Cx, Matrix, narrow};
use crate::simd::*;

/// Vectors that differ by less than the inverse of this are one, as they are in single precision.
const RESOLUTION: f64 = 4_194_304.0;

/// Distinct vectors, up to a phase.
#[derive(Default)]
struct Distinct {
    vectors: Vec<Vec<Cx>>,
    positions: HashMap<Vec<(i64, i64)>, usize>,
}

impl Distinct {
    /// The position of the vector that `vector` is a turn of, and that turn.
    fn add(&mut self, vector: &[Cx]) -> (usize, Cx) {
        let pivot = vector.iter().find(|entry| entry.norm_sqr() > 1e-6);
        let turn = pivot.map_or(Cx::ONE, |entry| entry / entry.norm_sqr().sqrt());
        let upright: Vec<Cx> = vector.iter().map(|entry| entry * turn.conj()).collect();
        let round = |part: f64| (part * RESOLUTION).round() as i64;
        let key = upright.iter().map(|entry| (round(entry.re), round(entry.im))).collect();
        let position = self.positions.entry(key).or_insert_with(|| {
            self.vectors.push(upright);
            self.vectors.len() - 1
        });
        (*position, turn)
    }
}

/// Vectors to multiply by, conjugated and in pairs that share each load of the channel.
#[derive(Clone, Debug)]
struct Pieces {
    pairs: Vec<[Cx32; 2]>,
    /// The first antenna that they act on, and how many.
    antennas: (usize, usize),
}

impl Pieces {
    fn new(vectors: &[&[Cx]], first_antenna: usize, amplitude: f64) -> Self {
        let length = vectors[0].len();
        let entry = |vector: &[Cx], at: usize| narrow(vector[at].conj() * amplitude);
        let pairs = vectors.chunks(2).flat_map(|pair| {
            (0..length).map(move |at| [entry(pair[0], at), entry(pair[pair.len() - 1], at)])
        });
        Self { pairs: pairs.collect(), antennas: (first_antenna, length) }
    }

    fn of_distinct(distinct: &Distinct, first_antenna: usize, amplitude: f64) -> Self {
        Self::new(
            &distinct.vectors.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            first_antenna,
            amplitude,
        )
    }

    /// Its vectors, rounded up to an even number.
    fn count(&self) -> usize {
        self.pairs.len() / self.antennas.1 * 2
    }

    /// Sets `products`, by vector and then by row of `gains`.
    #[inline(never)]
    #[simd]
    fn multiply<S: Simd>(
        &self,
        simd: S,
        gains: &[ComplexLanes<S>],
        rows: usize,
        products: &mut [ComplexLanes<S>],
    ) {
        let ((first, length), size) = (self.antennas, gains.len() / rows);
        for row in 0..rows {
            let (gains, mut at) = (&gains[row * size + first..][..length], row);
            let mut rest = self.pairs.as_slice();
            while let Some((pair, later)) = rest.split_at_checked(length) {
                let mut sums = [ComplexLanes::zero(simd); 2];
                for (&[a, b], &gain) in pair.iter().zip(gains) {
                    sums[0] = sums[0].plus_product(ComplexLanes::splat(simd, a), gain);
                    sums[1] = sums[1].plus_product(ComplexLanes::splat(simd, b), gain);
                }
                (products[at], products[at + rows]) = (sums[0], sums[1]);
                (rest, at) = (later, at + 2 * rows);
            }
        }
    }
}

/// The columns of a codebook.
#[derive(Clone, Debug)]
pub struct Columns {
    /// Whole columns, or their upper halves.
    upper: Pieces,
    /// The lower halves, and for each column its two halves and the turn of the lower one.
    lower: Option<(Pieces, Vec<(usize, usize, Cx32)>)>,
    /// The column at each place of each precoder.
    pub places: Vec<usize>,
}

impl Columns {
    /// Those of `table` times `amplitude`, taken as they come. It is the quicker to set up.
    pub fn plain(table: &[Matrix], amplitude: f64) -> Self {
        let columns: Vec<&[Cx]> =
            table.iter().flat_map(|p| p.as_slice().chunks(p.nrows())).collect();
        Self {
            upper: Pieces::new(&columns, 0, amplitude),
            lower: None,
            places: (0..columns.len()).collect(),
        }
    }

    /// Those of `table` times `amplitude`, with what they have in common found.
    pub fn shared(table: &[Matrix], amplitude: f64) -> Self {
        let (size, mut whole) = (table[0].nrows(), Distinct::default());
        let columns = table.iter().flat_map(|p| p.as_slice().chunks(size));
        let places = columns.map(|column| whole.add(column).0).collect();
        let (half, mut upper, mut lower) = (size / 2, Distinct::default(), Distinct::default());
        let join = |column: &Vec<Cx>| {
            let ((a, a_turn), (b, b_turn)) =
                (upper.add(&column[..half]), lower.add(&column[half..]));
            (a, b, narrow(a_turn * b_turn.conj()))
        };
        let joins: Vec<_> = whole.vectors.iter().map(join).collect();
        let in_halves =
            upper.vectors.len() * half + lower.vectors.len() * (size - half) + 2 * joins.len();
        if half == 0 || in_halves >= joins.len() * size {
            return Self { upper: Pieces::of_distinct(&whole, 0, amplitude), lower: None, places };
        }
        let lower = Some((Pieces::of_distinct(&lower, half, amplitude), joins));
        Self { upper: Pieces::of_distinct(&upper, 0, amplitude), lower, places }
    }

    /// The complex products that each row of a channel costs.
    pub fn cost(&self) -> usize {
        let lower =
            self.lower.as_ref().map_or(0, |(pieces, joins)| 2 * (pieces.pairs.len() + joins.len()));
        2 * self.upper.pairs.len() + lower
    }

    /// The distinct columns, perhaps with one to spare.
    pub fn count(&self) -> usize {
        self.lower.as_ref().map_or(self.upper.count(), |(_, joins)| joins.len())
    }

    /// The entries that [`Self::multiply`] needs for each row.
    pub fn space(&self) -> usize {
        self.count()
            + self.lower.as_ref().map_or(0, |(lower, _)| self.upper.count() + lower.count())
    }

    /// Fills the start of `products` with `column^H h`, by column and then by row of `gains`.
    #[inline(never)]
    #[simd]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        gains: &[ComplexLanes<S>],
        rows: usize,
        products: &mut [ComplexLanes<S>],
    ) {
        let Some((lower, joins)) = &self.lower else {
            return self.upper.multiply(simd, gains, rows, products);
        };
        let (products, halves) = products.split_at_mut(joins.len() * rows);
        let (of_upper, of_lower) = halves.split_at_mut(self.upper.count() * rows);
        self.upper.multiply(simd, gains, rows, of_upper);
        lower.multiply(simd, gains, rows, of_lower);
        for row in 0..rows {
            for (column, &(a, b, turn)) in joins.iter().enumerate() {
                let turn = ComplexLanes::splat(simd, turn);
                products[column * rows + row] =
                    of_upper[a * rows + row].plus_product(turn, of_lower[b * rows + row]);
            }
        }
    }
}

/// Looks up a precoder for each lane.
pub struct Lookup<S: Simd> {
    /// Each precoder by columns.
    table: Vec<Cx32>,
    chosen: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Lookup<S> {
    /// A look-up in `table`, whose entries it gives times `amplitude`.
    pub fn new(simd: S, table: &[Matrix], amplitude: f64) -> Self {
        let entries =
            table.iter().flat_map(Matrix::as_slice).map(|entry| narrow(entry * amplitude));
        Self { table: entries.collect(), chosen: ComplexLanes::zeros(simd, table[0].len()) }
    }

    /// Each lane's precoder, by columns.
    #[inline(never)]
    #[simd]
    pub fn at(&mut self, _: S, labels: Words<S>) -> &[ComplexLanes<S>] {
        for lane in 0..LANES {
            let precoder = &self.table[labels[lane] as usize * self.chosen.len()..];
            for (entry, &value) in self.chosen.iter_mut().zip(precoder) {
                entry.set_lane(lane, value);
            }
        }
        &self.chosen
    }
}
