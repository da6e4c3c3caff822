//! The precoder of the highest mean rate in a large codebook, without the rates of all.
//!
//! Precoders that span one space have one rate with joint decoding, so only the first is scored. A
//! sketch of the channel then ranks those, and only the first few are scored on every frequency.

use fearless_simd_macros::simd;

use super::{Score, Scorer};
use crate::channel::{Channel, Digest, Sketch, SketchSize};
use crate::link::columns::Distinct;
use crate::link::{Leader, Lookup, MAX_FEEDBACK_BITS};
use crate::matrix::{self, Matrix};
use crate::simd::ranking::{find_largest, wide_key, wide_place};
use crate::simd::*;

/// A smaller codebook is as soon scored whole.
const LEAST_PRECODERS: usize = 256;

/// A sketch that has less of a channel's power does not rank its precoders well. With two
/// frequencies it holds more of any channel.
const LEAST_SHARES: [f32; 2] = [0.65, 0.78];

/// The rows at each frequency of a sketch, unless the channel has more.
const SKETCH_ROWS: usize = 6;

/// By rank, the frequencies of the sketch and the precoders that are scored on the true channel.
const SIZES: [(usize, usize); 4] = [(1, 8), (1, 16), (1, 24), (2, 32)];

pub(super) struct Shortlist<S: Simd> {
    /// The position in the codebook of each precoder that is kept.
    kept: Vec<u32>,
    /// Scores those, on the sketch if there is one.
    rough: Scorer<S>,
    trial: Option<Trial<S>>,
}

/// What scores a few precoders on the true channel.
struct Trial<S: Simd> {
    sketch: Sketch<S>,
    lookup: Lookup<S>,
    /// For each score, what turns a precoded channel into its cost.
    exact: Vec<Scorer<S>>,
    precoded: Vec<ComplexLanes<S>>,
    keys: Vec<Lanes<S>>,
    listed: Vec<Lanes<S>>,
}

/// The first of each group of precoders that have one `P P^H`, which a random vector tells apart.
fn first_of_each_span(table: &[Matrix]) -> Vec<u32> {
    let probe = matrix::random(table[0].nrows(), 1, &mut Key::new(0).scalar_rng());
    let mut images = Distinct::default();
    let mut is_new = |precoder: &Matrix| {
        images.vectors.len() == images.add((precoder * precoder.ad_mul(&probe)).as_slice()).0
    };
    (0..table.len() as u32).filter(|at| is_new(&table[*at as usize])).collect()
}

impl Score {
    /// Whether the best of `table` may be found from a shortlist on `channel`.
    pub fn is_shortlisted(&self, table: &[Matrix], channel: &Channel) -> bool {
        let rank = table[0].ncols();
        (LEAST_PRECODERS..=1 << MAX_FEEDBACK_BITS).contains(&table.len())
            && rank <= channel.receive_antennas().min(SIZES.len())
            && self.suits_a_sketch(rank)
    }
}

impl<S: Simd> Shortlist<S> {
    /// For these `scores` of `table`, unless it would save no time on `channel`.
    pub fn new(simd: S, scores: Vec<Score>, table: &[Matrix], channel: &Channel) -> Option<Self> {
        let ((antennas, rank), rows) = (table[0].shape(), channel.receive_antennas());
        scores.iter().all(|score| score.is_shortlisted(table, channel)).then_some(())?;
        let (frequencies, length) = SIZES[rank - 1];
        let size = SketchSize { frequencies, rows: rows.max(SKETCH_ROWS), rounds: 1 };
        let kept = if rank > 2 {
            first_of_each_span(table)
        } else {
            Vec::from_iter(0..table.len() as u32)
        };
        let is_sketched = size.shortens(channel) && kept.len() >= LEAST_PRECODERS;
        if !is_sketched && 2 * kept.len() > table.len() {
            return None;
        }
        let table = Vec::from_iter(kept.iter().map(|at| table[*at as usize].clone()));
        let exact = |score| Scorer::new(simd, score, &[matrix::identity(rank)], rows);
        let trial = is_sketched.then(|| Trial {
            sketch: Sketch::new(simd, size, channel, antennas),
            lookup: Lookup::scaled(simd, &table, 1.0),
            exact: scores.iter().map(exact).collect(),
            precoded: ComplexLanes::zeros(simd, channel.rows() * rank),
            keys: zeros(simd, table.len()),
            listed: zeros(simd, length),
        });
        let scores = scores.into_iter().map(|score| (score, true)).collect();
        let rough = Scorer::at_several_snrs(
            simd,
            scores,
            &table,
            if is_sketched { size.rows } else { rows },
        );
        Some(Self { kept, rough, trial })
    }

    /// Ranks the precoders for new `gains`. Returns the lanes in which that cannot be trusted.
    #[inline(never)]
    #[simd]
    pub fn start(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Mask<S> {
        let Some(Trial { sketch, .. }) = &mut self.trial else {
            self.rough.score_all(simd, gains);
            return Mask::splat(simd, false);
        };
        sketch.find(simd, gains);
        let is_poor = sketch.share(simd, gains).simd_lt(LEAST_SHARES[sketch.size.frequencies - 1]);
        if !is_poor.all_true() {
            self.rough.score_all(simd, &sketch.gains);
        }
        is_poor
    }

    /// The precoder with the highest rate by the score at this `position`.
    #[inline(never)]
    #[simd]
    pub fn best(&mut self, simd: S, position: usize, gains: &[ComplexLanes<S>]) -> Leader<S> {
        let costs = &self.rough.points[position].costs;
        let mut best = match &mut self.trial {
            Some(trial) => trial.best(simd, position, costs, gains),
            None => Leader::of(simd, costs, -1.0),
        };
        best.position.as_mut_slice().iter_mut().for_each(|at| *at = self.kept[*at as usize]);
        best
    }
}

impl<S: Simd> Trial<S> {
    #[inline(always)]
    fn best(
        &mut self,
        simd: S,
        position: usize,
        rough_costs: &[Lanes<S>],
        gains: &[ComplexLanes<S>],
    ) -> Leader<S> {
        for (at, (key, cost)) in self.keys.iter_mut().zip(rough_costs).enumerate() {
            *key = wide_key(-*cost, at);
        }
        find_largest(simd, &self.keys, &mut self.listed);
        let mut best = Leader::new(simd);
        for &key in &self.listed {
            let precoder = self.lookup.at(simd, wide_place(key));
            let rows = self.precoded.len() * self.sketch.antennas / precoder.len();
            // One layer's rate does not see that its products are conjugated.
            if rows == self.precoded.len() {
                ComplexLanes::inner_products(simd, gains, precoder, &mut self.precoded);
            } else {
                let rank = self.precoded.len() / rows;
                for (row, products) in gains
                    .chunks_exact(self.sketch.antennas)
                    .zip(self.precoded.chunks_exact_mut(rank))
                {
                    ComplexLanes::inner_products(simd, precoder, row, products);
                }
            }
            let rate = -self.exact[position].score(simd, &self.precoded)[0];
            best.position = rate.simd_gt(best.value).select(wide_place(key), best.position);
            best.value = best.value.max(rate);
        }
        best
    }
}
