//! A codebook's products with a channel, `P^H h`, for every precoder.
//!
//! Standard codebooks are built from few columns, those from fewer halves (one beam on each
//! polarisation), and so on down. No score depends on a column's phase, so each distinct piece is
//! multiplied once.

use std::collections::{BTreeMap, HashMap};

use fearless_simd_macros::simd;

use super::leader::Leader;
use crate::matrix::{Cx, Matrix, narrow};
use crate::simd::*;

/// Vectors that differ by less than the inverse of this are one, as they are in single precision.
const RESOLUTION: f64 = 4_194_304.0;

/// Distinct vectors, up to a phase.
#[derive(Default)]
struct Distinct {
    vectors: Vec<Vec<Cx>>,
    positions: HashMap<Vec<i64>, usize>,
}

impl Distinct {
    /// The position of the vector that `vector` is a turn of, and that turn.
    fn add(&mut self, vector: &[Cx]) -> (usize, Cx) {
        let pivot = vector.iter().find(|entry| entry.norm_sqr() > 1e-6);
        let turn = pivot.map_or(Cx::ONE, |entry| entry / entry.norm_sqr().sqrt());
        let upright: Vec<Cx> = vector.iter().map(|entry| entry * turn.conj()).collect();
        let round = |part: f64| (part * RESOLUTION + 0.5_f64.copysign(part)) as i64;
        let key = upright.iter().flat_map(|entry| [round(entry.re), round(entry.im)]).collect();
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

/// A way to multiply by many vectors.
#[derive(Clone, Debug)]
enum Plan {
    Whole(Pieces),
    /// The upper and the lower halves, and for each vector its two and the turn of the lower one.
    Halved(Box<[Plan; 2]>, Vec<(usize, usize, Cx32)>),
}

impl Plan {
    /// The cheapest for `distinct`, whose vectors start at this antenna.
    fn new(distinct: &Distinct, first_antenna: usize, amplitude: f64) -> Self {
        let vectors: Vec<&[Cx]> = distinct.vectors.iter().map(Vec::as_slice).collect();
        let whole = Self::Whole(Pieces::new(&vectors, first_antenna, amplitude));
        let half = vectors[0].len() / 2;
        if half == 0 {
            return whole;
        }
        let (mut upper, mut lower) = (Distinct::default(), Distinct::default());
        // An upright vector's upper half is upright too.
        let join = |vector: &&[Cx]| {
            let ((a, _), (b, turn)) = (upper.add(&vector[..half]), lower.add(&vector[half..]));
            (a, b, narrow(turn.conj()))
        };
        let joins: Vec<_> = vectors.iter().map(join).collect();
        if upper.vectors.len() + lower.vectors.len() == 2 * joins.len() {
            return whole;
        }
        let upper = Self::new(&upper, first_antenna, amplitude);
        let lower = Self::new(&lower, first_antenna + half, amplitude);
        let halved = Self::Halved(Box::new([upper, lower]), joins);
        if halved.cost() < whole.cost() { halved } else { whole }
    }

    fn cost(&self) -> usize {
        match self {
            Self::Whole(pieces) => 2 * pieces.pairs.len(),
            Self::Halved(halves, joins) => {
                halves[0].cost() + halves[1].cost() + 3 * joins.len() / 2
            }
        }
    }

    fn count(&self) -> usize {
        match self {
            Self::Whole(pieces) => pieces.count(),
            Self::Halved(_, joins) => joins.len(),
        }
    }

    fn space(&self) -> usize {
        match self {
            Self::Whole(pieces) => pieces.count(),
            Self::Halved(halves, joins) => {
                joins.len() + halves[0].space().max(halves[0].count() + halves[1].space())
            }
        }
    }

    /// The products of the upper halves and of the lower ones, made in `space`.
    #[inline(always)]
    fn multiply_halves<'a, S: Simd>(
        [upper, lower]: &[Self; 2],
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        space: &'a mut [ComplexLanes<S>],
    ) -> (&'a [ComplexLanes<S>], &'a [ComplexLanes<S>]) {
        upper.multiply(simd, (gains, rows), space, None);
        let (uppers, lowers) = space.split_at_mut(upper.count() * rows);
        lower.multiply(simd, (gains, rows), lowers, None);
        (uppers, lowers)
    }

    /// Fills the start of `products`, by vector and then by row of `gains`, or else `powers` with
    /// each vector's sum of squares.
    #[inline(never)]
    #[simd]
    fn multiply<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        products: &mut [ComplexLanes<S>],
        powers: Option<&mut [Lanes<S>]>,
    ) {
        let (halves, joins) = match self {
            Self::Halved(halves, joins) => (halves, joins),
            Self::Whole(pieces) => {
                pieces.multiply(simd, gains, rows, products);
                for (at, power) in powers.unwrap_or_default().iter_mut().enumerate() {
                    *power = ComplexLanes::power(simd, &products[at * rows..][..rows]);
                }
                return;
            }
        };
        let (products, rest) = products.split_at_mut(joins.len() * rows);
        let (upper, lower) = Self::multiply_halves(halves, simd, (gains, rows), rest);
        let mut powers = powers;
        for row in 0..rows {
            let (upper, lower) = (&upper[row..], &lower[row..]);
            if let Some(powers) = &mut powers {
                for (power, &(a, b, turn)) in powers.iter_mut().zip(joins) {
                    let turn = ComplexLanes::splat(simd, turn);
                    let sum = if row == 0 { splat(simd, 0.0) } else { *power };
                    *power = upper[a * rows].plus_product(turn, lower[b * rows]).add_power_to(sum);
                }
            } else {
                for (column, &(a, b, turn)) in joins.iter().enumerate() {
                    let turn = ComplexLanes::splat(simd, turn);
                    products[column * rows + row] =
                        upper[a * rows].plus_product(turn, lower[b * rows]);
                }
            }
        }
    }
}

/// The columns that are made of the same two halves.
#[derive(Clone, Debug)]
struct Meeting {
    halves: (usize, usize),
    /// Twice the conjugate of each one's turn, and its position.
    turns: Vec<(Cx32, u32)>,
}

impl Meeting {
    /// Those of a plan's last step.
    fn all(plan: &Plan) -> Vec<Self> {
        let Plan::Halved(_, joins) = plan else { return Vec::new() };
        let mut turns = BTreeMap::<_, Vec<_>>::new();
        for (&(a, b, turn), column) in joins.iter().zip(0..) {
            turns.entry((a, b)).or_default().push((2.0 * turn.conj(), column));
        }
        turns.into_iter().map(|(halves, turns)| Self { halves, turns }).collect()
    }
}

/// The columns of a codebook.
#[derive(Clone, Debug)]
pub struct Columns {
    plan: Plan,
    meetings: Vec<Meeting>,
    /// The column at each place of each precoder.
    pub places: Vec<usize>,
}

impl Columns {
    /// Those of `table` times `amplitude`, taken as they come. It is the quicker to set up.
    pub fn plain(table: &[Matrix], amplitude: f64) -> Self {
        let columns: Vec<&[Cx]> =
            table.iter().flat_map(|p| p.as_slice().chunks(p.nrows())).collect();
        let plan = Plan::Whole(Pieces::new(&columns, 0, amplitude));
        Self { plan, meetings: Vec::new(), places: (0..columns.len()).collect() }
    }

    /// Those of `table` times `amplitude`, with what they have in common found.
    pub fn shared(table: &[Matrix], amplitude: f64) -> Self {
        let mut whole = Distinct::default();
        let columns = table.iter().flat_map(|p| p.as_slice().chunks(p.nrows()));
        let places = columns.map(|column| whole.add(column).0).collect();
        let plan = Plan::new(&whole, 0, amplitude);
        Self { meetings: Meeting::all(&plan), plan, places }
    }

    /// The complex products that each row of a channel costs.
    pub fn cost(&self) -> usize {
        self.plan.cost()
    }

    /// The distinct columns, perhaps with one to spare.
    pub fn count(&self) -> usize {
        self.plan.count()
    }

    /// The entries that [`Self::multiply`] needs for each row.
    pub fn space(&self) -> usize {
        self.plan.space()
    }

    /// Fills the start of `products` with `column^H h`, by column and then by row of `gains`.
    /// Given `powers`, it instead sets them to each column's sum of squares, which is quicker.
    #[inline(always)]
    pub fn multiply<S: Simd>(
        &self,
        simd: S,
        gains: &[ComplexLanes<S>],
        rows: usize,
        products: &mut [ComplexLanes<S>],
        powers: Option<&mut [Lanes<S>]>,
    ) {
        self.plan.multiply(simd, (gains, rows), products, powers);
    }

    /// The column with the largest sum of squares, and that sum, if the columns share halves.
    ///
    /// `|u + t l|^2` is `|u|^2 + |l|^2 + 2 Re(t conj(u) l)`, so two halves serve each of their turns
    /// `t` for two products. That sum would cancel in a fade, but the largest is never in one.
    #[inline(never)]
    #[simd]
    pub fn strongest<S: Simd>(
        &self,
        simd: S,
        (gains, rows): (&[ComplexLanes<S>], usize),
        space: &mut [ComplexLanes<S>],
    ) -> Option<Leader<S>> {
        let Plan::Halved(halves, _) = &self.plan else { return None };
        let (upper, lower) = Plan::multiply_halves(halves, simd, (gains, rows), space);
        let mut leader = Leader::new(simd);
        for Meeting { halves: (a, b), turns } in &self.meetings {
            let (mut power, mut cross) = (splat(simd, 0.0), ComplexLanes::zero(simd));
            for (upper, &lower) in upper[a * rows..][..rows].iter().zip(&lower[b * rows..]) {
                power = lower.add_power_to(upper.add_power_to(power));
                cross = cross.plus_product(upper.conj(), lower);
            }
            for &(turn, column) in turns {
                leader.offer(fma(cross.im, turn.im, fma(cross.re, turn.re, power)), column);
            }
        }
        Some(leader)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::{self, widen};

    /// Kronecker products of a few factors share pieces at every depth, as NR's beams do.
    #[test]
    fn shared_pieces_give_each_column_its_own_products() {
        let (simd, mut rng) = (scalar(), Key::new(1).scalar_rng());
        let mut table = vec![matrix::identity(1)];
        for length in [2, 3, 2, 2] {
            let mut factors: Vec<Matrix> =
                (0..4).map(|_| matrix::random(length, 1, &mut rng)).collect();
            factors.iter_mut().flatten().for_each(|entry| *entry /= entry.norm());
            factors[0][0] = Cx::ZERO;
            table = table.iter().flat_map(|p| factors.iter().map(|f| f.kronecker(p))).collect();
        }
        let h = matrix::random(24, 2, &mut rng);
        let gains: Vec<_> = h.iter().map(|gain| ComplexLanes::splat(simd, narrow(*gain))).collect();
        let (shared, plain) = (Columns::shared(&table, 0.5), Columns::plain(&table, 0.5));
        assert!(6 * shared.cost() < plain.cost());
        for columns in [shared, plain] {
            let mut products = ComplexLanes::zeros(simd, 2 * columns.space());
            let mut powers = zeros(simd, columns.count());
            columns.multiply(simd, &gains, 2, &mut products, Some(&mut powers));
            columns.multiply(simd, &gains, 2, &mut products, None);
            for (precoder, &place) in table.iter().zip(&columns.places) {
                let exact = precoder.adjoint().scale(0.5) * &h;
                let [a, b] = [0, 1].map(|row| widen(products[2 * place + row].lane(3)));
                assert!((a * b.conj() - exact[0] * exact[1].conj()).norm() < 1e-4);
                assert!((f64::from(powers[place][3]) - exact.norm_squared()).abs() < 1e-4);
            }
        }
    }
}
