//! Finding samples that are copies of others, or nearly so. They fall on both sides of a random split.
//!
//! Being close to another sample proves nothing, since any large set of few antennas is crowded.
//! So closeness is compared with what independent draws of the same kind would give.

use std::hash::{DefaultHasher, Hasher};

use serde::{Deserialize, Serialize};

use super::Part;
use crate::simd::Cx32;

/// Each sample is folded into this many entries with random signs, which roughly keeps angles.
const SKETCH_SIZE: usize = 32;
type Sketch = [Cx32; SKETCH_SIZE];

/// Near copies are looked for among this many of the first samples.
const MOST_SKETCHES: usize = 1 << 16;
/// Exact ones are counted among about this many, which are picked by their content.
const MOST_HASHES: usize = 1 << 18;
/// The samples whose neighbours are found.
const PROBES: usize = 128;

/// The least share of exact copies that matters.
const LEAST_COPIES: f64 = 0.02;
/// Successive samples are alike when they are this much closer than others.
const RUN_CLOSENESS: f32 = 0.3;
/// The most near copies of one sample that are looked for.
const NEIGHBOURS: usize = 63;
/// A mean step of this size is over five standard deviations past any that independent draws give.
const LEAST_JUMP: f32 = 3.0;
/// Under this, a distance is mostly rounding.
const LEAST_DISTANCE: f32 = 1e-6;

/// How a set repeats itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repeats {
    /// The share of the samples that are exact copies of earlier ones, if that is what was found.
    pub exact_share: Option<f64>,
    /// Whether they follow one another, so that the set's tail has hardly any of the rest.
    pub are_in_runs: bool,
}

/// Looks at a set's samples as they pass.
pub struct RepeatSearch {
    samples: usize,
    seen: usize,
    /// Of unit norm.
    sketches: Vec<Sketch>,
    /// With their rows.
    hashes: Vec<(u64, usize)>,
}

/// The squared sine of the angle between two samples, which ignores a common gain and phase.
fn distance(a: &Sketch, b: &Sketch) -> f32 {
    (1.0 - a.iter().zip(b).map(|(a, b)| a.conj() * b).sum::<Cx32>().norm_sqr()).max(LEAST_DISTANCE)
}

fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}

impl RepeatSearch {
    /// For a set of this many `samples`.
    pub fn new(samples: usize) -> Self {
        Self { samples, seen: 0, sketches: Vec::new(), hashes: Vec::new() }
    }

    /// Takes the next sample.
    pub fn add(&mut self, sample: &[Cx32]) {
        let (mut sketch, mut hasher) = ([Cx32::ZERO; SKETCH_SIZE], DefaultHasher::new());
        for (at, entry) in sample.iter().enumerate() {
            let mixed = (at as u32).wrapping_mul(0x9E37_79B9);
            let is_negated = (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B) >> 31 == 1;
            sketch[at % SKETCH_SIZE] += if is_negated { -entry } else { *entry };
        }
        sketch.iter().for_each(|entry| {
            hasher.write_u64(u64::from(entry.re.to_bits()) << 32 | u64::from(entry.im.to_bits()))
        });
        if hasher.finish().is_multiple_of(self.samples.div_ceil(MOST_HASHES) as u64)
            && self.hashes.len() < 2 * MOST_HASHES
        {
            self.hashes.push((hasher.finish(), self.seen));
        }
        if self.seen < MOST_SKETCHES {
            let norm = sketch
                .iter()
                .map(|entry| f64::from(entry.re).powi(2) + f64::from(entry.im).powi(2))
                .sum::<f64>()
                .sqrt();
            self.sketches.push(sketch.map(|entry| entry / (norm as f32).max(f32::MIN_POSITIVE)));
        }
        self.seen += 1;
    }

    /// The share of exact copies, and whether much of the set's tail is copied from before it.
    fn exact_copies(&mut self) -> (f64, bool) {
        self.hashes.sort_unstable();
        let (tail, families) =
            (Part::Train.places(self.samples).len(), self.hashes.chunk_by(|a, b| a.0 == b.0));
        let in_tail =
            |family: &[(u64, usize)]| family.iter().filter(|(_, row)| *row >= tail).count();
        let leaked: usize = families.clone().filter(|family| family[0].1 < tail).map(in_tail).sum();
        (
            1.0 - families.count() as f64 / self.hashes.len() as f64,
            10 * leaked > in_tail(&self.hashes),
        )
    }

    /// Whether each sample is far more like the next than like one from elsewhere.
    fn has_runs(&self) -> bool {
        let count = self.sketches.len();
        let pairs = |other: &dyn Fn(usize) -> usize| {
            (1..count).map(|at| distance(&self.sketches[at], &self.sketches[other(at)])).collect()
        };
        count >= 32
            && median(pairs(&|at| at - 1))
                < RUN_CLOSENESS * median(pairs(&|at| (at + 1 + at * 7919 % (count - 1)) % count))
    }

    /// Whether the distances to a sample's neighbours jump, as they do where its copies run out.
    ///
    /// Among independent draws that fill `n` dimensions, the step `k ln(d[k+1] / d[k])` from the
    /// `k`-th neighbour to the next is exponential with the mean `2 / n`, which is at most 2.
    fn has_near_copies(&self) -> bool {
        let count = self.sketches.len();
        if count < PROBES {
            return false;
        }
        let mut mean_steps = [0.0; NEIGHBOURS];
        for probe in (0..PROBES).map(|at| at * count / PROBES) {
            let mut distances: Vec<f32> =
                self.sketches.iter().map(|other| distance(&self.sketches[probe], other)).collect();
            // The probe itself comes first.
            let nearest = distances.select_nth_unstable_by(NEIGHBOURS + 1, f32::total_cmp).0;
            nearest.sort_by(f32::total_cmp);
            for k in 1..NEIGHBOURS {
                mean_steps[k] += k as f32 * libm::logf(nearest[k + 1] / nearest[k]) / PROBES as f32;
            }
        }
        mean_steps.iter().any(|step| *step > LEAST_JUMP)
    }

    /// What it has found, once every sample has passed.
    pub fn finish(mut self) -> Option<Repeats> {
        let ((share, is_tail_copied), has_runs) = (self.exact_copies(), self.has_runs());
        let exact_share = Some(share).filter(|share| *share >= LEAST_COPIES);
        (exact_share.is_some() || has_runs || self.has_near_copies())
            .then_some(Repeats { exact_share, are_in_runs: has_runs && !is_tail_copied })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::channel::models::Model;
    use crate::matrix::{gaussian, narrow, phasor};
    use crate::simd::Key;

    fn search(samples: &[Vec<Cx32>]) -> Option<Repeats> {
        let mut search = RepeatSearch::new(samples.len());
        samples.iter().for_each(|sample| search.add(sample));
        search.finish()
    }

    fn rayleigh(count: usize, size: usize, seed: u64) -> Vec<Vec<Cx32>> {
        let mut rng = Key::new(seed).scalar_rng();
        (0..count).map(|_| (0..size).map(|_| narrow(gaussian(&mut rng))).collect()).collect()
    }

    #[test]
    fn independent_samples_do_not_repeat_however_crowded() {
        for (count, size) in
            [(2, 4), (40, 2), (130, 3), (20_000, 1), (20_000, 2), (5000, 4), (500, 400)]
        {
            assert_eq!(search(&rayleigh(count, size, 1)), None, "{count} of {size}");
        }
        let mut rng = Key::new(2).scalar_rng();
        for count in [200, 3000, 60_000] {
            let path = |step: f64| (0..8).map(|at| narrow(phasor(step * f64::from(at)))).collect();
            assert_eq!(
                search(&Vec::from_iter((0..count).map(|_| path(rng.random_range(-3.0..3.0))))),
                None,
                "{count}"
            );
        }
        for name in ["cdl-a", "cdl-d"] {
            let model = serde_json::json!({"model": name, "panel": [4, 1], "receive_antennas": 2, "azimuth_range_deg": 120,
                "frequencies": 3, "bandwidth_mhz": 10, "delay_spread_ns": 300, "samples": 4000, "seed": 1});
            let entries =
                serde_json::from_value::<Model>(model).unwrap().generate(&Vec::from_iter(0..4000));
            assert_eq!(search(&Vec::from_iter(entries.chunks(48).map(Vec::from))), None, "{name}");
        }
    }

    #[test]
    fn copies_are_found_wherever_they_lie() {
        for size in [4, 100] {
            let originals = rayleigh(200, size, 1);
            let in_runs: Vec<_> =
                originals.iter().flat_map(|sample| vec![sample.clone(); 10]).collect();
            let tiled: Vec<_> = originals.iter().cycle().take(2000).cloned().collect();
            let add = |(sample, noise): (&Vec<Cx32>, Vec<Cx32>)| {
                Vec::from_iter(sample.iter().zip(noise).map(|(h, n)| h + n * 0.05))
            };
            let noisy: Vec<_> = in_runs.iter().zip(rayleigh(2000, size, 2)).map(add).collect();
            let mut shuffled = noisy.clone();
            shuffled.shuffle(&mut Key::new(3).scalar_rng());
            let cases = [
                (in_runs, Some(0.9), true),
                (tiled, Some(0.9), false),
                (noisy, None, true),
                (shuffled, None, false),
            ];
            for (samples, exact_share, are_in_runs) in cases {
                assert_eq!(search(&samples), Some(Repeats { exact_share, are_in_runs }));
            }
        }
    }
}
