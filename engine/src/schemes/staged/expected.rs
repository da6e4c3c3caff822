//! A stage as its encoder sees it: the mean of what the transmitter will decode from each index.
//!
//! With `R` what is left of the targets and `T` the term that arrives, the encoder lowers
//! `|R - E[T]|^2 + w Var(T)`. Sending `i` and `j` lowers that by
//!
//! ```text
//! 2 Re(E[b_j]^H p_i) - w E[|b_j|^2] + (w - 1) |E[a_i]|^2 |E[b_j]|^2,    p_i = R conj(E[a_i])
//! ```

use super::size::StageBits;
use crate::packed::COMPLEX_BYTES;
use crate::schemes::linear_forms::LinearForms;
use crate::simd::Cx32;

/// `w`. With 1 the cost is the expected squared error. But later stages can mend what is left, and
/// not what feedback errors add, so that counts for more. The noisier the link, the less they can mend.
pub fn variance_weight(rho: f64) -> f32 {
    1.0 + 1.3 * libm::pow(1.0 - 2.0 * rho, 4.0) as f32
}

/// The squared norm of `row`.
pub fn power(row: &[Cx32]) -> f32 {
    row.iter().map(Cx32::norm_sqr).sum()
}

/// Replaces each row of `table` by the mean of the rows that its index turns into, when each bit
/// flips with probability `rho`.
pub fn average_over_flips(table: &mut [Cx32], width: usize, rho: f64) {
    let mut half = width;
    while rho > 0.0 && half < table.len() {
        for pair in table.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            for (low, high) in low.iter_mut().zip(high) {
                let moved = (*high - *low) * rho as f32;
                (*low, *high) = (*low + moved, *high - moved);
            }
        }
        half *= 2;
    }
}

/// The rows of the sketch of `R` on which the `a` are shortlisted, for a greedy search and for others.
/// Neighbouring subbands are alike, so a few rows hold most of its power.
pub(super) fn sketched_rows(antennas: usize, subbands: usize, is_greedy: bool) -> usize {
    (subbands.ilog2().max(2) as usize + if is_greedy { 1 } else { 2 }).min(antennas)
}

/// The means over feedback errors.
#[derive(Debug)]
pub struct Expected {
    pub a: Vec<Cx32>,
    pub b: Vec<Cx32>,
    /// `|E[a_i]|^2`.
    pub a_power: Vec<f32>,
    /// `E[|b_j|^2]`.
    pub b_power: Vec<f32>,
    /// The real and then the imaginary part of a row's projection on each `E[a_i]`.
    pub ports: LinearForms,
    /// The fall in the cost for each `j`, from `p_i` and one more entry, `(w - 1) |E[a_i]|^2 + i w`.
    pub gains: LinearForms,
}

impl Expected {
    /// Of the tables `a` and `b`, each with the length of its rows.
    pub(super) fn new(
        (a, antennas): (&[Cx32], usize),
        (b, subbands): (&[Cx32], usize),
        rho: f64,
    ) -> Self {
        let (mut a, mut b) = (a.to_vec(), b.to_vec());
        let mut powers: Vec<Cx32> = b.chunks(subbands).map(|row| power(row).into()).collect();
        average_over_flips(&mut a, antennas, rho);
        average_over_flips(&mut b, subbands, rho);
        average_over_flips(&mut powers, 1, rho);
        let parts = a
            .chunks(antennas)
            .flat_map(|row| row.iter().copied().chain(row.iter().map(|entry| entry * Cx32::I)));
        let ports = LinearForms::new(parts, 2 * a.len() / antennas);
        let b_power = Vec::from_iter(powers.iter().map(|power| power.re));
        let weights = b.chunks(subbands).zip(&b_power).flat_map(|(row, all)| {
            row.iter().map(|entry| entry * 2.0).chain([Cx32::new(power(row), -all)])
        });
        let gains = LinearForms::new(weights, b_power.len());
        let a_power = a.chunks(antennas).map(power).collect();
        Self { a_power, a, b, b_power, ports, gains }
    }

    /// The bytes of a stage of this size, with its means.
    pub fn bytes(bits: StageBits, antennas: usize, subbands: usize) -> usize {
        COMPLEX_BYTES * (((3 * antennas) << bits.a) + ((3 * subbands) << bits.b))
    }

    /// Roughly the nanoseconds to search a stage of this size for one channel.
    pub fn cost(bits: StageBits, antennas: usize, subbands: usize, survivors: usize) -> f64 {
        let of_form =
            3 * survivors.min(2) * sketched_rows(antennas, subbands, survivors == 1).min(subbands);
        let of_path =
            antennas * subbands * (60 + 8 * survivors.min(8)) + ((3 * subbands + 8) << bits.b);
        0.011 * (((antennas * of_form) << bits.a) + (survivors + 1) * of_path) as f64
    }
}
