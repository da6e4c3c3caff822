//! Where each start of training begins.
//!
//! Descent moves precoders but seldom swaps them, so the opening decides which are a bit flip
//! apart. A small codebook orders itself best when its cells form on a cleaner link and then meet the
//! real one. A large one must be ordered first: by a far worse link, or by how it is made.

use super::covq::START_STREAM;
use super::pass::{Samples, TrainingContext};
use super::phase::Phase;
use super::{Algorithm, Covq, Problem};
use crate::channel::Fading;
use crate::link::Precoders;
use crate::matrix::{self, Matrix, in_lane};
use crate::schemes::Labels;
use crate::simd::{Kernel, LANES, ScalarRng, Simd};

/// How a start begins.
#[derive(Clone, Copy)]
pub struct Opening {
    /// The multiple of the feedback errors at the first step.
    pub errors: f64,
    /// Whether each bit of the index adds a term of its own, or takes it away.
    is_linear: bool,
}

const fn scattered(errors: f64) -> Opening {
    Opening { errors, is_linear: false }
}

const fn linear(errors: f64) -> Opening {
    Opening { errors, is_linear: true }
}

const GENTLE: [Opening; 6] = [
    scattered(0.25),
    scattered(0.5),
    scattered(0.1),
    scattered(0.25),
    scattered(1.0),
    scattered(0.35),
];
const ORDERED: [Opening; 4] = [scattered(4.0), linear(1.0), scattered(0.25), linear(2.0)];

impl Covq {
    /// The opening of one of its starts.
    pub(super) fn opening(&self, entrant: usize) -> Opening {
        match self.problem.bits {
            _ if self.start.is_some() => {
                [scattered(1.0), scattered(0.25), scattered(2.0)][entrant % 3]
            }
            bits if bits <= 4 || self.algorithm != Algorithm::Fast || bits <= 6 && entrant < 8 => {
                GENTLE[entrant % GENTLE.len()]
            }
            _ => ORDERED[entrant % ORDERED.len()],
        }
    }

    /// The given start by label, within the constraints.
    pub(super) fn given_start(&self) -> Option<Precoders> {
        let given =
            self.start.as_ref()?.precoders.as_ref().expect("a start is built before it is refined");
        let labels = Labels::new(&[given.count()], self.mapping.as_deref().unwrap_or_default());
        Some(self.problem.constrained(labels.table(given)))
    }

    /// The factors with which an entrant of the first stage begins.
    pub(super) fn first_factors(
        &self,
        context: TrainingContext,
        phase: Phase,
        entrant: usize,
    ) -> Precoders {
        let (problem, count) = (&self.problem, self.problem.count());
        let (rows, columns, key) =
            (problem.dimension, problem.columns, self.stream(START_STREAM).child(entrant as u64));
        let mut rng = key.scalar_rng();
        if matches!(phase, Phase::Measure(_)) {
            return Precoders(vec![Matrix::identity(rows, columns); count]);
        }
        if let Some(given) = self.given_start() {
            // A nudge parts equal precoders, and lets a power of zero grow.
            let nudge = |factor: Matrix| {
                factor
                    + matrix::random(rows, columns, &mut rng).scale(0.05 / (columns as f64).sqrt())
            };
            return problem.constrained(given.0.into_iter().map(nudge).collect());
        }
        // Real channels fill a small part of the space, and a precoder outside it is never used.
        let groups = count.div_ceil(LANES);
        let samples = self.training_stretch((entrant * groups) as u64, groups);
        let aims: Vec<Matrix> = match problem.is_tilted() {
            true => (0..count).map(|_| matrix::random(rows, columns, &mut rng)).collect(),
            false => context.isa.run(Aims { context, samples, rng }),
        };
        let by_bits = |index: usize| {
            let add = |sum, bit: usize| {
                if index >> bit & 1 == 1 { sum + &aims[bit + 1] } else { sum - &aims[bit + 1] }
            };
            (0..problem.bits).fold(aims[0].clone(), add)
        };
        let aims =
            if self.opening(entrant).is_linear { (0..count).map(by_bits).collect() } else { aims };
        problem.constrained(aims.iter().map(|aim| factor_towards(problem, aim)).collect())
    }
}

/// For each precoder, random directions that lie mostly within those of one of `samples`.
struct Aims<'a> {
    context: TrainingContext<'a>,
    samples: Samples,
    rng: ScalarRng,
}

impl Kernel for Aims<'_> {
    type Output = Vec<Matrix>;

    fn run<S: Simd>(mut self, simd: S) -> Vec<Matrix> {
        let TrainingContext { problem, channel, set, .. } = self.context;
        let mut fading = Fading::new(simd, channel, problem.antennas, set);
        let aim = |at: usize| {
            if at.is_multiple_of(LANES) {
                self.samples.draw(simd, (at / LANES) as u64, &mut fading);
            }
            let example = in_lane(fading.fed_back(), problem.antennas, at % LANES);
            let precoded =
                example.rows(problem.antennas - problem.dimension, problem.dimension).into_owned();
            let random = matrix::random(problem.dimension, problem.columns, &mut self.rng);
            let fitted = &precoded * precoded.ad_mul(&random) + random.scale(1e-9);
            matrix::with_power(&fitted, 100.0 * random.norm_squared()) + random
        };
        (0..problem.count()).map(aim).collect()
    }
}

/// Equal power on the directions of `aim`; or, where the rank is free, the identity plus its first.
fn factor_towards(problem: &Problem, aim: &Matrix) -> Matrix {
    if problem.is_over_powers() {
        let beam = matrix::with_power(&aim.columns(0, 1).into_owned(), 1.0);
        return matrix::identity(problem.dimension) + matrix::gram(&beam);
    }
    aim * matrix::map_eigenvalues(&aim.ad_mul(aim), |power| 1.0 / power.sqrt())
}
