//! The gradient algorithm of the paper's Section III-A, as printed.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Problem;
use super::model::{Model, Sampling};
use super::pass::{Cells, Pass, Samples};
use crate::codebooks::Candidate;
use crate::feedback::Transition;
use crate::matrix;
use crate::simd::Isa;

/// The times that the samples are assigned to cells by (16).
pub const ROUNDS: u64 = 50;

/// The steps of (19) between assignments.
pub const ROUND_STEPS: u64 = 20;

/// Runs `rounds` with the step size `(1 + m) / (1 + t)`, where `t` counts from each assignment.
/// The history gains the objective at each assignment.
pub fn iterate(
    isa: Isa,
    problem: &Problem,
    (m, rounds): (f64, Range<u64>),
    samples: Samples,
    candidate: &mut Candidate,
    abandon: &AtomicBool,
) -> Option<()> {
    let transition = Transition::new(&problem.feedback, problem.bits);
    let precoders = &mut candidate.matrices.0;
    let mut cells = Vec::new();
    for t in rounds.flat_map(|_| 0..ROUND_STEPS) {
        if abandon.load(Ordering::Relaxed) {
            return None;
        }
        let assigning = t == 0;
        if assigning {
            cells.clear();
        }
        let measured = isa.run(Pass {
            problem,
            model: &Model::new(problem, problem.eta, precoders, Sampling::Uniform),
            transition: &transition,
            samples,
            cells: if assigning { Cells::Record(&mut cells) } else { Cells::Replay(&cells) },
            with_gradient: true,
        });
        let objective = libm::exp(measured.ln_objective);
        if assigning {
            candidate.history.push(objective);
        }
        let step = (1.0 + m) / (1.0 + t as f64);
        let scale = 2.0 * problem.eta * (1.0 - problem.min_eigenvalue) * objective * step;
        for (precoder, pull) in precoders.iter_mut().zip(&measured.pulls) {
            let moved = &*precoder + (pull * &*precoder).scale(scale);
            let projected =
                matrix::map_eigenvalues(&moved.hermitian_part(), |value| value.max(0.0));
            *precoder = matrix::with_power(&projected, problem.dimension as f64);
        }
    }
    Some(())
}
