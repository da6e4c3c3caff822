//! Feedback links: how the report sent becomes the one received.

mod best_code;
mod bit_errors;
mod draws;
mod effect;
mod elements;
mod index_errors;
mod polar;
mod report;
mod transition;
mod transmission;
mod uplink;
mod walsh;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::feedback::index_errors::flip_probability;
pub use draws::FeedbackErrors;
pub use effect::{Misfit, Payload};
pub use elements::{ElementModulation, Elements};
pub use index_errors::IndexErrors;
pub use polar::{LossTable, MOST_BLOCK_BITS, MOST_POLAR_BITS, PolarCode};
pub use report::Report;
pub use transition::{Expected, Transition};
pub use transmission::Transmission;
pub use uplink::{Uplink, UplinkCode, UplinkFading};

/// A probability at the kernels' precision. One that it cannot hold would be a slow subnormal.
fn narrow(probability: f64) -> f32 {
    if probability < f64::from(f32::MIN_POSITIVE) { 0.0 } else { probability as f32 }
}

/// A link that treats each report independently. [`Self::effect`] says what it does to one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Feedback {
    /// Every bit flips with this probability, 0 to 0.5.
    Symmetric(f64),
    /// One probability for all bits, drawn uniformly for each frame.
    Range { min: f64, max: f64 },
    /// Each bit's own probability, lowest bit first.
    PerBit { per_bit: Vec<f64> },
    /// `p(j | i)` at row `i` and column `j`.
    Matrix { matrix: Vec<Vec<f64>> },
    /// The index is sent over a noisy radio link, coded or not.
    Uplink(Uplink),
    /// The report has so many resource elements, and NR's coding if it is bits.
    Elements(Elements),
    /// Each report is lost whole with this probability.
    Loss { loss: f64 },
}

impl Feedback {
    /// A link without errors.
    pub const CLEAN: Self = Self::Symmetric(0.0);

    /// Whether the index always arrives as sent.
    pub fn is_clean(&self) -> bool {
        self.simplified() == Self::CLEAN
    }

    /// Whether what arrives is independent of what was sent.
    pub fn is_useless(&self) -> bool {
        match self.simplified() {
            Self::Matrix { matrix } => matrix.iter().all(|row| *row == matrix[0]),
            other => other == Self::Symmetric(0.5),
        }
    }

    /// The link that a design assumes: the worst of a range. A loss does not depend on the report, so it is ignored.
    pub fn worst_case(&self) -> Self {
        match self {
            Self::Range { max, .. } => Self::Symmetric(*max),
            Self::Loss { .. } => Self::CLEAN,
            other => other.clone(),
        }
    }

    /// The same link in its simplest form, so that equal links give equal numbers however written.
    pub fn simplified(&self) -> Self {
        match self {
            Self::Loss { loss: 0.0 } => Self::CLEAN,
            Self::Range { min, max } if min == max => Self::Symmetric(*max),
            Self::PerBit { per_bit } if per_bit.iter().all(|rate| *rate == per_bit[0]) => {
                Self::Symmetric(per_bit[0])
            }
            Self::Matrix { matrix } => match independent_rates(matrix) {
                Some(per_bit) => Self::PerBit { per_bit }.simplified(),
                None => self.clone(),
            },
            other => other.clone(),
        }
    }

    /// The bytes that a copy of it holds, which only a matrix makes many.
    pub fn bytes(&self) -> usize {
        if let Self::Matrix { matrix } = self { size_of::<f64>() * matrix.len().pow(2) } else { 0 }
    }

    /// Roughly the nanoseconds to find every index's expected cost on one channel.
    pub fn cost(&self, bits: usize) -> f64 {
        let steps = match self {
            Self::Symmetric(_) | Self::PerBit { .. } => 2 * bits,
            Self::Matrix { .. } => 1 << bits,
            _ => 8 * bits,
        };
        0.03 * (steps << bits) as f64
    }

    /// `p(j | i)` at row `i` and column `j`.
    #[cfg(test)]
    pub fn matrix(&self, bits: usize) -> Vec<Vec<f64>> {
        if let Self::Matrix { matrix } = self {
            return matrix.clone();
        }
        let patterns = self.index_errors(bits).patterns().unwrap();
        (0..1 << bits).map(|i| (0..1 << bits).map(|j: usize| patterns[i ^ j]).collect()).collect()
    }
}

impl std::fmt::Display for Feedback {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Symmetric(rho) => write!(formatter, "{rho}"),
            Self::Range { min, max } => write!(formatter, "{min} to {max}"),
            Self::Uplink(Uplink { uplink_snr_db, code, fading, .. }) => {
                let code = if *code == UplinkCode::None { "uncoded" } else { "coded" };
                let fading = if *fading == UplinkFading::Rayleigh { " fading" } else { "" };
                write!(formatter, "{code}{fading} uplink at {uplink_snr_db} dB")
            }
            Self::Elements(Elements { resource_elements, element_snr_db, fading, .. }) => {
                let fading = if *fading == UplinkFading::Rayleigh { " fading" } else { "" };
                write!(formatter, "{resource_elements}{fading} elements at {element_snr_db} dB")
            }
            Self::Loss { loss } => write!(formatter, "loss {loss}"),
            Self::PerBit { .. } => formatter.write_str("per bit"),
            Self::Matrix { .. } => formatter.write_str("a matrix"),
        }
    }
}

/// The rates of independent bit flips that give `matrix`, if there are any.
fn independent_rates(matrix: &[Vec<f64>]) -> Option<Vec<f64>> {
    let rate = |bit: u32| {
        let flipped = matrix[0].iter().enumerate().filter(|(j, _)| j >> bit & 1 == 1);
        // Twelve digits undo the rounding in the sum, and give back the rate that was meant.
        format!("{:.11e}", flipped.map(|(_, p)| p).sum::<f64>()).parse::<f64>().ok()
    };
    let rates = (0..matrix.len().ilog2()).map(rate).collect::<Option<Vec<_>>>()?;
    let agrees = |(i, row): (usize, &Vec<f64>)| {
        let close = |(j, p): (usize, &f64)| (flip_probability(&rates, i ^ j) - p).abs() <= 1e-9 * p;
        row.iter().enumerate().all(close)
    };
    let fits = rates.iter().all(|rate| *rate <= 0.5) && matrix.iter().enumerate().all(agrees);
    fits.then_some(rates)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_of_independent_flips_simplifies_to_its_rates() {
        let uneven = Feedback::PerBit { per_bit: vec![0.01, 0.0, 0.3] };
        for link in [Feedback::Symmetric(0.04), Feedback::CLEAN, uneven] {
            assert_eq!(Feedback::Matrix { matrix: link.matrix(3) }.simplified(), link);
        }
        let lopsided = Feedback::Matrix { matrix: vec![vec![0.9, 0.1], vec![0.2, 0.8]] };
        assert_eq!(lopsided.simplified(), lopsided);
    }

    #[test]
    fn the_lowest_bit_comes_first() {
        let matrix = Feedback::PerBit { per_bit: vec![0.25, 0.0] }.matrix(2);
        assert_eq!(matrix[2], [0.0, 0.0, 0.75, 0.25]);
    }

    #[test]
    fn a_range_averages_each_pattern_exactly() {
        let patterns = Feedback::Range { min: 0.0, max: 0.5 }.index_errors(11).patterns().unwrap();
        assert!((patterns[2047] / (0.5f64.powi(11) / 12.0) - 1.0).abs() < 1e-12);
        assert!((patterns.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
}
