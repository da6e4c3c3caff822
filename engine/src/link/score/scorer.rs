//! The cost of every precoder of a codebook on a channel, across lanes.

use fearless_simd_macros::simd;

use super::shortlist::Shortlist;
use super::{Score, View};
use crate::channel::{Channel, Modes};
use crate::link::columns::Columns;
use crate::link::leader::Leader;
use crate::link::score::precoded::Precoded;
use crate::link::similarity::clipped;
use crate::matrix::Matrix;
use crate::simd::*;
use crate::work::stop_if_abandoned;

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

/// What one score makes of a codebook.
pub struct Scores<S: Simd> {
    score: Score,
    /// The factor on the precoded channel's power.
    gain: f32,
    /// Whether [`Self::costs`] is needed even where [`Self::best`] can be found.
    needs_all: bool,
    /// The best precoder and its cost, if they were found without the others' costs.
    pub best: Option<(Words<S>, Lanes<S>)>,
    /// Otherwise, the cost of each precoder.
    pub costs: Vec<Lanes<S>>,
}

/// Scores a codebook, at one SNR or at several that share its products with the channel.
pub struct Scorer<S: Simd> {
    precoded: Precoded<S>,
    /// The entries of one frequency of the channel.
    size: usize,
    shortlist: Option<Box<Shortlist<S>>>,
    pub points: Vec<Scores<S>>,
}

impl<S: Simd> Scorer<S> {
    /// A scorer of `table`, on channels with this many `rows` at each frequency.
    pub fn new(simd: S, score: &Score, table: &[Matrix], rows: usize) -> Self {
        Self::with(
            simd,
            vec![(score.clone(), true)],
            (Columns::shared, score.view().1),
            table,
            rows,
        )
    }

    /// As [`Self::new`], for precoders that have nothing in common or are soon replaced.
    pub fn for_training(simd: S, score: &Score, table: &[Matrix], rows: usize) -> Self {
        Self::with(simd, vec![(score.clone(), true)], (Columns::plain, score.view().1), table, rows)
    }

    /// As [`Self::new`] for several rates, each with whether every precoder's is needed.
    pub fn at_several_snrs(
        simd: S,
        scores: Vec<(Score, bool)>,
        table: &[Matrix],
        rows: usize,
    ) -> Self {
        Self::with(simd, scores, (Columns::shared, 1.0), table, rows)
    }

    /// The columns take this much `power` of each score's own.
    fn with(
        simd: S,
        scores: Vec<(Score, bool)>,
        (columns_of, power): (impl Fn(&[Matrix], f64) -> Columns, f64),
        table: &[Matrix],
        rows: usize,
    ) -> Self {
        let clipped = if scores[0].0.view().0 == View::Modes { clipped(table) } else { None };
        let columns = columns_of(clipped.as_deref().unwrap_or(table), power.sqrt());
        let precoded = Precoded::new(simd, columns, (table.len(), rows), &scores[0].0);
        let start = |(score, needs_all): (Score, bool)| {
            let gain = if score.view().1 == power { 1.0 } else { (score.view().1 / power) as f32 };
            Scores { score, gain, needs_all, best: None, costs: zeros(simd, table.len()) }
        };
        Self {
            precoded,
            size: rows * table[0].nrows(),
            shortlist: None,
            points: scores.into_iter().map(start).collect(),
        }
    }

    /// Lets it find the best of its `table` from a shortlist, where that saves time on `channel`.
    pub fn use_shortlist(&mut self, simd: S, table: &[Matrix], channel: &Channel) {
        let scores = self.points.iter().map(|point| point.score.clone()).collect();
        self.shortlist = Shortlist::new(simd, scores, table, channel).map(Box::new);
    }

    /// The complex products that each row of a channel costs.
    pub fn product_count(&self) -> usize {
        self.precoded.columns.cost()
    }

    /// Each precoder's cost: its mean over the frequencies of `gains` (`F x rows x M`).
    pub fn score(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> &[Lanes<S>] {
        let frequencies = gains.len() / self.size;
        self.score_some(
            simd,
            gains,
            (0..frequencies).map(|frequency| (frequency, 1.0 / frequencies as f32)),
        )
    }

    /// As [`Self::score`], for a weighted sum over `some` of the frequencies.
    #[inline(always)]
    pub fn score_some(
        &mut self,
        simd: S,
        gains: &[ComplexLanes<S>],
        some: impl Iterator<Item = (usize, f32)>,
    ) -> &[Lanes<S>] {
        let Scores { score, costs, .. } = &mut self.points[0];
        costs.fill(splat(simd, 0.0));
        for (frequency, weight) in some {
            stop_if_abandoned();
            self.precoded.multiply(simd, &gains[frequency * self.size..][..self.size]);
            score.add_costs(simd, self.precoded.seen(simd, score.view().0, 1.0), weight, costs);
        }
        costs
    }

    /// The score's inputs for each precoder at one frequency: a power, or SINRs. See [`View`].
    pub fn look(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> &[Lanes<S>] {
        self.precoded.multiply(simd, gains);
        self.precoded.seen(simd, self.points[0].score.view().0, 1.0)
    }

    /// The precoder of least cost and that cost, if it can be found without the others' costs.
    #[inline(always)]
    pub fn best(&mut self, simd: S, gains: &[ComplexLanes<S>]) -> Option<(Words<S>, Lanes<S>)> {
        let has_best = gains.len() == self.size && self.precoded.is_ranked_by_one_number();
        if !has_best && self.shortlist.is_none() {
            return None;
        }
        self.points[0].needs_all = false;
        self.score_all(simd, gains);
        self.points[0].best
    }

    /// Sets the outcome at each of [`Self::points`]. None depends on which others there are.
    #[inline(never)]
    #[simd]
    pub fn score_all(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        self.points.iter_mut().for_each(|point| point.best = None);
        let is_wanted = self.points.iter().any(|point| !point.needs_all);
        let Some(shortlist) = self.shortlist.as_mut().filter(|_| is_wanted) else {
            return self.score_the_rest(simd, gains);
        };
        let (is_poor, mut doubted) = (shortlist.start(simd, gains), Vec::new());
        for (at, point) in self.points.iter_mut().enumerate().filter(|(_, point)| !point.needs_all)
        {
            stop_if_abandoned();
            let best = if is_poor.all_true() {
                Leader::new(simd)
            } else {
                shortlist.best(simd, at, gains)
            };
            match is_poor.any_true() {
                true => doubted.push((at, best)),
                false => point.best = Some((best.position, -best.value)),
            }
        }
        self.score_the_rest(simd, gains);
        // The other lanes keep their choice, which then does not depend on their neighbours.
        for (at, listed) in doubted {
            let best = Leader::of(simd, &self.points[at].costs, -1.0);
            let position = is_poor.select(best.position, listed.position);
            self.points[at].best = Some((position, -is_poor.select(best.value, listed.value)));
        }
    }

    /// The same without a shortlist, for the points that have no best precoder yet.
    #[inline(never)]
    #[simd]
    fn score_the_rest(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (precoded, frequencies) = (&mut self.precoded, gains.len() / self.size);
        let has_best = frequencies == 1 && precoded.is_ranked_by_one_number();
        let (mut strongest, mut is_any_left) = (None, false);
        for point in self.points.iter_mut().filter(|point| point.best.is_none()) {
            if has_best && !point.needs_all && precoded.is_ranked_by_power() {
                let leader = match strongest {
                    Some(leader) => leader,
                    None => *strongest.insert(precoded.strongest(simd, gains)),
                };
                point.best =
                    Some((leader.position, point.score.cost_at(simd, leader.value * point.gain)));
                continue;
            }
            is_any_left = true;
            if point.needs_all || !has_best {
                point.costs.fill(splat(simd, 0.0));
            }
        }
        // Two frequencies of one layer share a logarithm.
        let together =
            if precoded.rank == 1 && self.points[0].score.joins_layers() { 2 } else { 1 };
        for part in gains.chunks(together * self.size).filter(|_| is_any_left) {
            stop_if_abandoned();
            match part.split_at(self.size) {
                (only, []) => precoded.multiply(simd, only),
                both => precoded.multiply_two(simd, both),
            }
            for point in self.points.iter_mut().filter(|point| point.best.is_none()) {
                let view = point.score.view().0;
                if has_best && !point.needs_all {
                    let leader = precoded.leader(simd, view, point.gain);
                    point.best = Some((leader.position, point.score.cost_at(simd, leader.value)));
                } else {
                    let seen = precoded.seen(simd, view, point.gain);
                    point.score.add_costs(simd, seen, 1.0 / frequencies as f32, &mut point.costs);
                }
            }
        }
    }
}
