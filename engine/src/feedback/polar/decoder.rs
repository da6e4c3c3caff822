//! Successive cancellation with a list of 8 and the CRC's help, with a codeword in each lane.

use fearless_simd_macros::simd;

use super::segment::{PARITY_PERIOD, Role, Segment, transform};
use crate::simd::ranking::{find_largest, key, place};
use crate::simd::*;

const LIST: usize = 8;
/// The log-likelihood ratio of a bit that is known to be 0.
const CERTAIN: f32 = 1e4;
/// A path's checks hold the CRC's remainder under this bit, and the parity sums from it on.
const PARITIES: usize = 16;

/// For each path, the earlier one that it goes on from.
type Origins<S> = [Words<S>; LIST];

/// `ln(1 + e^-x)` for `x >= 0`, to within 0.02.
#[inline(always)]
fn correction<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let root = fma(x, -0.164_24, 0.912_44).max(0.0);
    (root * root) * (root * root)
}

/// Minus the logarithm of the probability that a bit with this `ratio` is 0.
#[inline(always)]
fn cost_of_zero<S: Simd>(ratio: Lanes<S>) -> Lanes<S> {
    correction(ratio.abs()) - ratio.min(0.0)
}

/// The ratio of the sum of two bits.
#[inline(always)]
fn of_sum<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    let (x, y) = (a.abs(), b.abs());
    (x.min(y) + correction(x + y) - correction((x - y).abs())).copysign(a * b)
}

/// Takes one of eight values in each lane.
#[derive(Clone, Copy)]
struct Choice<S: Simd>([Mask<S>; 3]);

impl<S: Simd> Choice<S> {
    #[inline(always)]
    fn new(path: Words<S>) -> Self {
        Self([(path & 1).simd_gt(0), (path & 2).simd_gt(0), (path & 4).simd_gt(0)])
    }

    #[inline(always)]
    fn of<V: SimdBase<S, Mask = Mask<S>>>(self, values: &[V; LIST]) -> V
    where
        Mask<S>: Select<V>,
    {
        let ([odd, second, half], [a, b, c, d, e, f, g, h]) = (self.0, *values);
        let low = second.select(odd.select(d, c), odd.select(b, a));
        half.select(second.select(odd.select(h, g), odd.select(f, e)), low)
    }
}

pub struct ListDecoder<'a, S: Simd> {
    segment: &'a Segment,
    /// Each path's ratios for a node of `n` bits, from position `n` on.
    ratios: Vec<[Lanes<S>; LIST]>,
    /// Each path's codewords of the nodes that are done, 32 bits to a word.
    words: Vec<[Words<S>; LIST]>,
    costs: [Lanes<S>; LIST],
    checks: [Words<S>; LIST],
    alive: usize,
}

impl<'a, S: Simd> ListDecoder<'a, S> {
    pub fn new(simd: S, segment: &'a Segment) -> Self {
        let (size, costs, checks) =
            (segment.roles.len(), [splat(simd, 0.0); LIST], [Words::splat(simd, 0); LIST]);
        Self {
            segment,
            ratios: vec![costs; 2 * size],
            words: vec![checks; size / 32],
            costs,
            checks,
            alive: 1,
        }
    }

    /// The report behind the `ratios`, `ln(P(0) / P(1))`, of the bits that were sent, and the
    /// lanes in which that passes its CRC.
    #[inline(never)]
    #[simd]
    pub fn decode(&mut self, simd: S, ratios: &[Lanes<S>]) -> (Vec<Words<S>>, Mask<S>) {
        let (segment, size, zero) = (self.segment, self.segment.roles.len(), Words::splat(simd, 0));
        self.words.fill([zero; LIST]);
        (self.costs[0], self.checks[0], self.alive) = (splat(simd, 0.0), zero, 1);
        for ratios in &mut self.ratios[size..] {
            ratios[0] = splat(simd, 0.0);
        }
        for (place, &ratio) in segment.sent.iter().zip(ratios) {
            self.ratios[size + place][0] += ratio;
        }
        for place in &segment.shortened {
            self.ratios[size + place][0] = splat(simd, CERTAIN);
        }
        self.node(simd, 0, size);
        let (mut least, mut best) = (splat(simd, f32::INFINITY), zero);
        for path in 0..LIST {
            let passes = (self.checks[path] & ((1 << PARITIES) - 1)).simd_eq(0);
            let is_better = passes & self.costs[path].simd_lt(least);
            (least, best) = (
                is_better.select(self.costs[path], least),
                is_better.select(zero + path as u32, best),
            );
        }
        let mut bits = Vec::with_capacity(size);
        for words in &self.words {
            let word = Choice::new(best).of(words);
            for at in 0..32 {
                bits.push(word >> at & 1);
            }
        }
        transform(&mut bits);
        let data =
            bits.into_iter().zip(&segment.roles).filter(|(_, role)| matches!(role, Role::Data(_)));
        (data.map(|(bit, _)| bit).take(segment.bits).collect(), least.simd_lt(f32::INFINITY))
    }

    /// Decides the `size` bits from `first` on. Returns where the paths came from, if any forked.
    #[inline(never)]
    #[simd]
    fn node(&mut self, simd: S, first: usize, size: usize) -> Option<Origins<S>> {
        let (roles, half) = (&self.segment.roles[first..][..size], size / 2);
        if roles.iter().all(|role| *role == Role::Frozen) {
            for ratios in &self.ratios[size..2 * size] {
                for (cost, &ratio) in self.costs[..self.alive].iter_mut().zip(ratios) {
                    *cost += cost_of_zero(ratio);
                }
            }
            return None;
        }
        if size == 1 {
            return self.bit(simd, first);
        }
        let (child, own) = self.ratios[half..2 * size].split_at_mut(half);
        for (at, child) in child.iter_mut().enumerate() {
            for path in 0..self.alive {
                child[path] = of_sum(own[at][path], own[half + at][path]);
            }
        }
        let left = self.node(simd, first, half);
        let (child, own) = self.ratios[half..2 * size].split_at_mut(half);
        for path in 0..self.alive {
            let choice = left.as_ref().map(|origins| Choice::new(origins[path]));
            for (at, child) in child.iter_mut().enumerate() {
                let (a, b) = match choice {
                    Some(choice) => (choice.of(&own[at]), choice.of(&own[half + at])),
                    None => (own[at][path], own[half + at][path]),
                };
                let sign =
                    (self.words[(first + at) / 32][path] >> ((first + at) % 32) as u32) << 31;
                child[path] = b + (a.bitcast::<Words<S>>() ^ sign).bitcast::<Lanes<S>>();
            }
        }
        let right = self.node(simd, first + half, half);
        for path in 0..self.alive {
            if half < 32 {
                let word = &mut self.words[first / 32][path];
                *word ^= *word >> half as u32 & ((1 << half) - 1) << (first % 32);
            }
            for at in first / 32..first / 32 + half / 32 {
                self.words[at][path] = self.words[at][path] ^ self.words[at + half / 32][path];
            }
        }
        let (Some(left), Some(mut right)) = (left, right) else { return left.or(right) };
        for origin in &mut right {
            *origin = Choice::new(*origin).of(&left);
        }
        Some(right)
    }

    /// Decides the bit at `at`, which is not frozen.
    #[inline(always)]
    fn bit(&mut self, simd: S, at: usize) -> Option<Origins<S>> {
        let (ratios, parity, zero) =
            (self.ratios[1], PARITIES + at % PARITY_PERIOD, splat(simd, 0.0));
        let Role::Data(remainder) = self.segment.roles[at] else {
            for (path, &ratio) in ratios.iter().enumerate().take(self.alive) {
                let bit = self.checks[path] >> parity as u32 & 1;
                self.costs[path] += cost_of_zero(bit.simd_eq(0).select(ratio, -ratio));
                self.words[at / 32][path] |= bit << (at % 32) as u32;
            }
            return None;
        };
        let (mut keys, mut kept, mut costs) = ([zero; 2 * LIST], [zero; LIST], self.costs);
        for path in 0..self.alive {
            costs[path] += cost_of_zero(ratios[path]);
            keys[2 * path] = key((costs[path] + 1.0).recip(), 2 * path);
            keys[2 * path + 1] = key((costs[path] + ratios[path] + 1.0).recip(), 2 * path + 1);
        }
        let (before, checks, mut origins) = (self.alive, self.checks, self.checks);
        self.alive = LIST.min(2 * before);
        find_largest(simd, &keys[..2 * before], &mut kept[..self.alive]);
        let mut choices = [Choice::new(checks[0]); LIST];
        for path in 0..LIST {
            origins[path] = place(kept[path]) >> 1;
            choices[path] = Choice::new(origins[path]);
        }
        for words in &mut self.words[..=at / 32] {
            let earlier = *words;
            for (word, choice) in words.iter_mut().zip(&choices) {
                *word = choice.of(&earlier);
            }
        }
        for (path, choice) in choices.iter().enumerate().take(self.alive) {
            let bit = place(kept[path]) & 1;
            self.costs[path] = choice.of(&costs) + bit.simd_eq(0).select(zero, choice.of(&ratios));
            self.checks[path] = choice.of(&checks) ^ (bit * (remainder | 1 << parity));
            self.words[at / 32][path] |= bit << (at % 32) as u32;
        }
        Some(origins)
    }
}
