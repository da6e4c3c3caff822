//! What a quantizer is designed for.

use serde::{Deserialize, Serialize};

use crate::channel::{Channel, Gaussian, SketchSize};
use crate::feedback::Feedback;
use crate::link::{Criterion, IndexRule, Precoders, Score, View};
use crate::matrix::{self, Cx, Matrix};

/// Projections in turn on two constraints, which leave a precoder's columns orthogonal to about 1e-3.
const ALTERNATIONS: usize = 50;

/// Whether `count` Hermitian forms of this `size` are few enough for tilted sampling, which holds
/// them all in every lane.
pub fn is_small(count: usize, size: usize) -> bool {
    size <= crate::link::MAX_SQUARE_ANTENNAS && count.next_power_of_two() * size * size <= 1 << 17
}

/// The wrong indices drawn for each sample.
pub fn wrong_draws(count: usize) -> usize {
    (count / 32).clamp(2, 16).min(count - 1)
}

/// Minimise `E min_i sum_j p(j|i) cost_j` over `K` precoders of trace `N`.
///
/// For `pep` on the plain channel, `cost_j = (1 + eta u^H Q_j u)^-N` for a uniform direction `u`.
/// On any other it is the Chernoff bound given the channel fed back, times `(1 + eta)^(R (M - N))`.
///
/// Training holds a free factor `F_j` of trace `N` for each precoder, and
/// `Q_j = min_eigenvalue I + (1 - min_eigenvalue) F_j F_j^H` meets the constraints whatever it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub antennas: usize,
    /// `N`, the rows of each precoder.
    pub dimension: usize,
    /// `L`, its columns.
    pub columns: usize,
    pub bits: usize,
    pub feedback: Feedback,
    /// The score, as the rule that ignores feedback errors.
    pub aim: IndexRule,
    pub min_eigenvalue: f64,
    pub is_constant_modulus: bool,
    pub channel: Channel,
}

impl Problem {
    /// `K = 2^bits`, the number of precoders.
    pub fn count(&self) -> usize {
        1 << self.bits
    }

    pub(super) fn score(&self) -> Score {
        Score::new(&self.aim, self.antennas)
    }

    /// The Chernoff exponent of `pep`.
    pub(super) fn eta(&self) -> f64 {
        self.aim.eta.unwrap_or(0.0)
    }

    pub(super) fn gaussian(&self) -> &Gaussian {
        self.channel.gaussian().expect("only a Gaussian channel is tilted")
    }

    /// The antennas that a tilted cost depends on.
    fn form_size(&self) -> usize {
        if self.channel.gaussian().is_some_and(Gaussian::is_plain) {
            self.dimension
        } else {
            self.antennas
        }
    }

    /// Whether training uses importance sampling, with samples drawn towards the codebook's fades.
    pub fn is_tilted(&self) -> bool {
        self.aim.criterion() == Criterion::Pep
            && self.channel.gaussian().is_some()
            && is_small(self.count(), self.form_size())
    }

    /// Whether the cost is the paper's, which sees only the channel's direction.
    pub(super) fn is_on_directions(&self) -> bool {
        self.is_tilted() && self.gaussian().is_plain()
    }

    /// Whether only `Q = P P^H` matters, and it may have any rank.
    pub(super) fn is_over_powers(&self) -> bool {
        self.score().view().0 == View::Power
            && self.columns == self.dimension
            && !self.is_constant_modulus
    }

    /// The sketch of each sample that descent takes in its place, if that serves.
    pub(super) fn sketch(&self) -> Option<SketchSize> {
        let (frequencies, rows) = *[(1, 4), (1, 6), (2, 6), (2, 6)].get(self.whole_rank() - 1)?;
        let size = SketchSize { frequencies, rows, rounds: 2 };
        Some(size).filter(|size| {
            self.score().suits_a_sketch(self.whole_rank())
                && size.shortens(&self.channel)
                && self.whole_rank() <= self.channel.receive_antennas()
        })
    }

    /// The columns of the precoder on all antennas.
    fn whole_rank(&self) -> usize {
        let floor = if self.min_eigenvalue == 0.0 { 0 } else { self.dimension };
        self.antennas - self.dimension + self.columns + floor
    }

    /// As [`Self::sample_cost`], in a step of descent.
    pub(super) fn descent_cost(&self) -> f64 {
        let share = |size: SketchSize| {
            (size.frequencies * size.rows + 1) as f64 / self.channel.rows() as f64
        };
        self.sample_cost() * self.sketch().map_or(1.0, share)
    }

    /// Roughly the nanoseconds that a training sample takes. It sizes work units.
    pub(super) fn sample_cost(&self) -> f64 {
        let (count, channel, linking) =
            (self.count(), &self.channel, self.feedback.cost(self.bits));
        if self.is_tilted() {
            let features = self.form_size().pow(2) as f64;
            return 3.0
                + 0.3 * features * channel.rows() as f64
                + 0.05 * count as f64 * (features + 12.0)
                + linking;
        }
        let shape = (self.antennas, self.antennas - self.dimension + self.columns);
        let scoring = self.score().cost(channel, shape, count)
            * (1 + usize::from(channel.decorrelates())) as f64;
        let gradient = 10.0 + (shape.0 * shape.1) as f64 * (2.0 + 0.25 * channel.rows() as f64);
        channel.draw_cost(self.antennas)
            + scoring
            + linking
            + gradient * (1 + wrong_draws(count)) as f64
    }

    /// The `Q` of a free factor.
    pub(super) fn power_matrix(&self, factor: &Matrix) -> Matrix {
        let mut q = matrix::gram(factor).scale(1.0 - self.min_eigenvalue);
        (0..self.dimension).for_each(|at| q[(at, at)] += self.min_eigenvalue);
        q
    }

    /// The precoder on all `M` antennas for the factor `F`. With `e = min_eigenvalue` it is
    /// `blkdiag(I, [sqrt(1 - e) F, sqrt(e) I])`, or `blkdiag(I, F)` if `e` is 0.
    pub(super) fn whole(&self, factor: &Matrix) -> Matrix {
        let head = self.antennas - self.dimension;
        if self.min_eigenvalue == 0.0 {
            return matrix::after_identity(head, factor);
        }
        let mut floored = factor
            .scale((1.0 - self.min_eigenvalue).sqrt())
            .resize_horizontally(self.columns + self.dimension, Cx::ZERO);
        floored
            .columns_mut(self.columns, self.dimension)
            .fill_diagonal(self.min_eigenvalue.sqrt().into());
        matrix::after_identity(head, &floored)
    }

    /// The factor's `N x L` block of a gradient in [`Self::whole`].
    pub(super) fn free_part(&self, whole: Matrix) -> Matrix {
        let (head, shape) = (self.antennas - self.dimension, (self.dimension, self.columns));
        if whole.shape() == shape { whole } else { whole.view((head, head), shape).into_owned() }
    }

    /// Whether each precoder's columns are held orthogonal and of equal power. SGCS clips any
    /// others, which its gradient does not allow for.
    pub(super) fn is_semi_unitary(&self) -> bool {
        self.aim.criterion() == Criterion::Sgcs && self.columns > 1
    }

    /// Moves `factor` to the nearest that is allowed. Under both constraints it only comes nearer to
    /// having orthogonal columns, and [`Self::settled`] finishes that.
    pub(super) fn constrain(&self, factor: &mut Matrix) {
        if self.is_semi_unitary() {
            *factor = matrix::orthonormalised(factor);
        }
        if self.is_constant_modulus {
            factor.apply(|entry| {
                *entry = if entry.norm_sqr() > 1e-24 {
                    *entry / entry.norm_sqr().sqrt()
                } else {
                    Cx::ONE
                }
            });
        }
        let scale = (self.dimension as f64 / factor.norm_squared()).sqrt();
        factor.scale_mut(scale);
    }

    /// `factors`, each moved to the nearest that is allowed.
    pub(super) fn constrained(&self, mut factors: Vec<Matrix>) -> Precoders {
        factors.iter_mut().for_each(|factor| self.constrain(factor));
        Precoders(factors)
    }

    /// Whether the identity is optimal: nothing is known at the transmitter and no direction is
    /// preferred, so convexity and symmetry leave no other choice; or the constraint allows no other.
    pub(super) fn calls_for_open_loop(&self) -> bool {
        let is_blind = |channel: &Gaussian| {
            channel.is_isotropic()
                && (self.feedback.is_useless() || channel.time_correlation == 0.0)
        };
        let is_forced = self.min_eigenvalue == 1.0 || self.dimension == 1;
        is_forced || self.is_over_powers() && self.channel.gaussian().is_some_and(is_blind)
    }

    /// `factors` within every constraint, and without the powers that are on their way to zero and
    /// too small to count.
    pub(super) fn settled(&self, mut factors: Precoders) -> Precoders {
        if self.is_semi_unitary() && self.is_constant_modulus {
            for factor in &mut factors.0 {
                (0..ALTERNATIONS).for_each(|_| self.constrain(factor));
            }
        }
        if !self.is_over_powers() {
            return factors;
        }
        let negligible = 1e-3 / (1.0 + self.eta());
        let root = |power: f64| if power < negligible { 0.0 } else { power.sqrt() };
        Precoders::normalised(
            factors.0.iter().map(|f| matrix::map_eigenvalues(&matrix::gram(f), root)),
        )
    }

    /// The precoders of settled factors. With a least eigenvalue, the Hermitian root of each `Q`.
    pub(super) fn precoders(&self, factors: &Precoders) -> Precoders {
        if self.min_eigenvalue == 0.0 {
            return factors.clone();
        }
        Precoders(factors.0.iter().map(|factor| matrix::sqrt(&self.power_matrix(factor))).collect())
    }

    /// The index rule that training assumes.
    pub(super) fn encoder(&self) -> IndexRule {
        let is_predicted = self.aim.criterion() == Criterion::Pep && !self.is_on_directions();
        let mut channel = self.channel.gaussian().filter(|_| is_predicted).cloned();
        if let Some(channel) = channel.as_mut().filter(|_| !self.is_tilted()) {
            // Plain samples pick the index as if the channel held still.
            channel.time_correlation = 1.0;
        }
        IndexRule { rho: self.feedback.clone(), channel, ..self.aim.clone() }
    }

    /// `ln (1 + eta)^(R (M - N))`: what the unprecoded antennas take off a tilted bound in open loop.
    pub(super) fn ln_unprecoded_gain(&self) -> f64 {
        let gains = self.channel.receive_antennas() * (self.antennas - self.dimension);
        if self.is_tilted() { gains as f64 * libm::log1p(self.eta()) } else { 0.0 }
    }

    /// For `pep`, the bound on the pairwise error probability: the paper's (13).
    pub(super) fn pep_bound(&self, objective: f64) -> Option<f64> {
        (self.aim.criterion() == Criterion::Pep)
            .then(|| 0.5 * objective * libm::exp(-self.ln_unprecoded_gain()))
    }
}
