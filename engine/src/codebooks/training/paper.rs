//! The gradient algorithm of the paper's Section III-A, as printed.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::effort::ROUND_STEPS;
use super::model::{Model, Sampling};
use super::pass::{Bench, Samples};
use super::tilted::{Cells, TiltedPass};
use crate::codebooks::Candidate;
use crate::feedback::Transition;
use crate::matrix::{self, Matrix};

/// The times that the samples are assigned to cells by (16). A round of steps of (19) follows each.
pub const ROUNDS: u64 = 50;

/// Runs `steps` with the step size `(1 + m) / (1 + t)`, where `t` counts from each assignment.
/// The history gains the objective at each assignment, and the memory holds the precoders then.
pub fn iterate(
    bench: Bench,
    (m, steps): (f64, Range<u64>),
    samples: Samples,
    candidate: &mut Candidate,
    abandon: &AtomicBool,
) -> Option<()> {
    let problem = bench.problem;
    let transition = &Transition::new(&problem.feedback, problem.bits);
    let pass = |precoders: &[Matrix], cells: Cells<'_>, with_gradient| {
        let model = &Model::new(problem, problem.eta(), precoders, Sampling::Uniform);
        bench.isa.run(TiltedPass { problem, model, transition, samples, cells, with_gradient })
    };
    let (precoders, mut cells) = (&mut candidate.matrices.0, Vec::new());
    if !steps.start.is_multiple_of(ROUND_STEPS) {
        pass(&candidate.memory.0, Cells::Record(&mut cells), false);
    }
    for t in steps.map(|step| step % ROUND_STEPS) {
        if abandon.load(Ordering::Relaxed) {
            return None;
        }
        if t == 0 {
            cells.clear();
            candidate.memory.0.clone_from(precoders);
        }
        let measured = pass(
            precoders,
            if t == 0 { Cells::Record(&mut cells) } else { Cells::Replay(&cells) },
            true,
        );
        candidate.history.extend((t == 0).then_some(measured.cost));
        let step = (1.0 + m) / (1.0 + t as f64);
        let scale = 2.0 * problem.eta() * (1.0 - problem.min_eigenvalue) * measured.cost * step;
        for (precoder, pull) in precoders.iter_mut().zip(&measured.pulls) {
            let moved = &*precoder + (pull * &*precoder).scale(scale);
            let projected =
                matrix::map_eigenvalues(&moved.hermitian_part(), |value| value.max(0.0));
            *precoder = matrix::with_power(&projected, problem.dimension as f64);
        }
    }
    Some(())
}
