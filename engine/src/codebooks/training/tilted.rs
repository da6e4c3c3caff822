//! A pass for `pep` on a Gaussian channel, whose samples are drawn towards the codebook's fades.

use fearless_simd_macros::simd;

use super::Problem;
use super::model::Model;
use super::pass::{Measurement, Samples};
use crate::feedback::Transition;
use crate::link::{Chernoff, Costs, HermitianForms};
use crate::schemes::Picker;
use crate::simd::*;

/// Groups of 16 samples whose gradient is summed at once, to keep the sums in registers.
pub const TILE: usize = 8;

/// Whether a pass picks each sample's index, or keeps it from an earlier pass.
pub enum Cells<'a> {
    Choose,
    /// Picks, and appends the indices.
    Record(&'a mut Vec<[u16; LANES]>),
    Replay(&'a [[u16; LANES]]),
}

/// A pass over some samples.
pub struct TiltedPass<'a> {
    pub problem: &'a Problem,
    pub model: &'a Model,
    pub transition: &'a Transition,
    pub samples: Samples,
    pub cells: Cells<'a>,
    pub with_gradient: bool,
}

/// Each pull is minus the gradient of the cost's logarithm in `Q_j`, over `eta`.
impl Kernel for TiltedPass<'_> {
    type Output = Measurement;

    #[simd]
    fn run<S: Simd>(mut self, simd: S) -> Measurement {
        let (problem, model, samples) = (self.problem, self.model, self.samples);
        let (count, squares) = (problem.count(), model.size * model.size);
        let on_directions = matches!(model.chernoff, Chernoff::Direction { .. });
        // The features end with the constant 1 where it is needed, padded to an even count.
        let width = (squares + usize::from(!on_directions)).next_multiple_of(2);
        let gains = model.size * problem.channel.receive_antennas();
        let density = Density::new(model);
        let mut white = ComplexLanes::zeros(simd, TILE * gains);
        let mut sample = ComplexLanes::zeros(simd, gains);
        let mut costs = Costs::new(simd, count);
        let mut picker = Picker::new(simd, Some(self.transition.clone()), count, &[]);
        let mut features = vec![splat(simd, 1.0); TILE * width];
        let mut weights = zeros(simd, TILE * count);
        let mut sums = zeros(simd, if self.with_gradient { count * width } else { 0 });
        let mut total = 0.0;
        let mut first = 0;
        while first < samples.groups {
            // Each tile of the training set has one stream, wherever in it a pass begins.
            let position = samples.position(first as u64);
            let skipped = position as usize % TILE;
            let left = (samples.set - position).min((samples.groups - first) as u64);
            let groups = left.min((TILE - skipped) as u64) as usize;
            Streams::new(simd, samples.key.child(position - skipped as u64))
                .fill_gaussian(simd, &mut white);
            let mut values = splat(simd, 0.0);
            for at in 0..groups {
                let features = &mut features[at * width..][..squares];
                model.component(position as usize + at).draw.apply(
                    simd,
                    &white[(skipped + at) * gains..][..gains],
                    &mut sample,
                );
                if on_directions {
                    ComplexLanes::normalise(simd, &mut sample);
                }
                HermitianForms::features(simd, model.size, &sample, features);
                model.forms.evaluate(simd, features, &mut costs.forms);
                costs.ln_scale = model.chernoff.relate(simd, &costs.forms, &mut costs.relative);
                let (mut index, mut cost) = picker.pick(simd, &costs.relative);
                match &mut self.cells {
                    Cells::Choose => {}
                    Cells::Record(cells) => cells.push(index.to_array().map(|index| index as u16)),
                    Cells::Replay(cells) => {
                        index = Words::load_array(simd, cells[first + at].map(u32::from));
                        for lane in 0..LANES {
                            cost[lane] = picker.expected.costs[index[lane] as usize][lane];
                        }
                    }
                }
                let weight = density.at(simd, &costs).recip();
                values = fma(cost, weight, values);
                if self.with_gradient {
                    let weights = &mut weights[at * count..][..count];
                    self.transition.row(simd, index, weights);
                    for ((share, &cost), &form) in
                        weights.iter_mut().zip(&costs.relative).zip(&costs.forms)
                    {
                        *share = *share
                            * cost
                            * if on_directions { weight / (form + 1.0) } else { weight };
                    }
                }
            }
            total += f64::from(values.reduce_sum());
            first += groups;
            if self.with_gradient {
                accumulate(
                    simd,
                    &weights[..groups * count],
                    &features[..groups * width],
                    width,
                    &mut sums,
                );
            }
        }
        let total = total.max(f64::MIN_POSITIVE);
        let mut pulls = Vec::new();
        let mut reduced = vec![0.0; width];
        for (precoder, sums) in sums.chunks_exact(width).enumerate() {
            for (reduced, sum) in reduced.iter_mut().zip(sums) {
                *reduced = f64::from(sum.reduce_sum()) / total;
            }
            pulls.push(model.pull(problem, precoder, &reduced));
        }
        let outside = if on_directions { 0.0 } else { problem.ln_unprecoded_gain() };
        let ln_mean = libm::log(total / (samples.groups * LANES) as f64);
        Measurement { cost: libm::exp(ln_mean + model.ln_unit + outside), pulls }
    }
}

/// The mixture's density over the true one, in the scale of `Costs::relative` and the model's unit.
struct Density<'a> {
    model: &'a Model,
    single_factors: Vec<f32>,
    ln_ladder_factors: Vec<f32>,
}

impl<'a> Density<'a> {
    fn new(model: &'a Model) -> Self {
        let (ln_single, ln_ladder_factors) = model.ln_density_factors();
        let single_factors = ln_single.iter().map(|ln| libm::expf(ln.clamp(-80.0, 20.0))).collect();
        Self { model, single_factors, ln_ladder_factors }
    }

    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, costs: &Costs<S>) -> Lanes<S> {
        let (mut density, mut sum) = (splat(simd, 0.0), splat(simd, 0.0));
        for (&cost, &factor) in costs.relative.iter().zip(&self.single_factors) {
            density = fma(cost, factor, density);
        }
        for &form in &costs.forms {
            sum += form;
        }
        for ((multiple, _), &ln_factor) in self.model.ladder.iter().zip(&self.ln_ladder_factors) {
            let form = sum * (multiple / costs.forms.len() as f32);
            let exponent = match self.model.chernoff {
                Chernoff::Direction { exponent, .. } => ln(form + 1.0) * exponent as f32,
                Chernoff::Prediction { .. } => form,
            };
            density += exp(-exponent - costs.ln_scale + ln_factor);
        }
        density
    }
}

/// Adds `weights^T features` to `sums`.
#[inline(always)]
fn accumulate<S: Simd>(
    simd: S,
    weights: &[Lanes<S>],
    features: &[Lanes<S>],
    width: usize,
    sums: &mut [Lanes<S>],
) {
    // Only AVX-512 has the registers for sixteen sums.
    if const { S::f32s::LEN == LANES } && sums.len() >= 8 * width {
        accumulate_by::<S, 8>(simd, weights, features, width, sums);
    } else {
        accumulate_by::<S, 2>(simd, weights, features, width, sums);
    }
}

/// Takes `N` precoders by two features at a time.
#[inline(never)]
#[simd]
fn accumulate_by<S: Simd, const N: usize>(
    simd: S,
    weights: &[Lanes<S>],
    features: &[Lanes<S>],
    width: usize,
    sums: &mut [Lanes<S>],
) {
    let (weights, features) = (weights.as_chunks::<N>().0, features.as_chunks::<2>().0);
    let (count, half) = (sums.len() / width / N, width / 2);
    let groups = features.len() / half;
    for (precoders, rows) in sums.as_chunks_mut::<2>().0.chunks_exact_mut(N * half).enumerate() {
        for pair in 0..half {
            let mut block = [[splat(simd, 0.0); 2]; N];
            for (at, row) in block.iter_mut().enumerate() {
                *row = rows[at * half + pair];
            }
            for group in 0..groups {
                let (weight, feature) =
                    (&weights[group * count + precoders], &features[group * half + pair]);
                for (row, &weight) in block.iter_mut().zip(weight) {
                    *row = [fma(weight, feature[0], row[0]), fma(weight, feature[1], row[1])];
                }
            }
            for (at, row) in block.iter().enumerate() {
                rows[at * half + pair] = *row;
            }
        }
    }
}
