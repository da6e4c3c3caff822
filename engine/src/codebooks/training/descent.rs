//! The `fast` algorithm's inner loop: stochastic descent on each factor, with momentum.
//!
//! A step moves `F` along `D / mu - F`, where `D` is minus the gradient and `mu` its part along
//! `F`. That is a damped power iteration: it needs no step size that depends on the score or the
//! SNR, moves a rarely used precoder as far as a busy one, and a small eigenvalue by small amounts.

use std::ops::Range;

use super::Problem;
use super::pass::{Samples, TrainingContext};
use super::phase::{ROUND_STEPS, Schedule};
use crate::codebooks::Candidate;
use crate::feedback::Transition;
use crate::matrix::{self, Cx, Matrix};
use crate::work::stop_if_abandoned;

const MOMENTUM: f64 = 0.85;

/// The fraction of a stage after which the feedback error rate has its true value.
const SETTLING: f64 = 0.6;

/// Some steps of a schedule.
pub struct Descent<'a> {
    pub context: TrainingContext<'a>,
    pub schedule: Schedule,
    pub steps: Range<u64>,
    /// The multiple of the feedback errors at the first step.
    pub initial_errors: f64,
    /// The first step's samples.
    pub samples: Samples,
    /// The samples on which the history is measured.
    pub watched: Samples,
}

/// Improves `candidate`, and extends its history. Its memory holds each factor's velocity.
pub fn descend(descent: &Descent, candidate: &mut Candidate) {
    let &Descent { context, schedule, initial_errors, samples, watched, .. } = descent;
    let problem = context.problem;
    let link = Transition::new(&problem.feedback, problem.bits);
    let Candidate { matrices, memory, scales, history, .. } = candidate;
    let (factors, velocities) = (&mut matrices.0, &mut memory.0);
    velocities.resize(factors.len(), Matrix::zeros(problem.dimension, problem.columns));
    scales.resize(factors.len(), 0.0);
    for step in descent.steps.clone() {
        stop_if_abandoned();
        let fraction = step as f64 / schedule.steps as f64;
        let errors = 1.0 + (initial_errors - 1.0) * (1.0 - fraction / SETTLING).max(0.0);
        let first = samples.first + step * samples.groups as u64;
        let pulls =
            context.pulls(factors, &link.with_errors(errors as f32), Samples { first, ..samples });
        let rate = schedule.rates.0 + (schedule.rates.1 - schedule.rates.0) * fraction;
        let states = factors.iter_mut().zip(velocities.iter_mut()).zip(scales.iter_mut());
        for (((factor, velocity), scale), pull) in states.zip(pulls) {
            velocity.zip_apply(&direction(problem, factor, pull, scale), |velocity, push| {
                *velocity = *velocity * MOMENTUM + push
            });
            factor.zip_apply(&*velocity, |entry, velocity| *entry += velocity * rate);
            problem.constrain(factor);
        }
        if (step + 1) % ROUND_STEPS == 0 {
            let cost = context.cost(factors, watched);
            history.push(history.last().map_or(cost, |last| last.min(cost)));
        }
    }
}

/// `D / mu - F` within the constraints, and no longer than `F`. `scale` is the running mean of `mu`.
fn direction(problem: &Problem, factor: &Matrix, mut pull: Matrix, scale: &mut f64) -> Matrix {
    let size = factor.nrows() as f64;
    let mut mean = factor.dotc(&pull).re / size;
    let divisor = if mean > 0.0 {
        // Dividing by this batch's own mean would bias the step, so the scale lags behind it,
        // except after a jump that would otherwise throw the factor far.
        let lagged = if *scale > 0.0 { *scale } else { mean };
        *scale = 0.9 * lagged + 0.1 * mean;
        lagged.max(mean / 2.0)
    } else if problem.is_over_powers() {
        // A precoder that no sample reaches has no gradient, and would stay unused. It narrows
        // towards its strongest mode until it wins a cell there.
        pull = matrix::gram(factor) * factor;
        mean = factor.dotc(&pull).re / size;
        mean
    } else {
        return Matrix::zeros(factor.nrows(), factor.ncols());
    };
    if problem.is_semi_unitary() {
        // What would bend the columns towards each other is taken out, and the part along `F` kept.
        let bend = factor.ad_mul(&pull).hermitian_part().scale(factor.ncols() as f64 / size);
        pull += factor.scale(mean) - factor * bend;
    }
    pull.zip_apply(factor, |pull, entry| {
        let turn = || entry * Cx::new(0.0, (entry.conj() * *pull).im / entry.norm_sqr());
        *pull = if problem.is_constant_modulus { turn() } else { *pull - entry * mean } / divisor;
    });
    pull.unscale_mut((pull.norm_squared() / size).sqrt().max(1.0));
    pull
}
