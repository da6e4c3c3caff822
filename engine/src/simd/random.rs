//! Keyed random streams: xoshiro128++ in each lane.

use fearless_simd::i32x16;
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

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
pub struct Streams<S: Simd>(pub(super) [Words<S>; 4]);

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

    /// For each of `rows`, the stream that lane `row % 16` has at `key_of(row / 16)`. So a row's draws
    /// are the same whichever rows it is made with.
    #[inline(always)]
    pub fn of_rows(simd: S, rows: &[usize], key_of: impl Fn(u64) -> Key) -> Self {
        // SplitMix64's state grows by this at each draw, so any draw can be reached at once.
        const STEP: u64 = 0x9E37_79B9_7F4A_7C15;
        let mut state = [Words::splat(simd, 1); 4];
        for (lane, row) in rows.iter().enumerate() {
            let Key(seed) = key_of((row / LANES) as u64);
            for (at, word) in state.iter_mut().enumerate() {
                let earlier = (at * LANES + row % LANES) as u64;
                word[lane] =
                    SplitMix64::seed_from_u64(seed.wrapping_add(STEP.wrapping_mul(earlier)))
                        .next_u32();
            }
        }
        Self(state)
    }

    /// 32 random bits a lane.
    #[inline(always)]
    pub fn words(&mut self) -> Words<S> {
        let output = rotate_left(self.0[0] + self.0[3], 7) + self.0[0];
        advance(&mut self.0);
        output
    }

    /// Uniform on [0, 1), in steps of 2^-24.
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes<S> {
        (self.words() >> 8).bitcast::<i32x16<S>>().to_float::<Lanes<S>>() * (1.0 / 16_777_216.0)
    }
}

/// One step of xoshiro128.
#[inline(always)]
pub(super) fn advance<S: Simd, V: SimdInt<S, Element = u32>>(state: &mut [V; 4]) {
    let [a, b, c, d] = *state;
    let (c, d) = (c ^ a, d ^ b);
    *state = [a ^ d, b ^ c, c ^ (b << 9), rotate_left(d, 11)];
}

#[inline(always)]
fn rotate_left<S: Simd, V: SimdInt<S, Element = u32>>(word: V, bits: u32) -> V {
    (word << bits) | (word >> (32 - bits))
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro128PlusPlus;

    use super::*;

    #[test]
    fn each_lane_is_xoshiro128_plus_plus() {
        let mut streams = Streams::new(scalar(), Key::new(5));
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
}
