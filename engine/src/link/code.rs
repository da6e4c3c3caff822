//! Inner space-time codes, as tables of which symbol each antenna sends in each slot.

use std::f64::consts::FRAC_PI_4;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Modulation;
use crate::matrix::{Cx, phasor};

/// A family of inner codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CodeKind {
    Orthogonal,
    QuasiOrthogonal,
    Multiplexing,
}

/// The largest [`ml_search_size`] that a link may have.
pub const MAX_ML_SEARCH: usize = 4096;

/// The vectors that maximum likelihood may have to try in a slot of multiplexing. Given the other
/// layers' symbols, one layer needs no search.
pub fn ml_search_size(modulation: Modulation, layers: usize) -> usize {
    (1_usize << modulation.bits()).saturating_pow(layers.saturating_sub(1) as u32)
}

/// In these tables `n` stands for symbol `x_n`, `n + CONJUGATE` for its conjugate, and 0 for silence.
const CONJUGATE: i8 = 10;

/// The real orthogonal design of size 8. Its leading blocks are those of sizes 1, 2 and 4.
const REAL: [[i8; 8]; 8] = [
    [1, 2, 3, 4, 5, 6, 7, 8],
    [-2, 1, -4, 3, -6, 5, 8, -7],
    [-3, 4, 1, -2, -7, -8, 5, 6],
    [-4, -3, 2, 1, -8, 7, -6, 5],
    [-5, 6, 7, 8, 1, -2, -3, -4],
    [-6, -5, 8, -7, 2, 1, 4, -3],
    [-7, -8, -5, 6, 3, -4, 1, 2],
    [-8, 7, -6, -5, 4, 3, -2, 1],
];

/// The rate-3/4 complex design. Its leading blocks are one antenna's code and Alamouti's.
const COMPLEX: [[i8; 4]; 4] = [[1, 2, 3, 0], [-12, 11, 0, 3], [-13, 0, 11, -2], [0, -13, 12, 1]];

const QUASI: [[i8; 4]; 4] = [[1, 2, 3, 4], [-12, 11, -14, 13], [-13, -14, 11, 12], [4, -3, -2, 1]];

/// One non-zero entry of a code matrix: `factor` times a symbol or its conjugate.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub slot: usize,
    pub antenna: usize,
    pub symbol: usize,
    pub conjugated: bool,
    pub factor: Cx,
}

/// A code matrix `C(x)` of `slots` by `antennas`, with mean energy 1 an entry.
#[derive(Clone, Debug)]
pub struct InnerCode {
    pub slots: usize,
    pub antennas: usize,
    /// Symbols a block.
    pub symbols: usize,
    pub entries: Vec<Entry>,
}

impl InnerCode {
    /// The code of this family for 1 to 8 antennas (exactly 4 if quasi-orthogonal).
    pub fn new(kind: CodeKind, modulation: Modulation, antennas: usize) -> Self {
        let size = antennas.next_power_of_two();
        let (slots, symbols, table): (_, _, fn(usize, usize) -> i8) = match kind {
            CodeKind::QuasiOrthogonal => (4, 4, |slot, antenna| QUASI[slot][antenna]),
            CodeKind::Multiplexing => (1, antennas, |_, antenna| antenna as i8 + 1),
            _ if modulation.axes() == 1 => (size, size, |slot, antenna| REAL[slot][antenna]),
            _ if size <= 4 => (size, size.min(3), |slot, antenna| COMPLEX[slot][antenna]),
            // Rate 1/2: the real design, then its conjugate.
            _ => (16, 8, |slot, antenna| {
                let cell = REAL[slot % 8][antenna];
                if slot < 8 { cell } else { cell + cell.signum() * CONJUGATE }
            }),
        };
        // Only the rate-3/4 code has silent slots, and its other entries make up their energy.
        let scale =
            (slots as f64 / (0..slots).filter(|slot| table(*slot, 0) != 0).count() as f64).sqrt();
        let entry = |slot: usize, antenna: usize| {
            let cell = table(slot, antenna);
            let symbol = ((cell.abs() % CONJUGATE) as usize).checked_sub(1)?;
            let conjugated = cell.abs() > CONJUGATE;
            let rotated = kind == CodeKind::QuasiOrthogonal && symbol >= 2;
            let turn = if rotated { phasor(FRAC_PI_4) } else { Cx::ONE };
            let turn = if conjugated { turn.conj() } else { turn };
            let factor = turn * scale * f64::from(cell.signum());
            Some(Entry { slot, antenna, symbol, conjugated, factor })
        };
        let cells = (0..slots * antennas).filter_map(|at| entry(at / antennas, at % antennas));
        Self { slots, antennas, symbols, entries: cells.collect() }
    }

    /// Slots a symbol. An orthogonal code has `C^H C = kappa sum|x|^2 I`.
    pub fn kappa(&self) -> f64 {
        self.slots as f64 / self.symbols as f64
    }

    /// The Chernoff exponent of the nearest error for unit gain: `kappa dmin^2 snr / (4 M)`.
    /// In multiplexing it is that of one layer, whose symbol has a whole slot.
    pub fn eta(&self, modulation: Modulation, snr: f64, transmit_antennas: usize) -> f64 {
        let energy = self.kappa().max(1.0);
        energy * modulation.min_distance_squared() * snr / (4.0 * transmit_antennas as f64)
    }

    /// The matrix for one block of symbols.
    #[cfg(test)]
    pub fn matrix(&self, symbols: &[Cx]) -> crate::matrix::Matrix {
        let mut matrix = crate::matrix::Matrix::zeros(self.slots, self.antennas);
        for entry in &self.entries {
            let symbol = symbols[entry.symbol];
            let sent = if entry.conjugated { symbol.conj() } else { symbol };
            matrix[(entry.slot, entry.antenna)] = entry.factor * sent;
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::{gaussian, identity};
    use crate::simd::Key;

    #[test]
    fn orthogonal_codes_are_orthogonal_at_the_stated_rates() {
        let mut rng = Key::new(1).scalar_rng();
        for antennas in 1..=8 {
            let complex_kappa = [1.0, 1.0, 4.0 / 3.0, 4.0 / 3.0, 2.0, 2.0, 2.0, 2.0][antennas - 1];
            for (modulation, kappa) in [(Modulation::Bpsk, 1.0), (Modulation::Qpsk, complex_kappa)]
            {
                let code = InnerCode::new(CodeKind::Orthogonal, modulation, antennas);
                let mut symbols: Vec<Cx> = (0..code.symbols).map(|_| gaussian(&mut rng)).collect();
                if modulation == Modulation::Bpsk {
                    symbols.iter_mut().for_each(|symbol| symbol.im = 0.0);
                }
                let matrix = code.matrix(&symbols);
                let energy: f64 = symbols.iter().map(Cx::norm_sqr).sum();
                let error = matrix.adjoint() * matrix - identity(antennas).scale(kappa * energy);
                assert!(error.norm() < 1e-12, "{antennas} antennas, {modulation:?}");
            }
        }
    }

    #[test]
    fn multiplexing_sends_a_symbol_on_each_layer() {
        let symbols = [Cx::ONE, Cx::I, -Cx::I];
        let code = InnerCode::new(CodeKind::Multiplexing, Modulation::Qpsk, 3);
        assert_eq!(code.matrix(&symbols), crate::matrix::from_rows(&[symbols.into()]));
        assert_eq!(code.kappa(), 1.0 / 3.0);
        assert!((code.eta(Modulation::Qpsk, 10.0, 4) - 2.0 * 10.0 / 16.0).abs() < 1e-12);
        assert_eq!(ml_search_size(Modulation::Qam16, 4), MAX_ML_SEARCH);
        assert!(ml_search_size(Modulation::Qam64, 4) > MAX_ML_SEARCH);
    }

    #[test]
    fn the_quasi_orthogonal_code_has_its_published_rows() {
        let mut rng = Key::new(2).scalar_rng();
        let x: Vec<Cx> = (0..4).map(|_| gaussian(&mut rng)).collect();
        let (a, b, c, d) = (x[0], x[1], x[2] * phasor(FRAC_PI_4), x[3] * phasor(FRAC_PI_4));
        let expected = crate::matrix::from_rows(&[
            vec![a, b, c, d],
            vec![-b.conj(), a.conj(), -d.conj(), c.conj()],
            vec![-c.conj(), -d.conj(), a.conj(), b.conj()],
            vec![d, -c, -b, a],
        ]);
        let code = InnerCode::new(CodeKind::QuasiOrthogonal, Modulation::Qpsk, 4);
        assert!((code.matrix(&x) - expected).norm() < 1e-12);
    }
}
