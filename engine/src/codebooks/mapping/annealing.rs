//! Simulated annealing over swaps of two labels, with a fixed amount of work.

use fearless_simd_macros::simd;
use rand::RngExt;

use super::confusions::Confusions;
use super::vectors::Vectors;
use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::simd::*;
use crate::work::stop_if_abandoned;

const TEMPERATURES: usize = 100;

/// The first temperature, over the typical effect of a swap among random labels.
const HEAT: f64 = 0.6;

/// The fall from the first temperature to the last.
const COOLING: f64 = 0.07;

/// Roughly the nanoseconds for all swaps together.
const SEARCH_COST: usize = 200_000_000;

/// The most numbers in all the search's vectors, so that they stay in the processor's cache.
const SKETCH_SIZE: usize = 1 << 19;

/// Finds each index's label.
pub struct Annealing<'a> {
    pub table: &'a Precoders,
    pub unsent: &'a [usize],
    /// A mapping to start from, if it is better than the identity.
    pub gray: Vec<usize>,
    pub feedback: &'a Feedback,
}

impl Kernel for Annealing<'_> {
    type Output = Vec<usize>;

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { table, unsent, gray, feedback } = self;
        let (count, bits) = (table.count(), table.bits());
        let identity: Vec<usize> = (0..count).collect();
        // Keeping one error of a label near tends to keep two near, so large searches skip those.
        let likeliest = Confusions::new(feedback, bits, if count > 64 { 0.7 } else { 1.0 }, 255);
        if count <= 2 || likeliest.patterns.is_empty() {
            return identity;
        }
        let exact = Vectors::new(simd, table);
        let judged =
            Confusions::new(feedback, bits, 1.0, ((1 << 17) / count).max(bits * (bits + 1) / 2));
        let judge =
            |indices: Vec<usize>| (exact.distortion(simd, &indices, unsent, &judged), indices);
        let better = |old: (f64, Vec<usize>), new: (f64, Vec<usize>)| {
            if new.0 < old.0 * (1.0 - 1e-6) { new } else { old }
        };
        let start = better(judge(identity), judge(inverse(&gray)));

        let vectors = exact.sketch(simd, SKETCH_SIZE / LANES / count, unsent);
        let runs = (128 / count).clamp(1, 8);
        let mut rng = Key::new(0).scalar_rng();
        let mut shuffled = start.1.clone();
        (1..count).for_each(|at| shuffled.swap(at, rng.random_range(0..=at as u32) as usize));
        let random = Arrangement::new(simd, &vectors, &likeliest, shuffled);
        let effect = |(a, b)| f64::from(random.gain(simd, a, b).abs());
        let typical = (0..100).map(|_| random.pick(&mut rng)).map(effect).sum::<f64>() / 100.0;
        drop(random);

        let mut best = start.clone();
        for _ in 0..runs {
            let mut arrangement = Arrangement::new(simd, &vectors, &likeliest, start.1.clone());
            for level in 1..=TEMPERATURES {
                stop_if_abandoned();
                let cooled = libm::pow(COOLING, level as f64 / TEMPERATURES as f64);
                let temperature = if level < TEMPERATURES { HEAT * typical * cooled } else { 0.0 };
                arrangement.stir(
                    simd,
                    &mut rng,
                    temperature as f32,
                    SEARCH_COST / runs / TEMPERATURES,
                );
            }
            best = better(best, judge(arrangement.indices));
        }
        inverse(&best.1)
    }
}

fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(from, to)| inverse[*to] = from);
    inverse
}

/// Indices placed on labels, with the sums that price a swap in one pass over two vectors.
struct Arrangement<'a, S: Simd> {
    vectors: &'a Vectors<S>,
    confusions: &'a Confusions,
    /// The index on each label.
    indices: Vec<usize>,
    /// For each label, the weighted sum of the vectors on the labels that it is confused with.
    pulls: Vectors<S>,
}

impl<'a, S: Simd> Arrangement<'a, S> {
    fn new(
        simd: S,
        vectors: &'a Vectors<S>,
        confusions: &'a Confusions,
        indices: Vec<usize>,
    ) -> Self {
        let pulls = Vectors { width: vectors.width, entries: zeros(simd, vectors.entries.len()) };
        let mut arrangement = Self { vectors, confusions, indices, pulls };
        for label in 0..arrangement.indices.len() {
            arrangement.spread(simd, label, vectors.of(arrangement.indices[label]), 1.0);
        }
        arrangement
    }

    /// Updates the pulls for a change of `sign * change` in the vector on `label`.
    #[inline(never)]
    #[simd]
    fn spread(&mut self, _: S, label: usize, change: &[Lanes<S>], sign: f32) {
        for (other, weight) in self.confusions.of(label) {
            for (pull, change) in self.pulls.entries[other * change.len()..].iter_mut().zip(change)
            {
                *pull += *change * (sign * weight);
            }
        }
    }

    /// How much the weighted overlaps rise if two labels trade indices.
    #[inline(never)]
    #[simd]
    fn gain(&self, simd: S, a: usize, b: usize) -> f32 {
        let vectors = self.vectors.of(self.indices[a]).iter().zip(self.vectors.of(self.indices[b]));
        let pulls = self.pulls.of(a).iter().zip(self.pulls.of(b));
        let (mut sum, mutual) = (splat(simd, 0.0), self.confusions.between(a, b));
        for ((on_a, on_b), (pull_a, pull_b)) in vectors.zip(pulls) {
            let change = *on_b - *on_a;
            sum += change * (*pull_a - *pull_b - change * mutual);
        }
        sum.reduce_sum()
    }

    /// Two different labels.
    #[inline(always)]
    fn pick(&self, rng: &mut ScalarRng) -> (usize, usize) {
        let count = self.indices.len() as u32;
        let a = rng.random_range(0..count);
        (a as usize, (a ^ rng.random_range(1..count)) as usize)
    }

    /// Tries swaps at one temperature, 80 a label or as many as fit in about `cost` nanoseconds.
    fn stir(&mut self, simd: S, rng: &mut ScalarRng, temperature: f32, cost: usize) {
        let width = self.vectors.width;
        let mut change = zeros(simd, width);
        let mut spent = 0;
        for _ in 0..80 * self.indices.len() {
            if spent > cost {
                break;
            }
            spent += 20 + 4 * width;
            let (a, b) = self.pick(rng);
            let gain = self.gain(simd, a, b);
            // Most swaps are too bad to be worth a draw.
            if gain <= -10.0 * temperature || gain < temperature * libm::logf(rng.random()) {
                continue;
            }
            spent += self.confusions.patterns.len() * (4 + 3 * width);
            self.swap(simd, a, b, &mut change);
        }
    }

    #[inline(never)]
    #[simd]
    fn swap(&mut self, simd: S, a: usize, b: usize, change: &mut [Lanes<S>]) {
        let vectors = self.vectors.of(self.indices[a]).iter().zip(self.vectors.of(self.indices[b]));
        for (change, (on_a, on_b)) in change.iter_mut().zip(vectors) {
            *change = *on_b - *on_a;
        }
        self.spread(simd, a, change, 1.0);
        self.spread(simd, b, change, -1.0);
        self.indices.swap(a, b);
    }
}
