//! Precoder codebooks, and the description of the rule that picks from one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Criterion, Modulation, Receiver};
use crate::channel::Gaussian;
use crate::feedback::Feedback;
use crate::matrix::{self, Cx, Matrix};

/// The most feedback bits of a codebook.
pub const MAX_FEEDBACK_BITS: usize = 11;

/// `K` matrices of `N` by `L`. In JSON, `[K][N][L]` of `[re, im]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Vec<Vec<Cx>>>", into = "Vec<Vec<Vec<Cx>>>")]
pub struct Precoders(pub Vec<Matrix>);

impl From<Vec<Vec<Vec<Cx>>>> for Precoders {
    fn from(nested: Vec<Vec<Vec<Cx>>>) -> Self {
        Self(nested.iter().map(|rows| matrix::from_rows(rows)).collect())
    }
}

impl From<Precoders> for Vec<Vec<Vec<Cx>>> {
    fn from(precoders: Precoders) -> Self {
        precoders.0.iter().map(matrix::to_rows).collect()
    }
}

impl Precoders {
    /// `matrices`, each scaled to `Tr(P P^H) = N`.
    pub fn normalised(matrices: impl IntoIterator<Item = Matrix>) -> Self {
        Self(matrices.into_iter().map(|p| matrix::with_power(&p, p.nrows() as f64)).collect())
    }

    /// `K`, the number of precoders.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The feedback bits, `ceil(log2 K)`.
    pub fn bits(&self) -> usize {
        self.count().next_power_of_two().ilog2() as usize
    }

    /// `N`, the antennas that are precoded.
    pub fn dimension(&self) -> usize {
        self.0[0].nrows()
    }

    /// `L`, the inner code's antennas that are precoded.
    pub fn columns(&self) -> usize {
        self.0[0].ncols()
    }

    /// `M - N + L`, the antennas that the inner code spans.
    pub fn inner_antennas(&self, antennas: usize) -> usize {
        antennas - self.dimension() + self.columns()
    }

    /// The eigenvalues of each `P P^H`, descending.
    pub fn eigenvalues(&self) -> Vec<Vec<f64>> {
        let of = |p: &Matrix| {
            // `P^H P` has the same ones but for zeros, and may be much smaller.
            let mut values = matrix::eigenvalues(&p.ad_mul(p));
            values.resize(p.nrows(), 0.0);
            // What rounding leaves of a zero would read as a tiny or a negative power.
            values.into_iter().map(|value| if value < 1e-12 { 0.0 } else { value }).collect()
        };
        self.0.iter().map(of).collect()
    }
}

/// What the receiver assumes when it picks an index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Encoder)]
pub struct IndexRule {
    /// The feedback link. With 0, the rule ignores feedback errors.
    pub rho: Feedback,
    /// The Chernoff exponent at the design SNR, for `pep` and for a space-time code's `ber`.
    pub eta: Option<f64>,
    /// For `pep`: the Gaussian channel that the codebook was trained for, if not the plain one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<Gaussian>,
    /// The score that the rule improves. Absent for `pep`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub criterion: Option<Criterion>,
    /// For a score of several layers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub receiver: Option<Receiver>,
    /// The design SNR, for a score of several layers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
    /// For `ber`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub modulation: Option<Modulation>,
}

impl IndexRule {
    /// The rule that picks the largest gain.
    pub const LARGEST_GAIN: Self = Self {
        rho: Feedback::CLEAN,
        eta: None,
        channel: None,
        criterion: None,
        receiver: None,
        snr_db: None,
        modulation: None,
    };

    /// Whether it names a score to improve, rather than just picking the largest gain.
    pub fn is_designed(&self) -> bool {
        self.eta.is_some() || self.criterion.is_some()
    }

    /// The criterion of its rule.
    pub fn criterion(&self) -> Criterion {
        self.criterion.unwrap_or(Criterion::Pep)
    }
}

/// Precoders with their index rule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Codebook {
    pub precoders: Arc<Precoders>,
    pub encoder: IndexRule,
}
