//! Recognising a set's samples by their content, whatever their order and each one's scale and phase.
//!
//! Fingerprints are hashes, so the smallest of two sets are a fair sample of what those share.
//! Stored codebooks carry them, and rely on [`fingerprint`] never changing.

use serde::{Deserialize, Serialize};

use super::Subset;
use crate::matrix::{Cx, widen};
use crate::packed::Packed;
use crate::simd::Cx32;

const HASH_BYTES: usize = 5;
const HASHES: u64 = 1 << (8 * HASH_BYTES);

/// The fingerprints that a set keeps, and that a codebook keeps of its training samples.
const MOST_INDEXED: usize = 1 << 17;
const MOST_CARRIED: usize = 1 << 12;

/// Rounding to single precision moves about one sample in 500 to another cell of this grid.
const STEPS: f64 = 4096.0;
/// This grid tells a copy from another sample that happens to lie in its cell.
const FINE_STEPS: f64 = 65536.0;

/// Matches are real if chance gives as many with a probability under `exp` of minus this.
const LEAST_SURPRISE: f64 = 9.0;
/// Fewer matches could all miss a fifth of a set by luck.
const ENOUGH_MATCHES: usize = 32;

/// A `sample` summed into `N` entries with random signs, which roughly keeps angles. It has unit norm.
pub(super) fn folded<const N: usize>(sample: &[Cx32]) -> [Cx; N] {
    let mut sums = [Cx::ZERO; N];
    for (first, some) in (0..).step_by(N).zip(sample.chunks(N)) {
        for ((sum, entry), at) in sums.iter_mut().zip(some).zip(first..) {
            let mixed = u32::wrapping_mul(at, 0x9E37_79B9);
            let sign = (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B) & 1 << 31;
            let signed = |part: f32| f32::from_bits(part.to_bits() ^ sign);
            *sum += widen(Cx32::new(signed(entry.re), signed(entry.im)));
        }
    }
    let norm = sums.iter().map(Cx::norm_sqr).sum::<f64>().sqrt();
    sums.map(|sum| sum / norm.max(f64::MIN_POSITIVE))
}

/// A hash of the products of neighbours, which have lost the common phase, on a grid of this many
/// `steps`. The grid is offset, so that round numbers are not on its edges.
fn fingerprint(folded: &[Cx; 5], steps: f64) -> u64 {
    let products = folded.windows(2).map(|pair| pair[0] * pair[1].conj());
    let hash = products.flat_map(|product| [product.re, product.im]).fold(1u64, |hash, part| {
        let cell = (part * steps + 0.37).floor() as i64;
        let mixed = hash.wrapping_add_signed(cell).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    });
    hash >> (64 - 8 * HASH_BYTES)
}

/// The smallest fingerprints of some samples. In JSON they are one Base64 string.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Packed", try_from = "Packed")]
pub struct Fingerprints {
    /// The entries of a sample.
    pub sample_size: usize,
    /// Among this many `pairs` of different samples of their set, this many share a fingerprint.
    collisions: f32,
    pairs: f32,
    /// They are all that lie under this.
    end: u64,
    /// Ascending.
    hashes: Vec<u64>,
}

impl Fingerprints {
    fn under(&self, end: u64) -> &[u64] {
        &self.hashes[..self.hashes.partition_point(|hash| *hash < end)]
    }
}

impl From<Fingerprints> for Packed {
    fn from(Fingerprints { sample_size, collisions, pairs, end, hashes }: Fingerprints) -> Self {
        let head = [sample_size as u32, collisions.to_bits(), pairs.to_bits()];
        let hashes = hashes.iter().flat_map(|hash| hash.to_le_bytes().into_iter().take(HASH_BYTES));
        let head = head.into_iter().flat_map(u32::to_le_bytes).chain(end.to_le_bytes());
        Self(head.chain(hashes).collect())
    }
}

impl TryFrom<Packed> for Fingerprints {
    type Error = &'static str;

    fn try_from(Packed(bytes): Packed) -> Result<Self, Self::Error> {
        let number = |bytes: &[u8]| bytes.iter().rfold(0, |high, low| high << 8 | u64::from(*low));
        let read = bytes.split_at_checked(20).map(|(head, hashes)| Self {
            sample_size: number(&head[..4]) as usize,
            collisions: f32::from_bits(number(&head[4..8]) as u32),
            pairs: f32::from_bits(number(&head[8..12]) as u32),
            end: number(&head[12..]),
            hashes: hashes.chunks(HASH_BYTES).map(number).collect(),
        });
        read.filter(|read| read.collisions >= 0.0 && read.pairs >= 1.0 && read.hashes.is_sorted())
            .ok_or("its fingerprints are damaged")
    }
}

/// A set's smallest fingerprints, with the row of each.
#[derive(Clone, Debug, PartialEq)]
pub struct SampleIndex {
    fingerprints: Fingerprints,
    rows: Vec<u32>,
}

impl SampleIndex {
    pub fn to_bytes(&self) -> Vec<u8> {
        let rows = [self.rows.len() as u32].into_iter().chain(self.rows.iter().copied());
        rows.flat_map(u32::to_le_bytes).chain(Packed::from(self.fingerprints.clone()).0).collect()
    }

    /// The inverse of [`Self::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (count, bytes) = bytes.split_first_chunk()?;
        let (rows, rest) = bytes.split_at_checked(4 * u32::from_le_bytes(*count) as usize)?;
        let rows = rows.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        Some(Self { fingerprints: Packed(rest.into()).try_into().ok()?, rows })
    }

    /// What a codebook carries of a `subset` of the set.
    pub fn carried(&self, subset: &Subset) -> Fingerprints {
        self.smallest(subset, MOST_CARRIED)
    }

    /// All that it has of a `subset` of the set.
    pub fn of(&self, subset: &Subset) -> Fingerprints {
        self.smallest(subset, usize::MAX)
    }

    fn smallest(&self, subset: &Subset, most: usize) -> Fingerprints {
        let mut last = None;
        let mut own = (self.fingerprints.hashes.iter().zip(&self.rows))
            .filter_map(|(hash, row)| subset.position(*row as usize).map(|_| *hash))
            .filter(|hash| last.replace(*hash) != Some(*hash));
        let hashes = own.by_ref().take(most).collect();
        let end = own.next().unwrap_or(self.fingerprints.end);
        Fingerprints { hashes, end, ..self.fingerprints }
    }

    /// Its samples that are among those `seen`, unless chance explains them. Independent samples of
    /// few dimensions often share a fingerprint, but then they do so within each set too.
    pub fn overlap(&self, seen: &Fingerprints) -> Option<Overlap> {
        let own = Some(&self.fingerprints).filter(|own| own.sample_size == seen.sample_size)?;
        let end = own.end.min(seen.end);
        let (hashes, others) = (own.under(end), seen.under(end));
        let is_seen = |hash: &u64| others.binary_search(hash).is_ok();
        let distinct = hashes.chunk_by(u64::eq).map(|copies| copies[0]);
        let matches = distinct.clone().filter(is_seen).count();

        let trials = others.len() as f64 * HASHES as f64 / end as f64;
        let rate = f64::from((own.collisions / own.pairs).max(seen.collisions / seen.pairs));
        // The rate is only an estimate, and where no pair collides it is not known to be zero.
        let high_rate = 2.0 * rate.max(1.0 / f64::from(own.pairs + seen.pairs));
        let (found, expected) = (matches as f64, high_rate * trials * distinct.count() as f64);
        let surprise = found * libm::log(found / expected) - found + expected;
        (found > expected && surprise > LEAST_SURPRISE).then(|| Overlap {
            rows: (hashes.iter().zip(&self.rows))
                .filter_map(|(hash, row)| is_seen(hash).then_some(*row as usize))
                .collect(),
            by_chance: rate * trials * hashes.len() as f64,
        })
    }
}

/// The samples of a set that are known to be in another.
#[derive(Clone, Debug)]
pub struct Overlap {
    rows: Vec<usize>,
    /// About how many of those only look so.
    by_chance: f64,
}

impl Overlap {
    /// Whether a `subset` of the set clearly has none of them.
    pub fn spares(&self, subset: &Subset) -> bool {
        let inside = self.rows.iter().filter(|row| subset.position(**row).is_some()).count();
        let by_chance = self.by_chance * subset.count() as f64 / subset.shape.samples as f64;
        self.rows.len() >= inside + ENOUGH_MATCHES
            && inside as f64 <= by_chance + 4.0 * by_chance.sqrt()
    }
}

/// Makes a [`SampleIndex`] of samples as they pass.
pub struct Fingerprinter {
    sample_size: usize,
    end: u64,
    /// Each with its fine fingerprint and its row.
    found: Vec<(u64, u64, u32)>,
}

impl Fingerprinter {
    pub fn new(sample_size: usize) -> Self {
        Self { sample_size, end: HASHES, found: Vec::new() }
    }

    /// Takes the `sample` at `row`.
    pub fn add(&mut self, row: usize, sample: &[Cx32]) {
        let folded = folded(sample);
        let hash = fingerprint(&folded, STEPS);
        if hash < self.end {
            self.found.push((hash, fingerprint(&folded, FINE_STEPS), row as u32));
        }
        if self.found.len() == 2 * MOST_INDEXED {
            self.keep_smallest();
        }
    }

    fn keep_smallest(&mut self) {
        self.found.sort_unstable();
        self.end = self.found.get(MOST_INDEXED).map_or(self.end, |first_left| first_left.0);
        self.found.retain(|(hash, ..)| *hash < self.end);
    }

    pub fn finish(mut self) -> SampleIndex {
        self.keep_smallest();
        let cells = self.found.chunk_by(|a, b| a.0 == b.0);
        let counts = cells.map(|cell| cell.chunk_by(|a, b| a.1 == b.1).count());
        let pairs = |count: usize| count as f64 * (count as f64 - 1.0) / 2.0;
        let collisions = counts.clone().map(pairs).sum::<f64>() as f32;
        // A pair that collides is kept or left together, so the kept stand for more pairs than their own.
        let pairs = (pairs(counts.sum()) * HASHES as f64 / self.end as f64).max(1.0) as f32;
        let (hashes, rows) = self.found.iter().map(|(hash, _, row)| (*hash, *row)).unzip();
        let Self { sample_size, end, .. } = self;
        SampleIndex {
            fingerprints: Fingerprints { sample_size, collisions, pairs, end, hashes },
            rows,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::repeats::tests::{Samples, line_of_sight, rayleigh, whole};
    use super::*;
    use crate::channel::{Part, Split};
    use crate::matrix::{narrow, phasor};
    use crate::simd::Key;

    fn index(samples: &[Vec<Cx32>]) -> SampleIndex {
        let mut fingerprinter = Fingerprinter::new(samples[0].len());
        samples.iter().enumerate().for_each(|(row, sample)| fingerprinter.add(row, sample));
        SampleIndex::from_bytes(&fingerprinter.finish().to_bytes()).unwrap()
    }

    fn part(samples: &[Vec<Cx32>], part: Part, split: Split) -> Subset {
        Subset { part, split, ..whole(samples) }
    }

    fn trained_on(samples: &[Vec<Cx32>]) -> Fingerprints {
        index(samples).carried(&part(samples, Part::Train, Split::Blocks))
    }

    #[test]
    fn only_the_test_part_is_spared_whatever_each_samples_scale_and_phase() {
        let repeated = rayleigh(500, 8, 1).into_iter().flat_map(|one| vec![one; 10]).collect();
        for samples in [
            rayleigh(100, 64, 1),
            rayleigh(5000, 2, 1),
            rayleigh(300_000, 4, 1),
            line_of_sight(3000, 8, 1),
            repeated,
        ] {
            let mut rng = Key::new(2).scalar_rng();
            let turned = |sample: &Vec<Cx32>| {
                let gain = narrow(phasor(rng.random_range(0.0..6.0)) * rng.random_range(0.01..9.0));
                sample.iter().map(|entry| entry * gain).collect()
            };
            let (turned, seen): (Samples, _) =
                (samples.iter().map(turned).collect(), trained_on(&samples));
            let overlap = index(&turned).overlap(&seen).unwrap();
            for (side, split) in
                Part::ALL.into_iter().flat_map(|side| Split::ALL.map(|split| (side, split)))
            {
                let is_unseen = (side, split) == (Part::Test, Split::Blocks);
                assert_eq!(
                    overlap.spares(&part(&samples, side, split)),
                    is_unseen,
                    "{}",
                    samples.len()
                );
            }
            assert!(index(&turned[..samples.len() / 7]).overlap(&seen).is_some());
        }
    }

    #[test]
    fn independent_sets_do_not_overlap_however_crowded() {
        for (seed, counts) in (0..).zip([[300, 300], [100, 50_000], [50_000, 100], [9000, 200_000]])
        {
            for (draw, size) in [
                (rayleigh as fn(_, _, _) -> _, 1),
                (rayleigh, 2),
                (line_of_sight, 2),
                (line_of_sight, 8),
            ] {
                let [first, second] = [0, 1].map(|at| draw(counts[at], size, 2 * seed + at as u64));
                assert!(
                    index(&second).overlap(&trained_on(&first)).is_none(),
                    "{counts:?} of {size}"
                );
            }
        }
    }

    /// Worked out apart from this code.
    #[test]
    fn a_fingerprint_never_changes() {
        let sample =
            Vec::from_iter((0..12).map(|at| Cx32::new(at as f32 - 4.0, (at * at % 7) as f32)));
        assert_eq!(fingerprint(&folded(&sample), STEPS), 722_858_602_225);
    }
}
