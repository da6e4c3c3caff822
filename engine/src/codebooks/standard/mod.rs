//! Codebooks given by a formula.

#[cfg(test)]
mod cdl_tests;
mod family;
mod lte;
mod nr;
mod ports;
mod selection;
#[cfg(test)]
mod tests;

pub use family::{FAMILIES, Family, Size};
pub use lte::{lte, lte_count};
pub use nr::{NR_PANELS, nr, nr_fields};
pub use ports::PortOrder;
pub use selection::{antenna_selection, subsets};

use std::f64::consts::FRAC_PI_2;

use crate::matrix::{Cx, Matrix, phasor};

/// A precoder whose entries have equal magnitudes, and phases of `phase(port, layer)` in `steps`ths
/// of a turn. Whole numbers keep equal entries equal to the bit, and quarter turns exact.
fn of_phases(
    (ports, layers): (usize, usize),
    steps: usize,
    phase: impl Fn(usize, usize) -> usize,
) -> Matrix {
    let magnitude = (1.0 / layers as f64).sqrt();
    Matrix::from_fn(ports, layers, |port, layer| {
        let quarters = 4 * (phase(port, layer) % steps);
        let rest = phasor(FRAC_PI_2 * ((quarters % steps) as f64 / steps as f64)) * magnitude;
        rest * [Cx::ONE, Cx::I, Cx::new(-1.0, 0.0), Cx::new(0.0, -1.0)][quarters / steps]
    })
}
