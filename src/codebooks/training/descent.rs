//! The `fast` algorithm's inner loop: stochastic descent on each `Q`, with momentum.
//!
//! A step is `Q <- R Q R` with `R = I + rate (G / mu - I)`, where `G` is minus the gradient and
//! `mu` its mean over `Q`. This keeps `Q` positive semi-definite without a projection, needs no
//! step size that depends on the SNR, and moves a small eigenvalue by small amounts.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Problem;
use super::model::{Model, Sampling};
use super::pass::{Cells, Pass, Samples, ln_objective};
use crate::codebooks::Candidate;
use crate::feedback::Transition;
use crate::matrix::{self, Matrix};
use crate::simd::Isa;

const MOMENTUM: f64 = 0.85;

/// Beyond this range single precision cannot resolve the costs, and the best codebook no longer changes.
const ETA_RANGE: (f64, f64) = (1e-3, 1e5);

/// The steps in a round, after each of which the history gains an entry.
pub const ROUND_STEPS: u64 = 20;

/// A stage of descent.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub rounds: u64,
    /// Groups of 16 samples a step.
    pub groups: usize,
    /// The step size at the first step and at the last.
    pub rates: (f64, f64),
}

/// Some rounds of a schedule.
pub struct Descent<'a> {
    pub problem: &'a Problem,
    pub schedule: Schedule,
    pub rounds: Range<u64>,
    /// The fraction of the feedback errors at the first step. The rest come in by mid-stage.
    pub initial_errors: f64,
    /// The first step's samples.
    pub samples: Samples,
    /// The samples on which the history is measured.
    pub watched: Samples,
}

/// Improves `candidate`, and extends its history.
pub fn descend(
    isa: Isa,
    descent: &Descent,
    candidate: &mut Candidate,
    abandon: &AtomicBool,
) -> Option<()> {
    let &Descent { problem, schedule, initial_errors, samples, watched, .. } = descent;
    let size = problem.dimension;
    let eta = problem.eta.clamp(ETA_RANGE.0, ETA_RANGE.1);
    let link = Transition::new(&problem.feedback, problem.bits);
    // The cost's curvature grows with the number of fading gains that a precoder acts on.
    let stiffness = (size * problem.channel.receive_antennas + 1) as f64;
    let factors = &mut candidate.matrices.0;
    let mut velocities = vec![Matrix::zeros(size, size); factors.len()];
    let mut scales = vec![0.0; factors.len()];
    for step in descent.rounds.start * ROUND_STEPS..descent.rounds.end * ROUND_STEPS {
        if abandon.load(Ordering::Relaxed) {
            return None;
        }
        let fraction = step as f64 / (schedule.rounds * ROUND_STEPS) as f64;
        let errors = initial_errors + (1.0 - initial_errors) * fraction / 0.6;
        let measured = isa.run(Pass {
            problem,
            model: &Model::new(problem, eta, factors, Sampling::Tilted),
            transition: &link.softened(errors as f32),
            samples: Samples { first: samples.first + step * samples.groups as u64, ..samples },
            cells: Cells::Choose,
            with_gradient: true,
        });
        let rate =
            (schedule.rates.0 + (schedule.rates.1 - schedule.rates.0) * fraction) / stiffness;
        let states = factors.iter_mut().zip(&mut velocities).zip(&mut scales);
        for (((factor, velocity), scale), pull) in states.zip(&measured.pulls) {
            let direction = direction(factor, pull, scale);
            *velocity = velocity.scale(MOMENTUM) + direction;
            *factor = matrix::with_power(&(&*factor + velocity.scale(rate)), size as f64);
        }
        if (step + 1) % ROUND_STEPS == 0 {
            let objective = libm::exp(ln_objective(isa, problem, factors, watched));
            candidate
                .history
                .push(candidate.history.last().map_or(objective, |last| last.min(objective)));
        }
    }
    Some(())
}

/// `(G / mu - I) F`, no longer than `F`. `scale` is the running mean of `mu`.
fn direction(factor: &Matrix, pull: &Matrix, scale: &mut f64) -> Matrix {
    let size = factor.nrows() as f64;
    let mut pulled = pull * factor;
    let mut mean = factor.dotc(&pulled).re / size;
    let divisor = if mean > 0.0 {
        // Dividing by this batch's own mean would bias the step, so the scale lags behind it,
        // except after a jump that would otherwise throw the factor far.
        let lagged = if *scale > 0.0 { *scale } else { mean };
        *scale = 0.9 * lagged + 0.1 * mean;
        lagged.max(mean / 2.0)
    } else {
        // A precoder that no sample reaches has no gradient, and would stay unused. It narrows
        // towards its strongest mode until it wins a cell there.
        pulled = matrix::gram(factor) * factor;
        mean = factor.dotc(&pulled).re / size;
        mean
    };
    let direction = (pulled - factor.scale(mean)).unscale(divisor);
    direction.unscale((direction.norm_squared() / size).sqrt().max(1.0))
}
