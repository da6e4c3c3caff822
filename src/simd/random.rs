//! Keyed random streams: xoshiro128++ in each lane, and Gaussians by Box and Muller's method.

use fearless_simd::i32x16;
use fearless_simd_macros::simd;
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

use super::math::{cos_sin_quarter_turns, neg_ln_scaled};
use super::*;

/// The generator for scalar draws. It is a named one because `StdRng` may change between releases.
pub type ScalarRng = rand_xoshiro::Xoshiro256PlusPlus;

/// The address of a random stream: a seed and a path below it, hashed together.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Key(u64);

impl Key {
    /// The root of a seed's streams.
    pub fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed).next_u64())
    }

    /// The `index`-th stream below this one.
    pub fn child(self, index: u64) -> Self {
        Self::new(self.0.rotate_left(17) ^ Self::new(index).0)
    }

    /// A scalar generator, independent of the lanes' streams under the same key.
    pub fn scalar_rng(self) -> ScalarRng {
        ScalarRng::seed_from_u64(self.child(u64::MAX).0)
    }
}

/// Sixteen independent generators.
#[derive(Clone, Copy)]
pub struct Streams<S: Simd>([Words<S>; 4]);

impl<S: Simd> Streams<S> {
    /// The streams at `key`.
    #[inline(always)]
    pub fn new(simd: S, key: Key) -> Self {
        let mut seeder = SplitMix64::seed_from_u64(key.0);
        let mut state = [Words::splat(simd, 0); 4];
        for word in &mut state {
            for lane in 0..LANES {
                word[lane] = seeder.next_u32();
            }
        }
        Self(state)
    }

    /// 32 random bits a lane.
    #[inline(always)]
    pub fn words(&mut self) -> Words<S> {
        let [a, b, c, d] = self.0;
        let (c, d) = (c ^ a, d ^ b);
        let output = rotate_left(a + self.0[3], 7) + a;
        self.0 = [a ^ d, b ^ c, c ^ (b << 9), rotate_left(d, 11)];
        output
    }

    /// Uniform on [0, 1), in steps of 2^-24.
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes<S> {
        signed_to_float(self.words() >> 8) * (1.0 / 16_777_216.0)
    }

    /// Fills `samples` with draws of CN(0, 1).
    ///
    /// The radius comes from 31 bits, so the power stops at 32 ln 2 and a real part at 6.66
    /// standard deviations. The angle comes from 16 bits.
    #[inline(never)]
    #[simd]
    pub fn fill_gaussian(&mut self, _: S, samples: &mut [ComplexLanes<S>]) {
        // Short loops in turn run faster than one long one: their iterations overlap in the core.
        let mut streams = *self;
        let (pairs, odd) = samples.as_chunks_mut();
        for [first, second] in pairs {
            (first.re, second.re) = (streams.words().bitcast(), streams.words().bitcast());
            let angles = streams.words();
            (first.im, second.im) = (angles.bitcast(), (angles << 16u32).bitcast());
        }
        for sample in odd {
            (sample.re, sample.im) = (streams.words().bitcast(), streams.words().bitcast());
        }
        *self = streams;
        for sample in samples.iter_mut() {
            sample.re = power(sample.re.bitcast());
        }
        for sample in samples {
            *sample = with_angle(sample.re, sample.im.bitcast());
        }
    }
}

/// An exponential variable of mean 1, from the upper 31 bits.
#[inline(always)]
fn power<S: Simd>(word: Words<S>) -> Lanes<S> {
    neg_ln_scaled(signed_to_float(word >> 1) + 0.5, 31)
}

/// The top bit of `angle` picks a half circle, and the bits below it a place there.
#[inline(always)]
fn with_angle<S: Simd>(power: Lanes<S>, angle: Words<S>) -> ComplexLanes<S> {
    let radius = (power.sqrt().bitcast::<Words<S>>() ^ (angle & (1 << 31))).bitcast();
    let (re, im) = cos_sin_quarter_turns(signed_to_float(angle + angle) * (1.0 / 2_147_483_648.0));
    ComplexLanes { re, im }.scaled(radius)
}

#[inline(always)]
fn rotate_left<S: Simd>(word: Words<S>, bits: u32) -> Words<S> {
    (word << bits) | (word >> (32 - bits))
}

#[inline(always)]
fn signed_to_float<S: Simd>(word: Words<S>) -> Lanes<S> {
    word.bitcast::<i32x16<S>>().to_float()
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;
    use rand_xoshiro::Xoshiro128PlusPlus;

    use super::*;

    struct Draw<F>(usize, F);

    impl<F: FnMut(Cx32)> Kernel for Draw<F> {
        type Output = ();

        fn run<S: Simd>(mut self, simd: S) {
            let mut streams = Streams::new(simd, Key::new(11));
            let mut samples = ComplexLanes::zeros(simd, 64);
            for _ in 0..self.0 / (64 * LANES) {
                streams.fill_gaussian(simd, &mut samples);
                for sample in &samples {
                    (0..LANES).for_each(|lane| self.1(sample.lane(lane)));
                }
            }
        }
    }

    #[test]
    fn each_lane_is_xoshiro128_plus_plus() {
        let mut streams = Streams::new(Fallback::new(), Key::new(5));
        let seed: Vec<u8> = streams.0.iter().flat_map(|word| word[9].to_le_bytes()).collect();
        let mut reference = Xoshiro128PlusPlus::from_seed(seed.try_into().unwrap());
        for _ in 0..1000 {
            assert_eq!(streams.words()[9], reference.next_u32());
        }
    }

    #[test]
    fn keys_on_different_paths_differ() {
        let mut seen = std::collections::HashSet::new();
        for path in 0..40 * 40 * 40 {
            assert!(seen.insert(Key::new(path % 40).child(path / 40 % 40).child(path / 1600).0));
        }
    }

    #[test]
    fn gaussians_have_the_right_moments_and_tails() {
        const COUNT: usize = 1 << 26;
        let mut moments = [0.0; 7];
        let mut beyond = [0.0; 7];
        let mut fades = 0.0;
        let mut previous = 0.0;
        Isa::selected().unwrap().run(Draw(COUNT, |z: Cx32| {
            let (x, y) = (f64::from(z.re) * 2f64.sqrt(), f64::from(z.im) * 2f64.sqrt());
            let terms = [x, y, x * x, y * y, x * y, x * x * x * x, x * previous];
            moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            beyond[x.abs() as usize] += 1.0;
            beyond[y.abs() as usize] += 1.0;
            fades += f64::from(z.norm_sqr() < 1e-5);
            previous = x;
        }));
        let count = COUNT as f64;
        let mean_and_variance =
            [(0.0, 1.0), (0.0, 1.0), (1.0, 2.0), (1.0, 2.0), (0.0, 1.0), (3.0, 96.0), (0.0, 1.0)];
        for (sum, (mean, variance)) in moments.iter().zip(mean_and_variance) {
            assert!((sum / count - mean).abs() < 4.0 * (variance / count).sqrt(), "{moments:?}");
        }
        for sigmas in 1..=5 {
            let expected = 2.0 * count * libm::erfc(sigmas as f64 / 2f64.sqrt());
            let seen: f64 = beyond[sigmas..].iter().sum();
            assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "{sigmas}: {seen} {expected}");
        }
        assert!((fades - 1e-5 * count).abs() < 4.0 * (1e-5 * count).sqrt());
    }

    #[test]
    fn the_radius_is_finite_at_both_ends() {
        let radius = |word| power(Words::splat(Fallback::new(), word))[0].sqrt();
        assert!((radius(0) * 2f32.sqrt() - 6.6604).abs() < 1e-3);
        assert_eq!(radius(u32::MAX), 0.0);
    }

    #[test]
    fn every_instruction_set_draws_the_same_bits() {
        let draw = |isa: Isa| {
            let mut samples = Vec::new();
            isa.run(Draw(1 << 16, |z: Cx32| samples.push((z.re.to_bits(), z.im.to_bits()))));
            samples
        };
        for isa in Isa::available() {
            assert!(draw(isa) == draw(Isa::Scalar), "{}", isa.name());
        }
    }
}
