//! The encoder of one layer: a beam search through the stages, with a channel in each lane.

use fearless_simd_macros::simd;

use super::codebook::StageTables;
use super::expected::{sketched_rows, variance_weight};
use super::path::{A_FIELD, Path, Term, descend};
use super::{Refining, Stages};
use crate::channel::{Modes, sketch_rows};
use crate::link::Leader;
use crate::simd::ranking::{find_largest, key, place};
use crate::simd::*;
use crate::work::stop_if_abandoned;

const LONGEST_SHORTLIST: usize = 16;

/// Roughly the share of a projection's power that its best `b` removes.
const USUAL_GAIN: f32 = 0.6;
/// Stages cover only part of the way from a prediction, so they aim this far past the targets.
const OVERSHOOT: f32 = 1.1;

/// A way to make a path one stage longer.
#[derive(Clone, Copy)]
struct Extension<S: Simd> {
    path: Words<S>,
    indices: Words<S>,
}

/// The search, and its working space.
pub struct BeamSearch<S: Simd> {
    antennas: usize,
    survivors: usize,
    /// `subbands x M`: the rows `x_f` to approximate, each with a free phase.
    pub targets: Vec<ComplexLanes<S>>,
    /// That of each row, if they were scaled to start from a prediction.
    target_power: Option<Lanes<S>>,
    /// The first `alive` are in use, best first.
    paths: Vec<Path<S>>,
    alive: usize,
    /// `alive x subbands x M`: for each path, the targets turned towards its sum, less that sum.
    remainders: Vec<ComplexLanes<S>>,
    /// `alive x shortlist x subbands`.
    projections: Vec<ComplexLanes<S>>,
    term: Term<S>,
    /// A few rows with nearly the covariance of the best paths' remainders.
    sketch: Vec<ComplexLanes<S>>,
    /// By `a`.
    powers: Vec<Lanes<S>>,
    /// By path and shortlisted `a`: roughly how well they would do.
    promises: Vec<Lanes<S>>,
    values: Vec<Lanes<S>>,
}

impl<S: Simd> BeamSearch<S> {
    /// A search that keeps `survivors` partial reports. With one it is greedy.
    pub fn new(simd: S, antennas: usize, subbands: usize, survivors: usize) -> Self {
        let targets = ComplexLanes::zeros(simd, subbands * antennas);
        let paths =
            vec![
                Path { indices: Vec::new(), sum: targets.clone(), variance: splat(simd, 0.0) };
                survivors
            ];
        Self {
            antennas,
            survivors,
            targets,
            target_power: None,
            paths,
            alive: 1,
            remainders: Vec::new(),
            projections: Vec::new(),
            term: Term::new(simd, antennas, subbands),
            sketch: Vec::new(),
            powers: Vec::new(),
            promises: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Starts again from the empty report, for one `layer` of `rank`.
    #[inline(always)]
    pub fn start(&mut self, simd: S, modes: &Modes<S>, (layer, rank): (usize, usize)) {
        for (subband, row) in self.targets.chunks_exact_mut(self.antennas).enumerate() {
            row.copy_from_slice(
                &modes.of_subband(subband, rank)[layer * self.antennas..][..self.antennas],
            );
        }
        self.restart(simd);
    }

    /// The same for the targets that it has.
    #[inline(always)]
    pub(super) fn restart(&mut self, simd: S) {
        let empty = &mut self.paths[0];
        empty.indices.clear();
        empty.sum.fill(ComplexLanes::zero(simd));
        (empty.variance, self.alive, self.target_power) = (splat(simd, 0.0), 1, None);
    }

    /// After [`Self::start`], starts from what `start` makes of the `last` precoders.
    #[inline(never)]
    #[simd]
    pub fn start_from(
        &mut self,
        simd: S,
        refining: &Refining,
        start: Words<S>,
        last: &[ComplexLanes<S>],
    ) {
        self.restart(simd);
        let (antennas, sum, mut overlap) =
            (self.antennas, &mut self.paths[0].sum, splat(simd, 0.0));
        refining.predict(simd, start, (last, antennas), (sum, antennas));
        for (target, row) in self.targets.chunks_exact(antennas).zip(sum.chunks_exact(antennas)) {
            overlap += ComplexLanes::inner_product(simd, target, row).norm_squared().sqrt();
        }
        // At this length the prediction is the targets' projection, unless that is too far to reach.
        let (power, rows) = (ComplexLanes::power(simd, sum), (sum.len() / antennas) as f32);
        let length = (power / overlap.max(1e-15)).min((power / rows + 2.0).sqrt()) * OVERSHOOT;
        ComplexLanes::scale(&mut self.targets, length);
        self.target_power = Some((length * length).max(f32::MIN_POSITIVE));
    }

    /// Searches `stages`, and returns the SGCS of the best report. With several survivors, each
    /// stage is chosen a second time once all the others are known.
    #[inline(always)]
    pub fn run(&mut self, simd: S, stages: &Stages) -> Lanes<S> {
        stages.iter().for_each(|stage| self.extend(simd, stage));
        let (mut sgcs, is_thorough) = (self.keep_best(simd), self.survivors > 1);
        for (at, stage) in stages.iter().enumerate().filter(|_| is_thorough) {
            sgcs = self.reconsider(simd, at, stage);
        }
        sgcs
    }

    /// What the best path leaves of the targets.
    pub fn remainder(&mut self, simd: S) -> &[ComplexLanes<S>] {
        self.find_remainders(simd, 1.0);
        &self.remainders
    }

    /// Adds a stage whose `indices` are known to a greedy search.
    #[inline(never)]
    #[simd]
    pub fn follow(&mut self, simd: S, stage: &StageTables, indices: Words<S>) {
        self.paths[0].add(simd, stage, indices, &mut self.term);
    }

    /// The indices that a greedy search would add next, and the remainder that they are chosen for.
    pub fn choose(&mut self, simd: S, stage: &StageTables) -> (Words<S>, &[ComplexLanes<S>]) {
        let errors = self.find_remainders(simd, variance_weight(stage.rho));
        (
            self.best_extensions(simd, stage, &errors, variance_weight(stage.rho), 1)[0].indices,
            &self.remainders,
        )
    }

    /// Adds `stage` to the paths, and keeps the best.
    #[inline(never)]
    #[simd]
    fn extend(&mut self, simd: S, stage: &StageTables) {
        let errors = self.find_remainders(simd, variance_weight(stage.rho));
        let extensions =
            self.best_extensions(simd, stage, &errors, variance_weight(stage.rho), self.survivors);
        if self.survivors == 1 {
            return self.follow(simd, stage, extensions[0].indices);
        }
        let parents = Vec::from_iter(extensions.iter().map(|extension| extension.path));
        descend(simd, &mut self.paths, self.alive, &parents);
        for (path, extension) in self.paths.iter_mut().zip(&extensions) {
            path.add(simd, stage, extension.indices, &mut self.term);
        }
        self.alive = extensions.len();
    }

    /// Keeps only the path with the largest SGCS, and returns that.
    #[inline(never)]
    #[simd]
    pub fn keep_best(&mut self, simd: S) -> Lanes<S> {
        let (first, others) = self.paths[..self.alive].split_at_mut(1);
        let mut best = first[0].sgcs(simd, &self.targets, self.antennas);
        for other in others {
            let sgcs = other.sgcs(simd, &self.targets, self.antennas);
            first[0].take_from(other, sgcs.simd_gt(best));
            best = best.max(sgcs);
        }
        self.alive = 1;
        match self.target_power {
            Some(power) => best / power,
            None => best,
        }
    }

    /// Chooses the indices of stage `at` again, for the SGCS that they give with all the others.
    /// It follows [`Self::keep_best`], and needs room for two paths.
    #[inline(never)]
    #[simd]
    fn reconsider(&mut self, simd: S, at: usize, stage: &StageTables) -> Lanes<S> {
        let (antennas, (kept, others)) = (self.antennas, self.paths.split_at_mut(1));
        let (kept, other, share) =
            (&kept[0], &mut others[0], antennas as f32 / self.targets.len() as f32);
        let target_power = self.target_power.unwrap_or(splat(simd, 1.0));
        other.copy_from(kept);
        other.add_term(simd, stage, kept.indices[at], -1.0, &mut self.term);
        self.remainders.clear();
        for ((target, row), rest) in self
            .targets
            .chunks_exact(antennas)
            .zip(kept.sum.chunks_exact(antennas))
            .zip(other.sum.chunks_exact(antennas))
        {
            // SGCS ignores a row's length, so its target takes the length that leaves only the angle to mend.
            let overlap = ComplexLanes::inner_product(simd, target, row);
            let power = fma(kept.variance, share, ComplexLanes::power(simd, row));
            let longest = (power / target_power).sqrt() * 1.5;
            let length = (power / overlap.norm_squared().sqrt().max(1e-15)).min(longest);
            let turn = overlap.phase().scaled(length);
            for (&target, rest) in target.iter().zip(rest) {
                self.remainders
                    .push(ComplexLanes { re: -rest.re, im: -rest.im }.plus_product(turn, target));
            }
        }
        let error = ComplexLanes::power(simd, &self.remainders);
        let indices = self.best_extensions(simd, stage, &[error], 1.0, 1)[0].indices;
        self.paths[1].add_term(simd, stage, indices, 1.0, &mut self.term);
        (self.paths[1].indices[at], self.alive) = (indices, 2);
        self.keep_best(simd)
    }

    /// The indices of the best path.
    pub fn report(&self) -> &[Words<S>] {
        &self.paths[0].indices
    }

    /// Sets the remainders, and returns the cost of each path, whose variance has this `weight`.
    #[inline(never)]
    #[simd]
    fn find_remainders(&mut self, simd: S, weight: f32) -> Vec<Lanes<S>> {
        let (size, mut errors) = (self.targets.len(), Vec::new());
        self.remainders.resize(self.alive * size, ComplexLanes::zero(simd));
        for (path, remainder) in self.paths.iter().zip(self.remainders.chunks_exact_mut(size)) {
            stop_if_abandoned();
            let mut error = path.variance * weight;
            let rows =
                self.targets.chunks_exact(self.antennas).zip(path.sum.chunks_exact(self.antennas));
            for ((target, row), left) in rows.zip(remainder.chunks_exact_mut(self.antennas)) {
                let turn = ComplexLanes::inner_product(simd, target, row).phase();
                for ((left, &target), sum) in left.iter_mut().zip(target).zip(row) {
                    *left = ComplexLanes { re: -sum.re, im: -sum.im }.plus_product(turn, target);
                }
                error += ComplexLanes::power(simd, left);
            }
            errors.push(error);
        }
        errors
    }

    /// Fills `shortlist` with the keys of the `a` on which the remainders have the most power.
    #[inline(never)]
    #[simd]
    fn find_shortlist(&mut self, simd: S, stage: &StageTables, shortlist: &mut [Lanes<S>]) {
        let (antennas, size, zero) = (self.antennas, self.targets.len(), splat(simd, 0.0));
        // Each path costs as much again, so only the best have a say in a large search.
        let mut rows = &self.remainders[..self.alive.min((2048 / size).max(2)) * size];
        let few = antennas * sketched_rows(antennas, size / antennas, self.alive == 1);
        if few < rows.len() {
            self.sketch.resize(few, ComplexLanes::zero(simd));
            sketch_rows(simd, (rows, antennas), 1, &mut self.sketch);
            rows = &self.sketch;
        }
        self.powers.clear();
        self.powers.resize(1 << stage.bits.a, zero);
        for row in rows.chunks_exact(antennas) {
            stage.expected().ports.evaluate(simd, row, &mut self.values);
            for (power, &[re, im]) in self.powers.iter_mut().zip(self.values.as_chunks().0) {
                *power = ComplexLanes { re, im }.add_power_to(*power);
            }
        }
        for (at, power) in self.powers.iter_mut().enumerate() {
            *power = key(*power, at);
        }
        find_largest(simd, &self.powers, shortlist);
    }

    /// Sets the projections of every remainder on the `shortlist`.
    #[inline(never)]
    #[simd]
    fn project(&mut self, simd: S, stage: &StageTables, shortlist: &[Lanes<S>]) {
        let (subbands, zero) = (self.term.b.len(), ComplexLanes::zero(simd));
        self.projections.resize(self.alive * shortlist.len() * subbands, zero);
        for (listed, &found) in shortlist.iter().enumerate() {
            ComplexLanes::gather_rows(simd, &stage.expected().a, place(found), &mut self.term.a);
            for (path, remainder) in self.remainders.chunks_exact(self.targets.len()).enumerate() {
                let projections =
                    &mut self.projections[(path * shortlist.len() + listed) * subbands..];
                for (projection, row) in
                    projections.iter_mut().zip(remainder.chunks_exact(self.antennas))
                {
                    *projection = ComplexLanes::inner_product(simd, &self.term.a, row);
                }
            }
        }
        // Before the first stage there is no sum to turn towards, so each row can take the phase that suits.
        if self.paths[0].indices.is_empty() && self.target_power.is_none() {
            for projection in &mut self.projections {
                *projection = ComplexLanes { re: projection.norm_squared().sqrt(), ..zero };
            }
        }
    }

    /// The `count` cheapest extensions of the paths, whose costs are `errors`, best first. `weight` is the variance's.
    #[inline(never)]
    #[simd]
    fn best_extensions(
        &mut self,
        simd: S,
        stage: &StageTables,
        errors: &[Lanes<S>],
        weight: f32,
        count: usize,
    ) -> Vec<Extension<S>> {
        let (subbands, zero, wanted) = (self.term.b.len(), splat(simd, 0.0), 2 * count + 2);
        let mut shortlist = vec![zero; (wanted + 2).min(LONGEST_SHORTLIST).min(1 << stage.bits.a)];
        self.find_shortlist(simd, stage, &mut shortlist);
        self.project(simd, stage, &shortlist);

        // Keys hold few digits, and must be positive, so they count from the worst path.
        let mut worst = zero;
        for error in errors {
            worst = worst.max(*error);
        }
        self.promises.clear();
        for (at, projection) in self.projections.chunks_exact(subbands).enumerate() {
            let lead = worst - errors[at / shortlist.len()];
            self.promises
                .push(key(fma(ComplexLanes::power(simd, projection), USUAL_GAIN, lead), at));
        }
        let mut pairs = vec![zero; wanted.min(self.promises.len())];
        find_largest(simd, &self.promises, &mut pairs);

        let (mut tried, mut keys, mut seen) =
            (Vec::new(), Vec::new(), ComplexLanes::zeros(simd, subbands + 1));
        seen[subbands].im = splat(simd, weight);
        for (at, &pair) in pairs.iter().enumerate() {
            let (mut extension, mut lead) =
                (Extension { path: place(pair), indices: place(pair) }, worst);
            for (lane, pair) in
                place(pair).to_array().map(|pair| pair as usize).into_iter().enumerate()
            {
                let (path, listed) = (pair / shortlist.len(), pair % shortlist.len());
                for (entry, projection) in
                    seen.iter_mut().zip(&self.projections[pair * subbands..][..subbands])
                {
                    entry.set_lane(lane, projection.lane(lane));
                }
                (extension.path[lane], extension.indices[lane]) =
                    (path as u32, place(shortlist[listed])[lane]);
                lead[lane] -= errors[path][lane];
                seen[subbands].re[lane] =
                    (weight - 1.0) * stage.expected().a_power[extension.indices[lane] as usize];
            }
            stage.expected().gains.evaluate(simd, &seen, &mut self.values);
            let best = Leader::of(simd, &self.values, 1.0);
            extension.indices |= best.position << A_FIELD;
            tried.push(extension);
            // No stage is so poor as to lose a tenth of the error.
            keys.push(key(fma(worst, 0.1, lead + best.value), at));
        }
        let mut kept = vec![zero; count.min(keys.len())];
        find_largest(simd, &keys, &mut kept);
        let mut extensions = vec![tried[0]; kept.len()];
        for (extension, &kept) in extensions.iter_mut().zip(&kept) {
            for (at, other) in tried.iter().enumerate() {
                let is_it = place(kept).simd_eq(at as u32);
                *extension = Extension {
                    path: is_it.select(other.path, extension.path),
                    indices: is_it.select(other.indices, extension.indices),
                };
            }
        }
        extensions
    }
}
