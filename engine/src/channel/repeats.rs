//! Finding samples that are copies of others, or nearly so, which must not fall on both sides of a split.
//!
//! Being close to another sample proves nothing, since any large set of few antennas is crowded.
//! So closeness is compared with what independent draws of the same kind would give.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::fingerprints::folded;
use super::{Part, SetShape, Split, Subset};
use crate::simd::*;

/// The real and the imaginary parts of a sample that is folded into this many entries.
type Sketch = [[f32; SKETCH_SIZE]; 2];
const SKETCH_SIZE: usize = 32;

/// The samples that are looked at, which are picked at random.
const MOST_SKETCHES: usize = 1 << 16;
/// The test samples whose neighbours are counted.
const PROBES: usize = 400;

/// Two samples are alike when they are this much closer than most,
const CLOSENESS: f32 = 0.3;
/// and closer than all but this share of pairs.
const CLOSEST_SHARE: f32 = 0.02;

/// Distances are counted in octaves up to 1. The first holds all that are mostly rounding.
const OCTAVES: usize = 19;
const LEAST_DISTANCE: f32 = 1.0 / (1 << OCTAVES) as f32;

/// How a set repeats itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repeats {
    /// The most rows that lie between near copies which come in runs. See [`Subset::guard`].
    pub guard: usize,
    /// Whether some lie so far apart that no guard keeps them on one side.
    pub are_scattered: bool,
}

/// Looks at a set's samples as they pass.
pub struct RepeatSearch {
    set: Subset,
    rows: Vec<usize>,
    sketches: Vec<Sketch>,
}

/// The squared sine of the angle between two samples, which ignores a common gain and phase.
fn distance([a, b]: &Sketch, [c, d]: &Sketch) -> f32 {
    // Four sums side by side let the compiler use vectors.
    let (mut re, mut im) = ([0.0; 4], [0.0; 4]);
    for first in (0..SKETCH_SIZE).step_by(4) {
        for (lane, at) in (first..first + 4).enumerate() {
            re[lane] += a[at] * c[at] + b[at] * d[at];
            im[lane] += a[at] * d[at] - b[at] * c[at];
        }
    }
    let (re, im) = (re.iter().sum(), im.iter().sum());
    (1.0 - Cx32::new(re, im).norm_sqr()).max(LEAST_DISTANCE)
}

fn quantile(values: &mut [f32], share: f32) -> f32 {
    *values.select_nth_unstable_by((share * values.len() as f32) as usize, f32::total_cmp).1
}

impl RepeatSearch {
    pub fn new(shape: SetShape) -> Self {
        Self { set: Subset::whole(String::new(), shape), rows: Vec::new(), sketches: Vec::new() }
    }

    /// Takes the `sample` at the next `row`.
    pub fn add(&mut self, row: usize, sample: &[Cx32]) {
        if self.set.position(row).is_some_and(|position| position < MOST_SKETCHES) {
            let folded = folded(sample);
            self.sketches.push([folded.map(|z| z.re as f32), folded.map(|z| z.im as f32)]);
            self.rows.push(row);
        }
    }

    /// The distance from each sketch to the one that comes `lag` of its place later.
    fn distances(&self, lag: impl Fn(usize) -> usize) -> impl Iterator<Item = f32> {
        let pairs = self.sketches.iter().enumerate();
        pairs.filter_map(move |(at, one)| Some(distance(one, self.sketches.get(at + lag(at))?)))
    }

    /// Whether each sample is far more like the next than like one from elsewhere.
    fn has_runs(&self) -> bool {
        let count = self.sketches.len();
        let median =
            |lag: &dyn Fn(usize) -> usize| quantile(&mut Vec::from_iter(self.distances(lag)), 0.5);
        count >= 32 && median(&|_| 1) < CLOSENESS * median(&|at| 1 + at * 7919 % (count - 1))
    }

    /// The longest lag at which samples are alike clearly more often than just past any guard. Pairs
    /// from further apart would make runs of independent sets that were saved one after another.
    fn guard(&self) -> usize {
        let (count, SetShape { samples, users, .. }) = (self.sketches.len(), self.set.shape);
        let most = Subset::most_guard(count);
        if most == 0 {
            return 0;
        }
        let past = |turn| self.distances(move |at| most + 1 + (at * 7919 + turn) % most);
        let mut others = Vec::from_iter((0..4).flat_map(past));
        let radius = (CLOSENESS * quantile(&mut others, 0.5)).clamp(
            2.0 * LEAST_DISTANCE,
            quantile(&mut others, CLOSEST_SHARE).max(2.0 * LEAST_DISTANCE),
        );
        let by_chance = others.iter().filter(|other| **other <= radius).count() as f64 / 4.0;
        let is_alike = |lag: &usize| {
            let alike = self.distances(|_| *lag).filter(|one| *one <= radius).count();
            alike as f64 > 2.0 * by_chance + 5.0 * by_chance.sqrt() + 8.0
        };
        let next = |lag: usize| lag + 1 + lag / 16;
        let lags = std::iter::successors(Some(1), |lag| Some(next(*lag)));
        let longest = lags.take_while(|lag| *lag <= most).filter(is_alike).last();
        // Training leaves out whole drops, so a set of few has no room for a guard.
        let room = Subset::most_guard(samples / users) * users;
        longest.map_or(0, |lag| (next(lag) * samples / count - 1).min(room))
    }

    /// Whether test samples have near copies among the training samples, in spite of the `guard`.
    ///
    /// Copies lie in a ball with a nearly empty shell around it, out to twice the angle. Independent
    /// draws fill at least a line, so they leave the ball nearly empty at least as often as the shell.
    fn do_copies_cross(&self, guard: usize, has_runs: bool) -> bool {
        let count = self.sketches.len();
        let side = |part| {
            let subset = Subset { part, split: Split::Blocks, guard, ..self.set.clone() };
            self.rows.iter().map(move |row| subset.position(*row).is_some())
        };
        let is_trained = Vec::from_iter(side(Part::Train));
        let tested =
            Vec::from_iter(side(Part::Test).zip(0..).filter_map(|(is, at)| is.then_some(at)));
        let (probes, mut votes) = (PROBES.min(tested.len()), [[0.0f64; 2]; OCTAVES - 2]);
        let probes = Vec::from_iter((0..probes).map(|at| tested[at * tested.len() / probes]));
        let census = Census { search: self, probes: &probes, is_trained: &is_trained, guard };
        for neighbours in Isa::selected().unwrap_or(Isa::Scalar).run(census) {
            for (octave, votes) in votes.iter_mut().enumerate() {
                // A large crowd is a mode of the distribution, unless it is exact or was saved as a run.
                let most = if octave == 0 || has_runs {
                    count / 2
                } else {
                    (2 * count.isqrt()).min(count / 4)
                };
                let rings = [&neighbours[..=octave], &neighbours[octave + 1..][..2]];
                let all = rings.map(|ring| ring.as_flattened().iter().sum::<usize>());
                for (at, ring) in rings.into_iter().enumerate() {
                    let crosses = ring.iter().any(|[_, trained]| *trained > 0);
                    votes[at] += f64::from(crosses && (4 * all[1 - at]..=most).contains(&all[at]));
                }
            }
        }
        votes
            .into_iter()
            .any(|[ball, shell]| ball > 2.0 * shell && ball - shell >= 4.0 * (ball + shell).sqrt())
    }

    /// What it has found, once every sample has passed.
    pub fn finish(self) -> Option<Repeats> {
        let (guard, has_runs) = (self.guard(), self.has_runs());
        let are_scattered = self.do_copies_cross(guard, has_runs);
        (guard > 0 || has_runs || are_scattered).then_some(Repeats { guard, are_scattered })
    }
}

/// The count of each probe's neighbours beyond the guard: by octave of distance, those not trained on and those that are.
struct Census<'a> {
    search: &'a RepeatSearch,
    probes: &'a [usize],
    is_trained: &'a [bool],
    guard: usize,
}

impl Kernel for Census<'_> {
    type Output = Vec<[[usize; 2]; OCTAVES + 1]>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (RepeatSearch { rows, sketches, .. }, zero) = (self.search, ComplexLanes::zero(simd));
        let mut counts = vec![[[0; 2]; OCTAVES + 1]; self.probes.len()];
        for (probes, counts) in self.probes.chunks(LANES).zip(counts.chunks_mut(LANES)) {
            let mut own = [zero; SKETCH_SIZE];
            for (lane, [re, im]) in probes.iter().map(|probe| sketches[*probe]).enumerate() {
                (0..SKETCH_SIZE).for_each(|at| own[at].set_lane(lane, Cx32::new(re[at], -im[at])));
            }
            for (([re, im], row), is_trained) in sketches.iter().zip(rows).zip(self.is_trained) {
                let mut sums = [zero; 2];
                for at in 0..SKETCH_SIZE {
                    let other = ComplexLanes::splat(simd, Cx32::new(re[at], im[at]));
                    sums[at % 2] = sums[at % 2].plus_product(own[at], other);
                }
                let distances = splat(simd, 1.0) - sums[0].plus(sums[1]).norm_squared();
                let ratios = (distances * LEAST_DISTANCE.recip()).max(1.0).to_array();
                for ((counts, probe), ratio) in counts.iter_mut().zip(probes).zip(ratios) {
                    let octave = (ratio.to_bits() >> 23) as usize - 127;
                    counts[octave][usize::from(*is_trained)] +=
                        usize::from(row.abs_diff(rows[*probe]) > self.guard);
                }
            }
        }
        counts
    }
}

#[cfg(test)]
pub(super) mod tests {
    use rand::RngExt;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::channel::models::Model;
    use crate::matrix::{gaussian, narrow, phasor};

    pub type Samples = Vec<Vec<Cx32>>;

    pub fn whole(samples: &[Vec<Cx32>]) -> Subset {
        let (samples, antennas) = (samples.len(), samples[0].len());
        Subset::whole(String::new(), SetShape::new(samples, 1, 1, antennas))
    }

    pub fn rayleigh(count: usize, size: usize, seed: u64) -> Samples {
        let mut rng = Key::new(seed).scalar_rng();
        (0..count).map(|_| (0..size).map(|_| narrow(gaussian(&mut rng))).collect()).collect()
    }

    pub fn line_of_sight(count: usize, size: usize, seed: u64) -> Samples {
        let mut rng = Key::new(seed).scalar_rng();
        let path = |step: f64| (0..size).map(|at| narrow(phasor(step * at as f64))).collect();
        (0..count).map(|_| path(3.0 * libm::sin(rng.random_range(-1.5..1.5)))).collect()
    }

    fn search(samples: &[Vec<Cx32>]) -> Option<Repeats> {
        let mut search = RepeatSearch::new(whole(samples).shape);
        samples.iter().enumerate().for_each(|(row, sample)| search.add(row, sample));
        search.finish()
    }

    fn drawn(name: &str, count: usize) -> Samples {
        let model = serde_json::json!({"model": name, "panel": [4, 1], "receive_antennas": 2, "azimuth_range_deg": 120,
            "frequencies": 3, "bandwidth_mhz": 10, "delay_spread_ns": 300, "samples": count, "seed": 1});
        let entries =
            serde_json::from_value::<Model>(model).unwrap().generate(&Vec::from_iter(0..count));
        entries.chunks(48).map(Vec::from).collect()
    }

    fn in_runs(originals: Samples, length: usize) -> Samples {
        originals.into_iter().flat_map(|sample| vec![sample; length]).collect()
    }

    fn noisy(level: f32, samples: Samples) -> Samples {
        let noise = rayleigh(samples.len(), samples[0].len(), 2);
        let add = |(sample, noise): (Vec<Cx32>, Vec<Cx32>)| {
            sample.iter().zip(noise).map(|(h, n)| h + n * level).collect()
        };
        samples.into_iter().zip(noise).map(add).collect()
    }

    fn shuffled(mut samples: Samples) -> Samples {
        samples.shuffle(&mut Key::new(3).scalar_rng());
        samples
    }

    #[test]
    fn independent_samples_do_not_repeat_however_crowded() {
        for (count, size) in
            [(2, 4), (40, 2), (130, 3), (20_000, 1), (20_000, 2), (5000, 4), (500, 400)]
        {
            assert_eq!(search(&rayleigh(count, size, 1)), None, "{count} of {size}");
        }
        for (seed, count) in
            (0..).zip([60, 130, 200, 500, 3000].repeat(10).into_iter().chain([90_000]))
        {
            for size in [2, 32] {
                assert_eq!(search(&line_of_sight(count, size, seed)), None, "{count} of {size}");
            }
        }
        let joined = [drawn("cdl-a", 2000), drawn("cdl-d", 2000)].concat();
        let mixed = shuffled([line_of_sight(300, 32, 1), rayleigh(700, 32, 1)].concat());
        for samples in [drawn("cdl-a", 4000), drawn("cdl-d", 4000), joined, mixed] {
            assert_eq!(search(&samples), None);
        }
        let mut sorted = line_of_sight(3000, 8, 1);
        sorted.sort_by(|a, b| a[1].re.total_cmp(&b[1].re));
        assert!(!search(&sorted).unwrap().are_scattered);
    }

    #[test]
    fn runs_get_a_guard_of_about_their_length() {
        for (runs, length, size) in
            [(203, 10, 4), (203, 10, 100), (999, 2, 8), (61, 70, 8), (50_001, 4, 8)]
        {
            let exact = in_runs(rayleigh(runs, size, 1), length);
            for samples in [noisy(0.05, exact.clone()), exact] {
                let Repeats { guard, are_scattered } = search(&samples).unwrap();
                assert!(
                    (length - 1..3 * length).contains(&guard) && !are_scattered,
                    "{guard} for {length}"
                );
            }
        }
    }

    #[test]
    fn runs_cross_the_split_of_too_few_drops_for_a_guard() {
        let samples = in_runs(rayleigh(64, 8, 1), 25);
        let mut search = RepeatSearch::new(SetShape { users: 80, ..whole(&samples).shape });
        samples.iter().enumerate().for_each(|(row, sample)| search.add(row, sample));
        assert_eq!(search.finish(), Some(Repeats { guard: 0, are_scattered: true }));
    }

    #[test]
    fn copies_that_no_guard_holds_back_are_found() {
        for size in [4, 100] {
            let originals = |count| rayleigh(count, size, 1);
            let tiled =
                |count, total| Vec::from_iter(originals(count).into_iter().cycle().take(total));
            let cases = [
                tiled(230, 2000),
                tiled(7, 2000),
                noisy(0.05, tiled(1100, 2200)),
                noisy(0.05, shuffled(in_runs(originals(200), 10))),
                shuffled(tiled(1800, 2000)),
                noisy(0.02, shuffled(tiled(1800, 2000))),
                noisy(0.05, in_runs(originals(7), 300)),
                shuffled(tiled(100_000, 200_000)),
            ];
            for (at, samples) in cases.into_iter().enumerate() {
                assert!(
                    search(&samples).is_some_and(|found| found.are_scattered),
                    "{at} of {size}"
                );
            }
        }
    }
}
