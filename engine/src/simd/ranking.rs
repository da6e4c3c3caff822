//! The few largest of many powers, in each lane by itself.

use fearless_simd_macros::simd;

use super::*;

/// The low bits of a key, which hold a place.
const PLACE_BITS: u32 = 0xFF;
const WIDE_PLACE_BITS: u32 = 0x7FF;

/// `power` to four digits, with its `place` (under 256) in the bits that this frees. No two places
/// have equal keys, and of equal powers the earlier place has the larger.
#[inline(always)]
pub fn key<S: Simd>(power: Lanes<S>, place: usize) -> Lanes<S> {
    ((power.max(1e-30).bitcast::<Words<S>>() | PLACE_BITS) ^ place as u32).bitcast()
}

/// The place in a key.
#[inline(always)]
pub fn place<S: Simd>(key: Lanes<S>) -> Words<S> {
    (key.bitcast::<Words<S>>() & PLACE_BITS) ^ PLACE_BITS
}

/// The same for a place under 2048, which leaves `power` between three and four digits.
#[inline(always)]
pub fn wide_key<S: Simd>(power: Lanes<S>, place: usize) -> Lanes<S> {
    ((power.max(1e-30).bitcast::<Words<S>>() | WIDE_PLACE_BITS) ^ place as u32).bitcast()
}

/// The place in such a key.
#[inline(always)]
pub fn wide_place<S: Simd>(key: Lanes<S>) -> Words<S> {
    (key.bitcast::<Words<S>>() & WIDE_PLACE_BITS) ^ WIDE_PLACE_BITS
}

/// Fills `largest` with the largest of `keys`, descending.
#[inline(never)]
#[simd]
pub fn find_largest<S: Simd>(simd: S, keys: &[Lanes<S>], largest: &mut [Lanes<S>]) {
    largest.fill(splat(simd, 0.0));
    let count = largest.len();
    // Several keys sink through the list together, which saves most of its loads and stores.
    for (at, some) in keys.chunks(4).enumerate() {
        let mut sinking = [splat(simd, 0.0); 4];
        sinking[..some.len()].copy_from_slice(some);
        for held in &mut largest[..count.min(4 * at + 4)] {
            let mut kept = *held;
            for key in &mut sinking {
                (kept, *key) = (kept.max(*key), kept.min(*key));
            }
            *held = kept;
        }
    }
}
