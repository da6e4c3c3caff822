//! The mean of `log2 det(I + snr H^H H)` for independent Rayleigh fading, from the density of an
//! eigenvalue of `H^H H` (Telatar, "Capacity of multi-antenna Gaussian channels", 1999).

use std::f64::consts::LOG2_E;

/// The mean rate of `columns` layers at `rows` receive antennas, each layer at this `snr`.
pub fn mean_rate(columns: usize, rows: usize, snr: f64) -> f64 {
    let (modes, excess) = (columns.min(rows), columns.abs_diff(rows) as f64);
    let integrand = |x: f64| {
        // Laguerre's polynomials, each times the root of its weight x^excess e^-x and of dx / d(ln x).
        // The parts of that overflow by themselves on a large array.
        let weight = (excess + 1.0) * libm::log(x) - x - libm::lgamma(excess + 1.0);
        let (mut earlier, mut current, mut density) = (0.0, libm::exp(weight / 2.0), 0.0);
        for k in (0..modes).map(|k| k as f64) {
            density += current * current;
            let next = (2.0 * k + 1.0 + excess - x) * current - (k * (k + excess)).sqrt() * earlier;
            (earlier, current) = (current, next / ((k + 1.0) * (k + 1.0 + excess)).sqrt());
        }
        libm::log1p(snr * x) * density
    };
    LOG2_E * super::integrate_logarithmically((-30.0, 6.7), 0.04, integrand)
}
