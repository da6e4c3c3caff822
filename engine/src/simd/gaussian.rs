//! Complex Gaussian samples, by Box and Muller's method.
//!
//! A sample takes a word for its radius and half circle, and half a word for its place there. The
//! power stops at 32 ln 2, so a real part stops at 6.66 standard deviations. Most of a simulation
//! is spent here, and its time goes by the count of vector operations, so every scale is folded
//! into the polynomials.

use fearless_simd_macros::simd;

use super::math::{COS, SIN_OVER_X, polynomials, scaled};
use super::random::advance;
use super::*;

/// Every request is drawn as a multiple of this many samples, whatever the instruction set.
const GROUP: usize = 4;

/// A pool holds at least this many samples, so that starting the generator costs little.
const LEAST_POOL: usize = 64;

const SIGN: u32 = 1 << 31;
const MANTISSA: u32 = (1 << 23) - 1;

/// `sqrt(ln 2 / 2^23)`, which takes [`radii`] to the radii of CN(0, 1).
const RADIUS_UNIT: f64 = 2.874_536_187_782e-4;

/// One register of floats, and of words. AVX2 has too few registers to work on all lanes at once.
type Floats<S> = <S as Simd>::f32s;
type Ints<S> = <S as Simd>::u32s;

/// The random part of `N` samples: each one's [`depth`], and its angle.
type Draws<S, const N: usize> = ([Ints<S>; N], [Ints<S>; N]);

impl<S: Simd> Streams<S> {
    /// Fills `samples` with draws of CN(0, 1). For a few at a time, a [`GaussianPool`] is faster.
    #[inline(always)]
    pub fn fill_gaussian(&mut self, simd: S, samples: &mut [ComplexLanes<S>]) {
        let (whole, rest) = samples.split_at_mut(samples.len() / GROUP * GROUP);
        self.fill_groups(simd, whole);
        if !rest.is_empty() {
            let mut group = [ComplexLanes::zero(simd); GROUP];
            self.fill_groups(simd, &mut group);
            rest.copy_from_slice(&group[..rest.len()]);
        }
    }

    #[inline(never)]
    #[simd]
    fn fill_groups(&mut self, simd: S, samples: &mut [ComplexLanes<S>]) {
        // A vector in memory makes the compiler align the stack. Otherwise a spilled register may
        // straddle two pages, which costs a link an eighth of its speed.
        std::hint::black_box(&splat(simd, 0.0));
        let width = Floats::<S>::LEN;
        for first in (0..LANES / width).map(|part| part * width) {
            let mut state = [Ints::<S>::splat(simd, 0); 4];
            for (word, lanes) in state.iter_mut().zip(&self.0) {
                *word = Ints::<S>::from_slice(simd, &lanes.as_slice()[first..][..width]);
            }
            // The size of a step does not change the numbers.
            if const { Floats::<S>::LEN == LANES } {
                fill_drawing_ahead::<S, 2>(&mut state, samples, first);
            } else {
                fill_drawing_ahead::<S, GROUP>(&mut state, samples, first);
            }
            for (word, lanes) in state.iter().zip(&mut self.0) {
                word.store_slice(&mut lanes.as_mut_slice()[first..][..width]);
            }
        }
    }
}

/// Draws the next `N` samples' words while these wait for their square roots.
#[inline(always)]
fn fill_drawing_ahead<S: Simd, const N: usize>(
    state: &mut [Ints<S>; 4],
    samples: &mut [ComplexLanes<S>],
    first: usize,
) {
    let Some((last, steps)) = samples.as_chunks_mut::<N>().0.split_last_mut() else { return };
    let mut draws = draw::<S, N>(state);
    for step in steps {
        let radii = radii::<S, N>(draws.0);
        let current = std::mem::replace(&mut draws, draw::<S, N>(state));
        place(radii, current, step, first);
    }
    place(radii::<S, N>(draws.0), draws, last, first);
}

#[inline(always)]
fn draw<S: Simd, const N: usize>(state: &mut [Ints<S>; 4]) -> Draws<S, N> {
    let (mut depths, mut angles) = ([state[0]; N], [state[0]; N]);
    for pair in 0..N / 2 {
        depths[2 * pair] = depth::<S>(plain_word::<S>(state));
        depths[2 * pair + 1] = depth::<S>(plain_word::<S>(state));
        angles[2 * pair] = plain_word::<S>(state);
        angles[2 * pair + 1] = angles[2 * pair] << 16;
    }
    (depths, angles)
}

/// The output of xoshiro128+. Its lowest bits are weak, and here they are the least significant.
#[inline(always)]
fn plain_word<S: Simd>(state: &mut [Ints<S>; 4]) -> Ints<S> {
    let word = state[0] + state[3];
    advance(state);
    word
}

/// A random sign bit, over the count of floats between 1 and a uniform `u` of 31 bits. For
/// `u = 2^-n (1 - g / 2)` with `g` in [0, 1), that count is `2^23 (n + g)`.
#[inline(always)]
fn depth<S: Simd>(word: Ints<S>) -> Ints<S> {
    let one = Ints::<S>::splat(word.token(), 2_147_483_648_f32.to_bits());
    one - (to_float::<S>(word) + 0.5).bitcast::<Ints<S>>()
}

/// `sqrt(-2^23 log2 u)` for each [`depth`].
#[inline(always)]
fn radii<S: Simd, const N: usize>(depths: [Ints<S>; N]) -> [Floats<S>; N] {
    /// `-log2(1 - g / 2) / g - 1`, to 1e-6 of the logarithm.
    const CORRECTION: [f32; 7] = scaled(
        [-0.27865177, 0.18027079, 0.06111816, 0.01690948, 0.023567602, -0.014380136, 0.011164917],
        8_388_608.0,
    );
    let mut fractions = [Floats::<S>::splat(depths[0].token(), 0.0); N];
    for at in 0..N {
        fractions[at] = ((depths[at] & MANTISSA) | 1_f32.to_bits()).bitcast::<Floats<S>>() - 1.0;
    }
    let mut radii = polynomials(fractions, CORRECTION);
    for at in 0..N {
        radii[at] = fma(radii[at], fractions[at], to_float::<S>(depths[at] & !SIGN)).sqrt();
    }
    radii
}

/// Turns each radius by its angle, and stores it in the lanes of `samples` from `first` on.
#[inline(always)]
fn place<S: Simd, const N: usize>(
    radii: [Floats<S>; N],
    (depths, angles): Draws<S, N>,
    samples: &mut [ComplexLanes<S>; N],
    first: usize,
) {
    let (mut turns, mut squares) = (radii, radii);
    for at in 0..N {
        turns[at] = to_float::<S>(angles[at]) * (1.0 / 2_147_483_648.0);
        squares[at] = turns[at] * turns[at];
    }
    let cos = polynomials(squares, const { scaled(COS, RADIUS_UNIT) });
    let sin = polynomials(squares, const { scaled(SIN_OVER_X, RADIUS_UNIT) });
    let lanes = first..first + Floats::<S>::LEN;
    for (at, sample) in samples.iter_mut().enumerate() {
        let radius: Floats<S> = (radii[at].bitcast::<Ints<S>>() ^ (depths[at] & SIGN)).bitcast();
        (cos[at] * radius).store_slice(&mut sample.re.as_mut_slice()[lanes.clone()]);
        (sin[at] * turns[at] * radius).store_slice(&mut sample.im.as_mut_slice()[lanes.clone()]);
    }
}

#[inline(always)]
fn to_float<S: Simd>(word: Ints<S>) -> Floats<S> {
    word.bitcast::<S::i32s>().to_float()
}

/// Draws of CN(0, 1), made many at a time and handed out in blocks of one size.
pub struct GaussianPool<S: Simd> {
    samples: Vec<ComplexLanes<S>>,
    block: usize,
    capacity: usize,
    /// The blocks already handed out.
    taken: usize,
}

impl<S: Simd> GaussianPool<S> {
    /// An empty pool for blocks of `block` samples.
    pub fn new(simd: S, block: usize) -> Self {
        let capacity =
            LEAST_POOL.div_ceil(block).next_multiple_of(GROUP >> block.trailing_zeros().min(2));
        Self {
            samples: ComplexLanes::zeros(simd, capacity * block),
            block,
            capacity,
            taken: capacity,
        }
    }

    /// Fresh blocks: at least one, and at most `wanted`. Returns their count too.
    #[inline(always)]
    pub fn take(
        &mut self,
        simd: S,
        streams: &mut Streams<S>,
        wanted: usize,
    ) -> (&[ComplexLanes<S>], usize) {
        if self.taken == self.capacity {
            streams.fill_groups(simd, &mut self.samples);
            self.taken = 0;
        }
        let (first, count) = (self.taken, wanted.min(self.capacity - self.taken));
        self.taken += count;
        (&self.samples[first * self.block..][..count * self.block], count)
    }

    /// The last block handed out.
    #[inline(always)]
    pub fn last_block(&self) -> &[ComplexLanes<S>] {
        &self.samples[(self.taken - 1) * self.block..][..self.block]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// Draws this many samples, in requests of this size.
    struct Draw<F>(usize, usize, F);

    impl<F: FnMut(Cx32)> Kernel for Draw<F> {
        type Output = ();

        fn run<S: Simd>(mut self, simd: S) {
            let mut streams = Streams::new(simd, Key::new(11));
            let mut samples = ComplexLanes::zeros(simd, self.1);
            for _ in 0..self.0 / (self.1 * LANES) {
                streams.fill_gaussian(simd, &mut samples);
                for lane in 0..LANES {
                    samples.iter().for_each(|sample| self.2(sample.lane(lane)));
                }
            }
        }
    }

    #[test]
    fn samples_have_the_right_moments_and_tails() {
        const COUNT: usize = 1 << 26;
        let mut moments = [0.0; 10];
        let mut beyond = [0.0; 7];
        let mut fades = 0.0;
        let mut last = (0.0, 0.0);
        Isa::selected().unwrap().run(Draw(COUNT, 64, |z: Cx32| {
            let (x, y) = (f64::from(z.re) * 2f64.sqrt(), f64::from(z.im) * 2f64.sqrt());
            let (xx, yy) = (x * x, y * y);
            // Neighbours in a lane share the word of their angles.
            let terms = [
                x,
                y,
                xx,
                yy,
                x * y,
                xx * xx,
                x * last.0,
                y * last.1,
                x * last.1,
                xx * last.0 * last.0,
            ];
            moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            beyond[x.abs() as usize] += 1.0;
            beyond[y.abs() as usize] += 1.0;
            fades += f64::from(z.norm_sqr() < 1e-5);
            last = (x, y);
        }));
        let count = COUNT as f64;
        let means = [0.0, 0.0, 1.0, 1.0, 0.0, 3.0, 0.0, 0.0, 0.0, 1.0];
        let variances = [1.0, 1.0, 2.0, 2.0, 1.0, 96.0, 1.0, 1.0, 1.0, 12.0];
        for (sum, (mean, variance)) in moments.iter().zip(means.into_iter().zip(variances)) {
            assert!((sum / count - mean).abs() < 4.0 * (variance / count).sqrt(), "{moments:?}");
        }
        for sigmas in 1..=5 {
            let expected = 2.0 * count * libm::erfc(sigmas as f64 / 2f64.sqrt());
            let seen: f64 = beyond[sigmas..].iter().sum();
            assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "{sigmas}: {seen} {expected}");
        }
        assert!((fades - 1e-5 * count).abs() < 4.0 * (1e-5 * count).sqrt());
    }

    fn power(word: i32) -> f64 {
        let depth = depth::<Scalar>(Ints::<Scalar>::splat(scalar(), word as u32));
        (f64::from(radii::<Scalar, 1>([depth])[0][0]) * RADIUS_UNIT).powi(2)
    }

    #[test]
    fn the_power_keeps_its_relative_precision_to_both_ends() {
        let near_one = (0..2000).map(|step| i32::MAX - 128 * step);
        for word in (0..2000).chain((0..i32::MAX).step_by(9973)).chain(near_one) {
            for word in [word, !word] {
                let exact = -(f64::from(word as f32 + 0.5).abs() / 2f64.powi(31)).ln();
                assert!((power(word) - exact).abs() <= 1.5e-6 * exact, "{word}");
            }
        }
        assert!(((2.0 * power(0)).sqrt() - 6.6604).abs() < 1e-3);
        assert_eq!((power(i32::MAX), power(i32::MIN)), (0.0, 0.0));
    }

    #[test]
    fn every_angle_is_precise() {
        let (simd, mut sample) = (scalar(), [ComplexLanes::zero(scalar())]);
        for angle in i16::MIN..=i16::MAX {
            let word = Ints::<Scalar>::splat(simd, (i32::from(angle) << 16) as u32);
            let radius = Floats::<Scalar>::splat(simd, 4096.0);
            place([radius], ([Ints::<Scalar>::splat(simd, SIGN)], [word]), &mut sample, 0);
            let (sin, cos) = (PI * f64::from(angle) / 65_536.0).sin_cos();
            for (part, exact) in [(sample[0].re, cos), (sample[0].im, sin)] {
                assert!(
                    (f64::from(part[0]) / 4096.0 / RADIUS_UNIT + exact).abs() < 1e-6,
                    "{angle}"
                );
            }
        }
    }

    #[test]
    fn every_instruction_set_draws_the_same_bits() {
        for size in [1, 3, 4, 6, 64] {
            let draw = |isa: Isa| {
                let mut bits = Vec::new();
                isa.run(Draw(1 << 14, size, |z: Cx32| bits.push((z.re.to_bits(), z.im.to_bits()))));
                bits
            };
            crate::testing::on_every_isa(size, draw);
        }
    }

    #[test]
    fn a_pool_hands_out_each_sample_once() {
        let simd = scalar();
        for block in [1, 3, 6, 65] {
            let mut streams = Streams::new(simd, Key::new(2));
            let mut all = ComplexLanes::zeros(simd, 200 * block);
            { streams }.fill_gaussian(simd, &mut all);
            let (mut pool, mut taken) = (GaussianPool::new(simd, block), Vec::new());
            while taken.len() < all.len() {
                let (samples, count) = pool.take(simd, &mut streams, 5);
                assert!((1..=5).contains(&count) && samples.len() == count * block);
                taken.extend(samples.iter().map(|sample| sample.lane(7)));
            }
            assert!(all.iter().zip(taken).all(|(sample, taken)| sample.lane(7) == taken));
        }
    }
}
