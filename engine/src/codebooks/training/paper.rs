//! The gradient algorithm of the paper's Section III-A, as printed.

use std::ops::Range;

use super::model::{Model, Sampling};
use super::pass::{Samples, TrainingContext};
use super::phase::{ROUND_STEPS, SampleSplit};
use super::tilted::{Cells, TiltedPass};
use crate::codebooks::Candidate;
use crate::feedback::Transition;
use crate::matrix::{self, Cx, Matrix};
use crate::work::stop_if_abandoned;

/// The times that the samples are assigned to cells by (16). A round of steps of (19) follows each.
pub const ROUNDS: u64 = 50;

/// Runs `steps` with the step size `(1 + m) / (1 + t)`, where `t` counts from each assignment.
/// Each of `steps` takes one of the `parts` of the samples, and the last part moves the precoders.
///
/// The history gains the objective at each assignment. The memory holds the precoders then, and
/// after them the gradient so far; the one scale is the objective so far.
pub fn iterate(
    context: TrainingContext,
    (m, steps): (f64, Range<u64>),
    (all, parts): (Samples, SampleSplit),
    candidate: &mut Candidate,
) {
    let problem = context.problem;
    let transition = &Transition::new(&problem.feedback, problem.bits);
    let pass = |precoders: &[Matrix], samples, cells: Cells<'_>, with_gradient| {
        let model = &Model::new(problem, problem.eta(), precoders, Sampling::Uniform);
        context.isa.run(TiltedPass { problem, model, transition, samples, cells, with_gradient })
    };
    let Candidate { matrices, memory, scales, history, .. } = candidate;
    let (precoders, mut cells) = (&mut matrices.0, Vec::new());
    memory.0.resize(2 * precoders.len(), Matrix::zeros(problem.dimension, problem.dimension));
    scales.resize(1, 0.0);
    let ((assigned, sums), cost) = (memory.0.split_at_mut(precoders.len()), &mut scales[0]);
    for step in steps {
        stop_if_abandoned();
        let (t, part) = (step / parts.count % ROUND_STEPS, step % parts.count);
        let first = part as usize * parts.groups;
        let groups = parts.groups.min(all.groups - first);
        let samples = Samples::stretch(all.key, all.set, first as u64, groups);
        if t == 0 || parts.count > 1 {
            cells.clear();
        }
        let measured = if t == 0 {
            assigned.clone_from_slice(precoders);
            pass(precoders, samples, Cells::Record(&mut cells), true)
        } else {
            if cells.is_empty() {
                pass(assigned, samples, Cells::Record(&mut cells), false);
            }
            pass(precoders, samples, Cells::Replay(&cells), true)
        };
        let share = measured.cost * groups as f64 / all.groups as f64;
        *cost += share;
        sums.iter_mut().zip(&measured.pulls).for_each(|(sum, pull)| *sum += pull.scale(share));
        if part + 1 < parts.count {
            continue;
        }
        let objective = std::mem::take(cost);
        history.extend((t == 0).then_some(objective));
        let size = (1.0 + m) / (1.0 + t as f64);
        let scale = 2.0 * problem.eta() * (1.0 - problem.min_eigenvalue) * size;
        for (precoder, sum) in precoders.iter_mut().zip(sums.iter_mut()) {
            let moved = &*precoder + (&*sum * &*precoder).scale(scale);
            sum.fill(Cx::ZERO);
            let projected =
                matrix::map_eigenvalues(&moved.hermitian_part(), |value| value.max(0.0));
            *precoder = matrix::with_power(&projected, problem.dimension as f64);
        }
    }
}
