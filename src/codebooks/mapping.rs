//! Index assignment by simulated annealing.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::RngExt;

use crate::feedback::Feedback;
use crate::link::Precoders;
use crate::matrix::{self, Matrix};
use crate::simd::{Key, ScalarRng};

const TEMPERATURES: usize = 100;

/// The fall from the first temperature to the last.
const COOLING: f64 = 1e-3;

/// The chordal distances between precoders, by rows. For lines, `sqrt(1 - |a^H b|^2)`.
pub fn chordal_distances(precoders: &Precoders) -> Vec<Vec<f64>> {
    let unit = |precoder: &Matrix| matrix::with_power(precoder, 1.0);
    let scaled: Vec<Matrix> = precoders.0.iter().map(unit).collect();
    let norms: Vec<f64> = scaled.iter().map(|p| p.ad_mul(p).norm()).collect();
    let distance = |a: usize, b: usize| {
        let overlap = scaled[a].ad_mul(&scaled[b]).norm_squared() / (norms[a] * norms[b]);
        if a == b { 0.0 } else { (1.0 - overlap).max(0.0).sqrt() }
    };
    (0..scaled.len()).map(|a| (0..scaled.len()).map(|b| distance(a, b)).collect()).collect()
}

/// For beams, the largest `|a^H b|` between two of unit norm.
pub fn coherence(beams: &Precoders) -> f64 {
    let pairs =
        beams.0.iter().enumerate().flat_map(|(at, a)| beams.0[..at].iter().map(move |b| a.dotc(b)));
    pairs.map(|product| product.norm_sqr()).fold(0.0, f64::max).sqrt() / beams.dimension() as f64
}

/// The bits to send for each index, chosen to lower the mean chordal distance between the
/// precoder asked for and the one used. The identity is kept unless another mapping is better.
pub fn anneal(
    precoders: &Precoders,
    _fields: &[usize],
    feedback: &Feedback,
    abandon: &AtomicBool,
) -> Option<Vec<usize>> {
    let count = precoders.count();
    let patterns = feedback.patterns(precoders.bits()).unwrap_or_default();
    let p = |a: usize, b: usize| {
        if let Feedback::Matrix { matrix } = feedback { matrix[a][b] } else { patterns[a ^ b] }
    };
    let costs = Costs {
        distances: chordal_distances(precoders),
        confusions: (0..count).map(|a| (0..count).map(|b| p(a, b) + p(b, a)).collect()).collect(),
    };
    let mut rng = Key::new(0).scalar_rng();
    let mut best: Vec<usize> = (0..count).collect();
    for _ in 0..(256 / count).min(8) {
        let mapping = costs.cool(&mut rng, abandon)?;
        if costs.total(&mapping) < costs.total(&best) * (1.0 - 1e-9) {
            best = mapping;
        }
    }
    Some(best)
}

struct Costs {
    /// Between indices.
    distances: Vec<Vec<f64>>,
    /// Between labels, in either direction.
    confusions: Vec<Vec<f64>>,
}

impl Costs {
    fn total(&self, mapping: &[usize]) -> f64 {
        let of_index = |(row, &label): (&Vec<f64>, &usize)| {
            row.iter()
                .zip(mapping)
                .map(|(d, other)| d * self.confusions[label][*other])
                .sum::<f64>()
        };
        self.distances.iter().zip(mapping).map(of_index).sum()
    }

    /// Half the change in the total if indices `a` and `b` trade labels.
    fn swap_change(&self, mapping: &[usize], a: usize, b: usize) -> f64 {
        let (of_a, of_b) = (&self.confusions[mapping[a]], &self.confusions[mapping[b]]);
        let others = mapping.iter().enumerate().filter(|(other, _)| *other != a && *other != b);
        let change = |(other, &label): (usize, &usize)| {
            (self.distances[a][other] - self.distances[b][other]) * (of_b[label] - of_a[label])
        };
        others.map(change).sum()
    }

    fn cool(&self, rng: &mut ScalarRng, abandon: &AtomicBool) -> Option<Vec<usize>> {
        let count = self.distances.len();
        let mut mapping: Vec<usize> = (0..count).collect();
        let pick = |rng: &mut ScalarRng| {
            let a = rng.random_range(0..count as u32);
            (a as usize, (a ^ rng.random_range(1..count as u32)) as usize)
        };
        let typical =
            (0..100).map(|_| pick(rng)).map(|(a, b)| self.swap_change(&mapping, a, b).abs());
        let first = typical.sum::<f64>() / 100.0;
        for level in 0..TEMPERATURES {
            if abandon.load(Ordering::Relaxed) {
                return None;
            }
            let temperature = first * libm::pow(COOLING, level as f64 / TEMPERATURES as f64);
            for _ in 0..40 * count {
                let (a, b) = pick(rng);
                let allowed = -temperature * libm::log(1.0 - rng.random::<f64>());
                if self.swap_change(&mapping, a, b) < allowed {
                    mapping.swap(a, b);
                }
            }
        }
        Some(mapping)
    }
}
