//! The feedback link: how the index sent becomes the index received.

mod best_code;
mod errors;
mod long;
mod transition;
mod uplink;
mod walsh;

pub use best_code::CRC_BITS;
pub use errors::FeedbackErrors;
pub use long::{LongLink, design_flip_rate};
pub use transition::{Expected, Transition};
pub use uplink::{Uplink, UplinkCode, UplinkFading};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A probability at the kernels' precision. One that it cannot hold would be a slow subnormal.
fn narrow(probability: f64) -> f32 {
    if probability < f64::from(f32::MIN_POSITIVE) { 0.0 } else { probability as f32 }
}

/// A memoryless channel for the feedback bits.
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

    /// Whether a code protects a long report, which then arrives whole or is lost.
    pub fn is_coded_whole(&self) -> bool {
        matches!(self, Self::Uplink(Uplink { code: UplinkCode::Best, .. }))
    }

    /// The link that a design assumes: the worst of a range, any other as it is.
    pub fn worst_case(&self) -> Self {
        match self {
            Self::Range { max, .. } => Self::Symmetric(*max),
            other => other.clone(),
        }
    }

    /// The same link in its simplest form, so that equal links give equal numbers however written.
    pub fn simplified(&self) -> Self {
        match self {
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

    /// Each bit's probability of flipping, if the bits flip independently.
    pub fn bit_rates(&self, bits: usize) -> Option<Vec<f64>> {
        match self.simplified() {
            Self::Symmetric(rho) => Some(vec![rho; bits]),
            Self::PerBit { per_bit } => Some(per_bit),
            Self::Uplink(uplink)
                if (uplink.code, uplink.fading) == (UplinkCode::None, UplinkFading::None) =>
            {
                Some(vec![uplink.patterns(bits).iter().skip(1).step_by(2).sum(); bits])
            }
            Self::Range { .. } | Self::Matrix { .. } | Self::Uplink(_) => None,
        }
    }

    /// The probability of each error pattern, `i XOR j`; for a range, its mean over frames. Only a
    /// matrix has none.
    pub fn patterns(&self, bits: usize) -> Option<Vec<f64>> {
        let every = |of: &dyn Fn(usize) -> f64| Some((0..1 << bits).map(of).collect());
        match self {
            Self::Symmetric(rho) => Self::PerBit { per_bit: vec![*rho; bits] }.patterns(bits),
            Self::PerBit { per_bit } => every(&|flips| flip_probability(per_bit, flips)),
            Self::Range { min, max } => {
                every(&|flips| mean_flip_probability(*min, *max, bits, flips))
            }
            Self::Uplink(uplink) => Some(uplink.patterns(bits).to_vec()),
            Self::Matrix { .. } => None,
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

    /// For each index sent, the probability that another arrives.
    pub fn index_errors(&self, bits: usize) -> Vec<f64> {
        // Adding up the errors keeps a tiny probability that 1 - p would round away.
        let lost =
            |(sent, row): (usize, &Vec<f64>)| row[..sent].iter().chain(&row[sent + 1..]).sum();
        match self {
            Self::Matrix { matrix } => matrix.iter().enumerate().map(lost).collect(),
            _ => vec![lost((0, &self.patterns(bits).unwrap_or_default())); 1 << bits],
        }
    }

    /// `p(j | i)` at row `i` and column `j`.
    #[cfg(test)]
    pub fn matrix(&self, bits: usize) -> Vec<Vec<f64>> {
        if let Self::Matrix { matrix } = self {
            return matrix.clone();
        }
        let patterns = self.patterns(bits).unwrap();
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
            Self::PerBit { .. } => formatter.write_str("per bit"),
            Self::Matrix { .. } => formatter.write_str("a matrix"),
        }
    }
}

/// The probability that exactly the bits set in `flips` flip.
fn flip_probability(rates: &[f64], flips: usize) -> f64 {
    let factor =
        |(bit, rate): (usize, &f64)| if flips >> bit & 1 == 1 { *rate } else { 1.0 - rate };
    rates.iter().enumerate().map(factor).product()
}

/// Six Gauss-Legendre nodes are exact for this polynomial of degree at most 11.
fn mean_flip_probability(min: f64, max: f64, bits: usize, flips: usize) -> f64 {
    const NODES_AND_WEIGHTS: [(f64, f64); 3] = [
        (0.238_619_186_083_196_9, 0.467_913_934_572_691),
        (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
        (0.932_469_514_203_152, 0.171_324_492_379_170_4),
    ];
    let at =
        |node: f64| flip_probability(&vec![(min + max + node * (max - min)) / 2.0; bits], flips);
    NODES_AND_WEIGHTS.iter().map(|(node, weight)| (at(-node) + at(*node)) * weight / 2.0).sum()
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
        let patterns = Feedback::Range { min: 0.0, max: 0.5 }.patterns(11).unwrap();
        assert!((patterns[2047] / (0.5f64.powi(11) / 12.0) - 1.0).abs() < 1e-12);
        assert!((patterns.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
}
