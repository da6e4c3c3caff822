//! Packings of lines or subspaces with the largest least chordal distance.
//!
//! The best packings are often symmetric, or part of a larger symmetric one, and descent from a
//! random start seldom finds them. So starts also come as orbits of a group, and with extra
//! members that are dropped later. A packing too large for starts to compete has one random start, and
//! its members move a window at a time.

mod energy;
mod repulsion;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::sync::Arc;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{Candidate, Stage, Task};
use crate::link::{Codebook, IndexRule, Precoders};
use crate::matrix::{self, Matrix};
use crate::simd::{Isa, Key, LANES, ScalarRng};
use crate::work::UNIT_COST;
use crate::work::stop_if_abandoned;
use repulsion::Repulsion;

/// The energy's powers while starts compete, and for the best of them afterwards.
const ROUGH_POWERS: [u32; 4] = [3, 8, 24, 96];
const FINE_POWERS: [u32; 5] = [128, 256, 1024, 4096, 16384];

/// Roughly the nanoseconds for all starts together, and the most for one.
const SEARCH_COST: f64 = 3e9;
const START_COST: f64 = 3e8;

/// The fewest steps in a slice for which it pays to have several starts.
const MIN_STEPS: usize = 16;

/// The first and last powers of a large packing's sweeps, and roughly their nanoseconds in all.
const SWEEP_POWERS: [f64; 2] = [8.0, 256.0];
const SWEEPS_COST: f64 = 6e9;

/// The descent of a large packing. Each slice moves one window of members, and a sweep moves all.
struct Sweeps {
    window: usize,
    steps: usize,
    sweeps: usize,
    slices_in_sweep: usize,
}

/// A stage of competing starts, cut into slices.
struct Course {
    /// The power of each run of descent. One that is too long for a slice is taken as several.
    powers: Vec<u32>,
    steps: usize,
    runs_in_slice: usize,
}

/// `count` subspaces of this `rank` in `dimension` complex dimensions.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Packing {
    pub dimension: usize,
    pub rank: usize,
    pub count: usize,
}

impl Packing {
    /// Whether the subspaces can all be orthogonal, or each is the whole space.
    fn is_trivial(&self) -> bool {
        self.count * self.rank <= self.dimension || self.rank == self.dimension
    }

    /// Roughly the nanoseconds of one step of descent.
    fn step_cost(&self) -> f64 {
        let blocks = self.count.div_ceil(LANES);
        let entries = self.dimension * self.rank;
        (blocks * (self.count * (4 * entries * self.rank + 15) + 100 * entries)) as f64
    }

    /// How to descend, if the packing is too large for starts to compete.
    fn sweeps(&self) -> Option<Sweeps> {
        const WINDOW_STEPS: usize = 6;
        // Starting, scoring and the odd failed step cost about this many more.
        const OVERHEAD: usize = 2;
        (UNIT_COST / self.step_cost() < MIN_STEPS as f64).then(|| {
            let blocks = self.count.div_ceil(LANES);
            let affordable = UNIT_COST * blocks as f64 / self.step_cost();
            let slices_in_sweep =
                blocks.div_ceil((affordable as usize / (WINDOW_STEPS + OVERHEAD)).max(1));
            let window = blocks.div_ceil(slices_in_sweep);
            Sweeps {
                window: (window * LANES).min(self.count),
                steps: (affordable as usize / window).max(WINDOW_STEPS + OVERHEAD) - OVERHEAD,
                sweeps: ((SWEEPS_COST / UNIT_COST) as usize / slices_in_sweep).max(3),
                slices_in_sweep,
            }
        })
    }

    /// The steps at each power, and the number of starts.
    fn effort(&self) -> (usize, usize) {
        let steps = (START_COST / (ROUGH_POWERS.len() as f64 * self.step_cost())).clamp(4.0, 150.0);
        let start_cost = steps * ROUGH_POWERS.len() as f64 * self.step_cost();
        (steps as usize, (SEARCH_COST / start_cost).clamp(2.0, 6.0 * self.count as f64) as usize)
    }

    /// The rough stage, or the fine one after it.
    fn course(&self, stage: usize) -> Course {
        let (steps, rough) = (self.effort().0, ROUGH_POWERS.len());
        let (powers, steps) =
            if stage == 0 { (&ROUGH_POWERS[..], steps) } else { (&FINE_POWERS[..], rough * steps) };
        let affordable = (UNIT_COST / self.step_cost()) as usize;
        let runs = steps.div_ceil(affordable);
        Course {
            powers: powers.iter().flat_map(|power| vec![*power; runs]).collect(),
            steps: steps.div_ceil(runs),
            runs_in_slice: if stage == 0 && rough * steps <= affordable { rough } else { 1 },
        }
    }

    pub(super) fn stages(&self) -> Vec<Stage> {
        if self.is_trivial() {
            return vec![Stage { entrants: 1, slices: 1, slice_cost: 1e3 }];
        }
        if let Some(Sweeps { sweeps, slices_in_sweep, .. }) = self.sweeps() {
            let slices = (sweeps * slices_in_sweep) as u64;
            return vec![Stage { entrants: 1, slices, slice_cost: UNIT_COST }];
        }
        let stage = |stage, entrants| {
            let Course { powers, steps, runs_in_slice } = self.course(stage);
            let slice_cost = (steps * runs_in_slice) as f64 * self.step_cost();
            Stage { entrants, slices: (powers.len() / runs_in_slice) as u64, slice_cost }
        };
        let starts = self.effort().1;
        vec![stage(0, starts), stage(1, (starts / 16).clamp(2, 6))]
    }

    pub(super) fn run(&self, isa: Isa, task: Task) -> Candidate {
        if self.is_trivial() {
            let basis = |index: usize| {
                let chosen = |row, column| row == (index * self.rank + column) % self.dimension;
                Matrix::from_fn(self.dimension, self.rank, |row, column| {
                    f64::from(chosen(row, column)).into()
                })
            };
            return Candidate::new(Precoders((0..self.count).map(basis).collect()));
        }
        if let Some(sweeps) = self.sweeps() {
            return self.sweep(isa, &sweeps, task);
        }
        let Course { powers, steps, runs_in_slice } = self.course(task.id.stage);
        let mut bases = task.candidate.map(|candidate| candidate.matrices.0).unwrap_or_else(|| {
            self.start(task.id.entrant, &mut Key::new(task.id.entrant as u64).scalar_rng())
        });
        let mut overlap = 0.0;
        for powers in powers[task.id.slice as usize * runs_in_slice..][..runs_in_slice].chunks(2) {
            stop_if_abandoned();
            // An oversized start sheds its spare members halfway.
            if powers[0] >= ROUGH_POWERS[2] {
                bases.truncate(self.count);
            }
            (bases, overlap) = isa.run(Repulsion { bases: &bases, fixed: &[], powers, steps });
        }
        Candidate { score: overlap.into(), ..Candidate::new(Precoders(bases)) }
    }

    /// Moves the first window of members, and puts them last.
    fn sweep(&self, isa: Isa, plan: &Sweeps, task: Task) -> Candidate {
        let members = task.candidate.map(|candidate| candidate.matrices.0).unwrap_or_else(|| {
            self.start(0, &mut Key::new(0).scalar_rng()).iter().map(orthonormal).collect()
        });
        let progress =
            (task.id.slice as usize / plan.slices_in_sweep) as f64 / (plan.sweeps - 1) as f64;
        let [first, last] = SWEEP_POWERS;
        let powers = &[(first * libm::pow(last / first, progress)) as u32];
        let (bases, fixed) = members.split_at(plan.window);
        let (moved, _) = isa.run(Repulsion { bases, fixed, powers, steps: plan.steps });
        Candidate::new(Precoders(members.into_iter().skip(plan.window).chain(moved).collect()))
    }

    /// Starts take turns to be random, oversized, and symmetric.
    fn start(&self, entrant: usize, rng: &mut ScalarRng) -> Vec<Matrix> {
        let (size, count) = (self.dimension, self.count);
        let spare = rng.random_range(1..=count.div_ceil(4) as u32) as usize;
        let random = |rng: &mut ScalarRng| matrix::random(size, self.rank, rng);
        match entrant % 3 {
            0 => (0..count).map(|_| random(rng)).collect(),
            1 => (0..count + spare).map(|_| random(rng)).collect(),
            // The orbit of one subspace under shifts and modulations: the Weyl-Heisenberg group.
            _ if (count..=count + count / 4).contains(&(size * size)) => {
                let seed = random(rng);
                let member = |index: usize| {
                    Matrix::from_fn(size, self.rank, |row, column| {
                        let turns = (row * (index % size)) as f64 / size as f64;
                        seed[((row + index / size) % size, column)] * matrix::phasor(TAU * turns)
                    })
                };
                (0..size * size).map(member).collect()
            }
            // Orbits under a cyclic group of diagonal matrices.
            _ => {
                let order = count >> rng.random_range(0..count.ilog2().clamp(1, 3));
                let speeds: Vec<u32> =
                    (0..size).map(|_| rng.random_range(0..order as u32)).collect();
                let seeds: Vec<Matrix> = (0..count / order).map(|_| random(rng)).collect();
                let member = |index: usize| {
                    Matrix::from_fn(size, self.rank, |row, column| {
                        let turns = f64::from(speeds[row]) * index as f64 / order as f64;
                        seeds[index / order][(row, column)] * matrix::phasor(TAU * turns)
                    })
                };
                (0..count).map(member).collect()
            }
        }
    }

    pub(super) fn finish(&self, best: &Candidate) -> Codebook {
        // Descent leaves the columns orthonormal only to single precision.
        let precoders = Arc::new(Precoders::normalised(best.matrices.0.iter().map(orthonormal)));
        Codebook { precoders, encoder: IndexRule::LARGEST_GAIN }
    }
}

/// The nearest matrix with orthonormal columns.
fn orthonormal(basis: &Matrix) -> Matrix {
    basis * matrix::map_eigenvalues(&basis.ad_mul(basis), |x| 1.0 / x.sqrt())
}
