//! A pass for any score, on channels as they come.
//!
//! Every precoder is scored, to pick the index. The gradient is taken only at that index, and at a
//! few wrong ones drawn in proportion to their share of the cost. That leaves it unbiased, and its
//! price does not grow with the codebook.

use fearless_simd_macros::simd;

use super::pass::{Measurement, Samples, TrainingContext};
use super::problem::wrong_draws;
use crate::channel::{Fading, Sketch};
use crate::feedback::Transition;
use crate::link::{Scorer, Slopes, Viewer};
use crate::matrix::{Matrix, widen};
use crate::schemes::Picker;
use crate::simd::*;

/// Keeps the share of a cost of zero above zero.
const LEAST_COST: f32 = 1e-25;

/// Past the stream of any group of samples.
const WRONG_INDEX_STREAM: u64 = u64::MAX - 1;

/// A pass over some samples.
pub struct PlainPass<'a> {
    pub context: TrainingContext<'a>,
    pub factors: &'a [Matrix],
    pub transition: &'a Transition,
    pub samples: Samples,
    pub with_gradient: bool,
}

impl Kernel for PlainPass<'_> {
    type Output = Measurement;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Measurement {
        let Self {
            context: TrainingContext { problem, channel, set, .. },
            transition,
            samples,
            ..
        } = self;
        let (score, count) = (problem.score(), problem.count());
        let table: Vec<Matrix> = self.factors.iter().map(|factor| problem.whole(factor)).collect();
        let mut fading = Fading::new(simd, channel, problem.antennas, set);
        let mut viewer = Viewer::new(simd, &score, channel, table[0].shape());
        let size = problem.sketch().filter(|_| self.with_gradient);
        let mut sketch = size.map(|size| Sketch::new(simd, size, channel, problem.antennas));
        let rows = size.map_or(viewer.rows, |size| size.rows);
        let mut scorer = Scorer::for_training(simd, &score, &table, rows);
        let noisy = (!problem.feedback.is_clean()).then(|| transition.clone());
        let mut picker = Picker::new(simd, noisy, count, &[]);
        let mut gradient = self.with_gradient.then(|| Gradient {
            slopes: Slopes::new(simd, &score, &table, rows),
            sums: vec![Cx32::ZERO; count * table[0].len()],
            draws: if problem.feedback.is_clean() { 0 } else { wrong_draws(count) },
        });
        let (mut arrivals, mut total) = (zeros(simd, count), 0.0);
        let mut streams =
            Streams::new(simd, samples.key.child(WRONG_INDEX_STREAM).child(samples.first));
        for group in 0..samples.groups as u64 {
            let mut seen = match &mut sketch {
                Some(sketch) => {
                    let mut streams = samples.seek(simd, group, &mut fading);
                    fading.draw_digest(simd, &mut streams, sketch);
                    &sketch.gains
                }
                None => {
                    samples.draw(simd, group, &mut fading);
                    viewer.show(simd, fading.fed_back())
                }
            };
            let mut costs = scorer.score(simd, seen);
            let (sent, mut cost) = picker.pick(simd, costs);
            if channel.decorrelates() || gradient.is_some() {
                transition.row(simd, sent, &mut arrivals);
            }
            if channel.decorrelates() {
                seen = viewer.show(simd, fading.used());
                (costs, cost) = (scorer.score(simd, seen), splat(simd, 0.0));
                for (&arrival, &each) in arrivals.iter().zip(costs) {
                    cost = fma(arrival, each, cost);
                }
            }
            let counted = (samples.count - group * LANES as u64).min(LANES as u64) as usize;
            total += cost.as_slice()[..counted].iter().copied().map(f64::from).sum::<f64>();
            if let Some(gradient) = &mut gradient {
                gradient.add(simd, &mut streams, sent, (&mut arrivals, costs), seen);
            }
        }
        let (rows, columns) = table[0].shape();
        let pull = |sums: &[Cx32]| {
            let whole = Matrix::from_iterator(
                rows,
                columns,
                sums.iter().map(|sum| -widen(*sum) / samples.count as f64),
            );
            problem.free_part(whole)
        };
        let pulls = gradient
            .iter()
            .flat_map(|gradient| gradient.sums.chunks_exact(rows * columns))
            .map(pull);
        Measurement { cost: total / samples.count as f64, pulls: pulls.collect() }
    }
}

/// The sum of each precoder's gradient.
struct Gradient<S: Simd> {
    slopes: Slopes<S>,
    /// By precoder, then by column.
    sums: Vec<Cx32>,
    draws: usize,
}

impl<S: Simd> Gradient<S> {
    /// Adds the gradient for the index `sent`, given each label's probability and cost.
    #[inline(never)]
    #[simd]
    fn add(
        &mut self,
        simd: S,
        streams: &mut Streams<S>,
        sent: Words<S>,
        (arrivals, costs): (&mut [Lanes<S>], &[Lanes<S>]),
        gains: &[ComplexLanes<S>],
    ) {
        let mut intact = splat(simd, 0.0);
        for lane in 0..LANES {
            intact[lane] = std::mem::take(&mut arrivals[sent[lane] as usize][lane]);
        }
        self.add_at(simd, sent, intact, gains);
        if self.draws == 0 {
            return;
        }
        let mut total = splat(simd, 0.0);
        for (share, cost) in arrivals.iter_mut().zip(costs) {
            total = fma(*share, cost.abs() + LEAST_COST, total);
            *share = total;
        }
        let (stride, offset) = (total * (1.0 / self.draws as f32), streams.uniform());
        for draw in 0..self.draws {
            let (reach, mut labels, mut weight) = (stride * (offset + draw as f32), sent, stride);
            for lane in 0..LANES {
                let label =
                    arrivals.partition_point(|sum| sum[lane] <= reach[lane]).min(costs.len() - 1);
                labels[lane] = label as u32;
                weight[lane] /= costs[label][lane].abs() + LEAST_COST;
            }
            self.add_at(simd, labels, weight, gains);
        }
    }

    #[inline(never)]
    #[simd]
    fn add_at(&mut self, simd: S, labels: Words<S>, weight: Lanes<S>, gains: &[ComplexLanes<S>]) {
        let gradient = self.slopes.gradient(simd, labels, weight, gains);
        // Zero forcing has no gradient on a singular channel.
        let sizes = ComplexLanes::power(simd, gradient);
        for lane in (0..LANES).filter(|lane| sizes[*lane].is_finite()) {
            for (sum, entry) in
                self.sums[labels[lane] as usize * gradient.len()..].iter_mut().zip(gradient)
            {
                *sum += entry.lane(lane);
            }
        }
    }
}
