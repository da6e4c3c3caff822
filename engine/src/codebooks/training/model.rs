//! A codebook's costs, and the distribution of its training samples, in the kernel's terms.
//!
//! Far above 10 dB the objective lies in fades that plain sampling never meets, and a codebook
//! trained without them loses its diversity. So samples come from a mixture that follows the
//! codebook, as in importance sampling, and carry weights.

use super::Problem;
use crate::channel::{GaussianDraw, Statistics, Tilt};
use crate::link::{Chernoff, HermitianForms};
use crate::matrix::{self, Matrix, Vector};

/// Multiples of the mean form that the mixture is tilted by, when samples keep their amplitude.
const LADDER: [f64; 4] = [1.0, 1.5, 2.25, 3.4];

/// How training samples are drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Sampling {
    /// Uniform directions, whatever the codebook. For the plain channel only.
    Uniform,
    /// Half from the fades of single precoders, half from those of the codebook's mean.
    Tilted,
}

/// One Gaussian of the mixture.
pub struct Component {
    pub draw: GaussianDraw,
    /// The logarithm of its cost's mean under the true channel.
    ln_mean_cost: f64,
}

/// What one pass over the samples needs.
pub struct Model {
    pub size: usize,
    /// The precoders' forms.
    pub forms: HermitianForms,
    pub chernoff: Chernoff,
    /// A component for each precoder; none if the sampling is uniform.
    pub single: Vec<Component>,
    /// A component for each multiple `c` of the precoders' mean form, as `(c, component)`.
    pub ladder: Vec<(f32, Component)>,
    /// The logarithm of the unit in which the kernel holds costs, to keep them near 1.
    pub ln_unit: f64,
    /// Each precoder's cost given the predicted channel; none on the plain channel.
    tilts: Vec<Tilt>,
}

impl Model {
    /// The model of `factors` at this `eta`.
    pub fn new(problem: &Problem, eta: f64, factors: &[Matrix], sampling: Sampling) -> Self {
        let powers = factors.iter().map(|factor| problem.power_matrix(factor));
        if problem.is_on_directions() {
            Self::on_directions(powers.map(|q| q.scale(eta)).collect(), sampling)
        } else {
            Self::on_predictions(problem, eta, powers)
        }
    }

    /// Normalising `CN(0, (I + A)^-1)` gives directions of density `det(I + A) (1 + u^H A u)^-N`.
    fn on_directions(forms: Vec<Matrix>, sampling: Sampling) -> Self {
        let size = forms[0].nrows();
        let component = |form: Matrix| {
            let (whitening, ln_det) = matrix::whiten_identity_plus(form);
            let statistics = Statistics { mean: Vector::zeros(size), root: whitening.adjoint() };
            Component { draw: GaussianDraw::new(&statistics), ln_mean_cost: -ln_det }
        };
        let of_mean = component(mean(&forms));
        let ln_unit = of_mean.ln_mean_cost;
        let (single, ladder) = match sampling {
            Sampling::Uniform => (Vec::new(), (0.0, component(Matrix::zeros(size, size)))),
            Sampling::Tilted => (forms.iter().cloned().map(component).collect(), (1.0, of_mean)),
        };
        Self {
            size,
            forms: HermitianForms::new(&forms),
            chernoff: Chernoff::on_directions(size),
            single,
            ladder: vec![ladder],
            ln_unit,
            tilts: Vec::new(),
        }
    }

    fn on_predictions(problem: &Problem, eta: f64, powers: impl Iterator<Item = Matrix>) -> Self {
        let (predicted, uncertainty) = problem.gaussian().prediction(problem.antennas);
        let receive_antennas = problem.channel.receive_antennas() as f64;
        let head = problem.antennas - problem.dimension;
        let tilt = |q: Matrix| {
            let whole = matrix::after_identity(head, &matrix::loose_root(q));
            Tilt::new(&uncertainty, &whole.adjoint().scale(eta.sqrt()))
        };
        let tilts: Vec<Tilt> = powers.map(tilt).collect();
        let forms: Vec<Matrix> = tilts.iter().map(|t| t.residual.adjoint() * &t.residual).collect();
        let offsets: Vec<f64> = tilts.iter().map(|tilt| tilt.ln_det * receive_antennas).collect();
        let component = |factor: &Matrix, offset: f64| {
            let tilt = Tilt::new(&predicted.root, factor);
            Component {
                draw: GaussianDraw::new(&tilt.weighted(&predicted.mean)),
                ln_mean_cost: receive_antennas * tilt.ln_mean_weight(&predicted.mean) - offset,
            }
        };
        let mean_factor = matrix::sqrt(&mean(&forms));
        let rung =
            |multiple: f64| (multiple as f32, component(&mean_factor.scale(multiple.sqrt()), 0.0));
        let ladder = LADDER.map(rung);
        Self {
            size: problem.antennas,
            ln_unit: ladder[0].1.ln_mean_cost
                - offsets.iter().copied().fold(f64::INFINITY, f64::min),
            forms: HermitianForms::new(&forms),
            chernoff: Chernoff::Prediction { offsets: offsets.iter().map(|x| *x as f32).collect() },
            single: tilts.iter().zip(&offsets).map(|(t, x)| component(&t.residual, *x)).collect(),
            ladder: ladder.into(),
            tilts,
        }
    }

    /// The component for the `group`-th 16 samples. Each gets its exact share of a whole cycle.
    pub fn component(&self, group: usize) -> &Component {
        match self.single.len() {
            count if count > 0 && group % 2 == 1 => &self.single[group / 2 % count],
            _ => &self.ladder[group / 2 % self.ladder.len()].1,
        }
    }

    /// The groups in a whole cycle through the components, for `count` precoders.
    pub fn cycle(count: usize) -> usize {
        2 * count.max(LADDER.len())
    }

    /// The logarithms of the factors that turn the components' costs into the mixture's density,
    /// times the unit: first for the single precoders, then for the ladder.
    pub fn ln_density_factors(&self) -> (Vec<f32>, Vec<f32>) {
        let halves = if self.single.is_empty() { 1 } else { 2 };
        let factor = |component: &Component, among: usize| {
            (self.ln_unit - component.ln_mean_cost - libm::log((halves * among) as f64)) as f32
        };
        (
            self.single.iter().map(|single| factor(single, self.single.len())).collect(),
            self.ladder.iter().map(|(_, rung)| factor(rung, self.ladder.len())).collect(),
        )
    }

    /// Minus the gradient of the objective in `Q_j`, over `eta`, from that precoder's weighted sums
    /// of the samples' features and of 1.
    pub fn pull(&self, problem: &Problem, precoder: usize, sums: &[f64]) -> Matrix {
        let scatter = HermitianForms::from_features(self.size, sums);
        let Some(tilt) = self.tilts.get(precoder) else { return scatter.scale(self.size as f64) };
        let shrinkage = tilt.shrinkage();
        let weight = sums[self.size * self.size] * problem.channel.receive_antennas() as f64;
        let whole = &shrinkage * scatter * shrinkage.adjoint()
            + matrix::gram(&tilt.weighted_root()).scale(weight);
        let head = self.size - problem.dimension;
        whole.view((head, head), (problem.dimension, problem.dimension)).into_owned()
    }
}

fn mean(matrices: &[Matrix]) -> Matrix {
    matrices[1..]
        .iter()
        .fold(matrices[0].clone(), |sum, next| sum + next)
        .unscale(matrices.len() as f64)
}
