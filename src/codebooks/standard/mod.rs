//! Beamforming codebooks given by a formula.

use std::f64::consts::{FRAC_PI_4, TAU};

use crate::link::Precoders;
use crate::matrix::{Cx, Matrix, phasor};

/// The generating vectors `u_n` of 3GPP TS 36.211, Table 6.3.4.2.3-2, as eighths of a turn. The
/// first entry of each is 1.
const LTE_HOUSEHOLDER: [[u8; 3]; 16] = [
    [4, 4, 4],
    [6, 0, 2],
    [0, 4, 0],
    [2, 0, 6],
    [5, 6, 7],
    [7, 2, 5],
    [1, 6, 3],
    [3, 2, 1],
    [4, 0, 0],
    [6, 4, 6],
    [0, 0, 4],
    [2, 4, 2],
    [4, 4, 0],
    [4, 0, 4],
    [0, 4, 4],
    [0, 0, 0],
];

/// A single panel of 3GPP TS 38.214: `N1` by `N2` positions, each with two polarisations.
#[derive(Clone, Copy, Debug)]
pub struct Panel {
    pub ports: usize,
    pub bits: usize,
    /// `N2`.
    rows: usize,
}

/// The panels whose rank-one Type I codebook fits in 8 bits.
pub const NR_PANELS: [Panel; 6] = [
    Panel { ports: 2, bits: 2, rows: 1 },
    Panel { ports: 4, bits: 5, rows: 1 },
    Panel { ports: 8, bits: 6, rows: 1 },
    Panel { ports: 8, bits: 8, rows: 2 },
    Panel { ports: 12, bits: 7, rows: 1 },
    Panel { ports: 16, bits: 7, rows: 1 },
];

fn beams(count: usize, antennas: usize, weight: impl Fn(usize, usize) -> Cx) -> Precoders {
    Precoders::normalised(
        (0..count).map(|index| Matrix::from_fn(antennas, 1, |at, _| weight(index, at))),
    )
}

/// All the power on one of the first `2^bits` antennas.
pub fn antenna_selection(antennas: usize, bits: usize) -> Precoders {
    beams(1 << bits, antennas, |index, antenna| f64::from(index == antenna).into())
}

/// LTE's rank-one codebook for 2 or 4 antennas.
pub fn lte(antennas: usize) -> Precoders {
    if antennas == 2 {
        return beams(4, 2, |index, antenna| {
            [Cx::ONE, [Cx::ONE, -Cx::ONE, Cx::I, -Cx::I][index]][antenna]
        });
    }
    // The first column of I - 2 u u^H / (u^H u) is (1, -u_2, -u_3, -u_4) / 2.
    beams(16, 4, |index, antenna| match antenna {
        0 => Cx::ONE,
        _ => -phasor(FRAC_PI_4 * f64::from(LTE_HOUSEHOLDER[index][antenna - 1])),
    })
}

/// NR's rank-one Type I codebook in mode 1. The index runs over `i11`, `i12`, then fastest `i2`.
///
/// Twelve ports have 24 values of `i11` in a 5-bit field. The other 8 can arrive only through
/// feedback errors, and wrap round as the beams do.
pub fn nr(panel: Panel) -> Precoders {
    const OVERSAMPLING: usize = 4;
    let (positions, rows) = (panel.ports / 2, panel.rows);
    let steps = |size: usize| if size > 1 { OVERSAMPLING * size } else { 1 };
    let (across, down) = (steps(positions / rows), steps(rows));
    beams(1 << panel.bits, panel.ports, |index, port| {
        let (i11, i12, i2) = (index / 4 / down % across, index / 4 % down, index % 4);
        let (polarisation, column, row) = (port / positions, port % positions / rows, port % rows);
        let turns = (i11 * column) as f64 / across as f64 + (i12 * row) as f64 / down as f64;
        phasor(TAU * (turns + (i2 * polarisation) as f64 / 4.0))
    })
}
