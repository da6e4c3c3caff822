//! One code block: its CRC, the places of its bits, and its rate matching. Sections 5.1, 5.3.1 and 5.4.1.

use std::ops::BitXor;

use super::sequence::BY_RELIABILITY;

/// The order of a codeword's 32 sub-blocks: Table 5.4.1.1-1.
#[rustfmt::skip]
const SUB_BLOCKS: [usize; 32] =
    [0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19, 12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31];
/// A parity bit is the sum of the earlier data bits whose places are a multiple of this before it.
pub const PARITY_PERIOD: usize = 5;

/// What the bit at one place of the encoder's input is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Frozen,
    Parity,
    /// A bit of the report or of its CRC, with what it adds to the remainder of the CRC's division.
    Data(u32),
}

pub struct Segment {
    /// Those of the report.
    pub bits: usize,
    pub crc_bits: usize,
    /// `N` of them.
    pub roles: Vec<Role>,
    /// For each bit that is sent, its place in the mother codeword.
    pub sent: Vec<usize>,
    /// The places that are not sent because they are always 0.
    pub shortened: Vec<usize>,
}

/// The parity bits that go with a CRC of this length.
pub fn parity_bits(crc_bits: usize) -> usize {
    if crc_bits == 6 { 3 } else { 0 }
}

/// `N`, for `k` bits with their CRC in `e` coded bits.
fn mother_length(k: usize, e: usize) -> usize {
    let above = e.next_power_of_two();
    let of_codeword = if 16 * e <= 9 * above && 16 * k < 9 * e { above / 2 } else { above };
    of_codeword.min((8 * k).next_power_of_two()).clamp(32, 1024)
}

/// `items` written into a triangle by rows, and read by columns: section 5.4.1.3.
fn interleaved(items: &[usize]) -> Vec<usize> {
    let side = (0..).find(|side| side * (side + 1) / 2 >= items.len()).unwrap_or(0);
    let at = |row: usize, column: usize| row * (2 * side + 1 - row) / 2 + column;
    let by_columns =
        (0..side).flat_map(|column| (0..side - column).map(move |row| at(row, column)));
    by_columns.filter_map(|at| items.get(at).copied()).collect()
}

/// Multiplies `bits` by the Kronecker power of `[[1, 0], [1, 1]]`, which is its own inverse.
#[inline(always)]
pub fn transform<B: Copy + BitXor<Output = B>>(bits: &mut [B]) {
    for half in (0..bits.len().ilog2()).map(|level| 1 << level) {
        for pair in bits.chunks_exact_mut(2 * half) {
            for at in 0..half {
                pair[at] = pair[at] ^ pair[at + half];
            }
        }
    }
}

impl Segment {
    /// For so many `bits` and their CRC, in `e` coded bits.
    pub fn new(bits: usize, crc_bits: usize, e: usize) -> Self {
        let (k, parities) = (bits + crc_bits, parity_bits(crc_bits));
        let n = mother_length(k, e);
        let order =
            Vec::from_iter((0..n).map(|at| SUB_BLOCKS[32 * at / n] * (n / 32) + at % (n / 32)));
        let is_punctured = e < n && 16 * k <= 7 * e;
        let (left_out, kept, first_usable) = match is_punctured {
            true if 4 * e >= 3 * n => {
                (&order[..n - e], &order[n - e..], (3 * n - 2 * e).div_ceil(4))
            }
            true => (&order[..n - e], &order[n - e..], (9 * n - 4 * e).div_ceil(16)),
            false => (&order[e.min(n)..], &order[..e.min(n)], 0),
        };
        let places = BY_RELIABILITY.iter().rev().map(|place| usize::from(*place));
        let usable =
            places.filter(|place| (first_usable..n).contains(place) && !left_out.contains(place));
        let mut data = Vec::from_iter(usable.take(k + parities));
        let mut roles = vec![Role::Frozen; n];
        for left in (0..parities).rev() {
            // In a long codeword, the last takes the most reliable of the lightest rows.
            let lightest = (0..k)
                .min_by_key(|at| data[*at].count_ones())
                .filter(|_| left == 0 && e + 3 > k + 192);
            roles[data.remove(lightest.unwrap_or(data.len() - 1))] = Role::Parity;
        }
        data.sort_unstable();
        let (polynomial, mut remainder) =
            (if crc_bits == 6 { 0b110_0001 } else { 0b1110_0010_0001 }, 1_u32);
        for &place in data.iter().rev() {
            roles[place] = Role::Data(remainder);
            remainder =
                remainder << 1 ^ if remainder >> (crc_bits - 1) == 1 { polynomial } else { 0 };
        }
        let sent = interleaved(&Vec::from_iter(kept.iter().copied().cycle().take(e)));
        Self {
            bits,
            crc_bits,
            roles,
            sent,
            shortened: if is_punctured { Vec::new() } else { left_out.into() },
        }
    }

    /// The bits that are sent for `report`.
    pub fn encode<B: Copy + BitXor<Output = B>>(&self, report: &[B], zero: B) -> Vec<B> {
        let (mut report, mut crc, mut parities) =
            (report.iter(), vec![zero; self.crc_bits], [zero; PARITY_PERIOD]);
        let bit_at = |(place, role): (usize, &Role)| {
            let parity = &mut parities[place % PARITY_PERIOD];
            let &Role::Data(remainder) = role else {
                return if *role == Role::Parity { *parity } else { zero };
            };
            let bit = report.next().copied().unwrap_or_else(|| crc[remainder.ilog2() as usize]);
            for power in (0..self.crc_bits).filter(|power| remainder >> power & 1 == 1) {
                crc[power] = crc[power] ^ bit;
            }
            *parity = *parity ^ bit;
            bit
        };
        let mut bits = Vec::from_iter(self.roles.iter().enumerate().map(bit_at));
        transform(&mut bits);
        self.sent.iter().map(|place| bits[*place]).collect()
    }
}
