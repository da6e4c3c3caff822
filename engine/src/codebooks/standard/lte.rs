//! LTE's closed-loop codebooks for 2 and 4 ports: 3GPP TS 36.211, section 6.3.4.2.3.

use super::of_phases;
use crate::link::Precoders;

/// Table 6.3.4.2.3-2. Each index has the phases of its vector `u` in eighths of a turn, and the
/// columns of `I - 2 u u^H / (u^H u)`, counted from 1, that ranks 2, 3 and 4 take.
const FOUR_PORTS: [([usize; 4], [&[usize]; 3]); 16] = [
    ([0, 4, 4, 4], [&[1, 4], &[1, 2, 4], &[1, 2, 3, 4]]),
    ([0, 6, 0, 2], [&[1, 2], &[1, 2, 3], &[1, 2, 3, 4]]),
    ([0, 0, 4, 0], [&[1, 2], &[1, 2, 3], &[3, 2, 1, 4]]),
    ([0, 2, 0, 6], [&[1, 2], &[1, 2, 3], &[3, 2, 1, 4]]),
    ([0, 5, 6, 7], [&[1, 4], &[1, 2, 4], &[1, 2, 3, 4]]),
    ([0, 7, 2, 5], [&[1, 4], &[1, 2, 4], &[1, 2, 3, 4]]),
    ([0, 1, 6, 3], [&[1, 3], &[1, 3, 4], &[1, 3, 2, 4]]),
    ([0, 3, 2, 1], [&[1, 3], &[1, 3, 4], &[1, 3, 2, 4]]),
    ([0, 4, 0, 0], [&[1, 2], &[1, 2, 4], &[1, 2, 3, 4]]),
    ([0, 6, 4, 6], [&[1, 4], &[1, 3, 4], &[1, 2, 3, 4]]),
    ([0, 0, 0, 4], [&[1, 3], &[1, 2, 3], &[1, 3, 2, 4]]),
    ([0, 2, 4, 2], [&[1, 3], &[1, 3, 4], &[1, 3, 2, 4]]),
    ([0, 4, 4, 0], [&[1, 2], &[1, 2, 3], &[1, 2, 3, 4]]),
    ([0, 4, 0, 4], [&[1, 3], &[1, 2, 3], &[1, 3, 2, 4]]),
    ([0, 0, 4, 4], [&[1, 3], &[1, 2, 3], &[3, 2, 1, 4]]),
    ([0, 0, 0, 0], [&[1, 2], &[1, 2, 3], &[1, 2, 3, 4]]),
];

/// Table 6.3.4.2.3-1 at ranks 1 and 2: the second port's phase on the first layer, in quarter
/// turns. Rank 2 leaves out the table's index 0, the identity, which is never reported.
const TWO_PORTS: [&[usize]; 2] = [&[0, 2, 1, 3], &[0, 1]];

/// The number of precoders, if there is such a codebook.
pub fn lte_count(antennas: usize, rank: usize) -> Option<usize> {
    match (antennas, rank) {
        (2, 1..=2) => Some(TWO_PORTS[rank - 1].len()),
        (4, 1..=4) => Some(FOUR_PORTS.len()),
        _ => None,
    }
}

/// The codebook that [`lte_count`] counts, in the order of the reported index.
pub fn lte(antennas: usize, rank: usize) -> Precoders {
    let count = lte_count(antennas, rank).expect("LTE has a codebook of this size");
    let eighths = |index: usize, port: usize, layer: usize| {
        if antennas == 2 {
            return port * (2 * TWO_PORTS[rank - 1][index] + 4 * layer);
        }
        let (u, choices) = FOUR_PORTS[index];
        let column = if rank == 1 { 0 } else { choices[rank - 2][layer] - 1 };
        // The reflection has 1/2 on its diagonal, and -u_a conj(u_b) / 2 elsewhere.
        if port == column { 0 } else { 12 + u[port] - u[column] }
    };
    let precoder =
        |index| of_phases((antennas, rank), 8, |port, layer| eighths(index, port, layer));
    Precoders((0..count).map(precoder).collect())
}
