//! One pass over training samples: the mean cost at the best index, and its gradient.

use std::sync::Arc;

use super::Problem;
use super::model::{Model, Sampling};
use super::plain::PlainPass;
use super::tilted::{Cells, TiltedPass};
use crate::channel::{Channel, ChannelSet, Fading};
use crate::feedback::Transition;
use crate::matrix::Matrix;
use crate::simd::{Isa, Key, LANES, Simd, Streams};

/// Beyond this range single precision cannot resolve the costs, and the best codebook no longer changes.
const ETA_RANGE: (f64, f64) = (1e-3, 1e5);

/// A stretch of samples. Those of a model are drawn again from their key rather than stored.
/// Positions count groups of 16 samples.
#[derive(Clone, Copy, Debug)]
pub struct Samples {
    pub key: Key,
    /// The groups after which the samples repeat.
    pub set: u64,
    pub first: u64,
    pub groups: usize,
    /// The samples that count, if the last group is not full.
    pub count: u64,
}

impl Samples {
    /// The place in the training set of the `group`-th of these groups.
    pub fn position(&self, group: u64) -> u64 {
        (self.first + group) % self.set
    }

    /// Draws the `group`-th of these groups, which are the same channels whenever they come round.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, simd: S, group: u64, fading: &mut Fading<S>) {
        let position = self.position(group);
        fading.seek(position * LANES as u64);
        fading.draw(simd, &mut Streams::new(simd, self.key.child(position)));
    }

    /// The first `groups` groups of a set of that size.
    pub fn all(key: Key, groups: usize) -> Self {
        Self::stretch(key, groups as u64, 0, groups)
    }

    /// Whole groups from `first` on.
    pub fn stretch(key: Key, set: u64, first: u64, groups: usize) -> Self {
        Self { key, set, first, groups, count: (groups * LANES) as u64 }
    }
}

/// What a pass found.
pub struct Measurement {
    /// The mean cost.
    pub cost: f64,
    /// For each precoder, a positive multiple of minus the cost's gradient.
    pub pulls: Vec<Matrix>,
}

/// What passes run on.
#[derive(Clone, Copy)]
pub struct TrainingContext<'a> {
    pub isa: Isa,
    pub problem: &'a Problem,
    /// The problem's channel, or another part of the same set.
    pub channel: &'a Channel,
    pub set: Option<&'a Arc<ChannelSet>>,
}

impl TrainingContext<'_> {
    /// The mean cost of `factors` on the problem's feedback link.
    pub fn cost(&self, factors: &[Matrix], samples: Samples) -> f64 {
        let transition = Transition::new(&self.problem.feedback, self.problem.bits);
        self.pass(factors, &transition, samples, false).cost
    }

    /// The pull on each of `factors`, in its conjugate, on the link of `transition`.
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
