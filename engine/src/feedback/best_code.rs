//! The best code of a given length, by the normal approximation of Polyanskiy, Poor and Verdu for BPSK.

use std::f64::consts::{LN_2, TAU};

use super::uplink::tail;

/// The probability of losing `bits` sent in `symbols`, each at an Es/N0 of `snr`:
/// `Q((n C - k + log2(n) / 2) / sqrt(n V))`.
pub fn loss(bits: f64, symbols: f64, snr: f64) -> f64 {
    let (capacity, dispersion) = capacity_and_dispersion(snr);
    tail(
        (symbols * capacity - bits + libm::log2(symbols) / 2.0)
            / (symbols * dispersion).max(1e-300).sqrt(),
    )
}

/// The mean and variance of the information density, `1 - log2(1 + e^-L)`, whose log-likelihood
/// ratio `L` is normal with mean `4 snr` and twice that variance.
fn capacity_and_dispersion(snr: f64) -> (f64, f64) {
    const STEP: f64 = 0.125;
    let (mut mean, mut square) = (0.0, 0.0);
    for z in (-80..=80).map(|node| STEP * f64::from(node)) {
        let shortfall = libm::log1p(libm::exp(-4.0 * snr - (8.0 * snr).sqrt() * z)) / LN_2;
        let weight = STEP * libm::exp(-z * z / 2.0) / TAU.sqrt();
        (mean, square) = (mean + weight * shortfall, square + weight * shortfall * shortfall);
    }
    (1.0 - mean, square - mean * mean)
}
