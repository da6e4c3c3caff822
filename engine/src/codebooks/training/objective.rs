//! The training objective, which is the mean cost at the best index, and its gradient.

use super::model::{Model, Sampling};
use super::pass::{Measurement, Samples, TrainingContext};
use super::plain::PlainPass;
use super::tilted::{Cells, TiltedPass};
use crate::feedback::Transition;
use crate::matrix::Matrix;

/// Beyond this range single precision cannot resolve the costs, and the best codebook no longer changes.
const ETA_RANGE: (f64, f64) = (1e-3, 1e5);

impl TrainingContext<'_> {
    /// The mean cost of `factors` on the problem's feedback link.
    pub fn cost(&self, factors: &[Matrix], samples: Samples) -> f64 {
        let transition = Transition::new(&self.problem.feedback, self.problem.bits);
        self.pass(factors, &transition, samples, false).cost
    }

    /// For each factor `F_j` (`N x L`), a positive multiple of `-d cost / d conj(F_j)`, on the
    /// feedback link of `transition`.
    pub fn pulls(
        &self,
        factors: &[Matrix],
        transition: &Transition,
        samples: Samples,
    ) -> Vec<Matrix> {
        self.pass(factors, transition, samples, true).pulls
    }

    fn pass(
        &self,
        factors: &[Matrix],
        transition: &Transition,
        samples: Samples,
        with_gradient: bool,
    ) -> Measurement {
        let Self { isa, problem, .. } = *self;
        if !problem.is_tilted() {
            return isa.run(PlainPass {
                context: *self,
                factors,
                transition,
                samples,
                with_gradient,
            });
        }
        let eta = if with_gradient {
            problem.eta().clamp(ETA_RANGE.0, ETA_RANGE.1)
        } else {
            problem.eta()
        };
        let model = &Model::new(problem, eta, factors, Sampling::Tilted);
        let mut measured = isa.run(TiltedPass {
            problem,
            model,
            transition,
            samples,
            cells: Cells::Choose,
            with_gradient,
        });
        measured.pulls.iter_mut().zip(factors).for_each(|(pull, factor)| *pull = &*pull * factor);
        measured
    }
}
