//! The forward channel: Rayleigh or Rician fading, correlated between antennas and over time.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::shape::is_one;
use crate::matrix::{self, Cx, Matrix, Vector};

/// Correlation between transmit antennas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Correlation {
    /// `r`, for `r^|a - b|` between antennas `a` and `b`.
    Coefficient(f64),
    /// `E[h h^H]` of the scattered part, by rows. An entry is a number or `[re, im]`.
    #[schema(value_type = Vec<Vec<Vec<f64>>>)]
    Matrix(Vec<Vec<Cx>>),
}

/// The fading between the transmit antennas and each receive antenna. Its mean power is 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Gaussian {
    /// Receive antennas, which fade independently.
    #[schema(minimum = 1, maximum = 8)]
    pub receive_antennas: usize,
    pub correlation: Correlation,
    /// Line-of-sight power over scattered power, linear.
    #[schema(minimum = 0)]
    pub rice_k: f64,
    /// The line of sight's angle from broadside of a half-wavelength linear array.
    pub los_angle_deg: f64,
    /// Correlation between the scattered part fed back and the one that the frame meets.
    #[schema(minimum = -1, maximum = 1)]
    pub time_correlation: f64,
    /// With 2, the antennas are two uncorrelated arrays in one place: the first half, and the rest.
    #[serde(skip_serializing_if = "is_one")]
    pub polarisations: usize,
}

impl Default for Gaussian {
    fn default() -> Self {
        Self {
            receive_antennas: 1,
            correlation: Correlation::Coefficient(0.0),
            rice_k: 0.0,
            los_angle_deg: 0.0,
            time_correlation: 1.0,
            polarisations: 1,
        }
    }
}

/// One receive antenna's gains are `mean + root w`, with `w ~ CN(0, I)`.
#[derive(Clone, Debug)]
pub struct Statistics {
    pub mean: Vector,
    pub root: Matrix,
}

impl Gaussian {
    /// Whether the gains are independent CN(0, 1), so that no direction is preferred.
    pub fn is_isotropic(&self) -> bool {
        let uncorrelated = match &self.correlation {
            Correlation::Coefficient(r) => *r == 0.0,
            Correlation::Matrix(rows) => matrix::from_rows(rows) == matrix::identity(rows.len()),
        };
        uncorrelated && self.rice_k == 0.0
    }

    /// The same fading without the settings that have no effect, so that equal channels compare equal.
    pub fn simplified(&self) -> Self {
        let mut simple = self.clone();
        if self.rice_k == 0.0 {
            simple.los_angle_deg = 0.0;
        }
        if self.is_isotropic() {
            (simple.correlation, simple.polarisations) = (Correlation::Coefficient(0.0), 1);
        }
        simple
    }

    /// Whether the frame meets another channel than the one that was reported.
    pub fn decorrelates(&self) -> bool {
        self.time_correlation != 1.0
    }

    /// Whether this is the paper's channel.
    pub fn is_plain(&self) -> bool {
        self.is_isotropic() && self.receive_antennas == 1 && !self.decorrelates()
    }

    /// The distribution of the gains from `antennas` transmit antennas.
    pub fn statistics(&self, antennas: usize) -> Statistics {
        let positions = antennas.div_ceil(self.polarisations);
        let root = match &self.correlation {
            Correlation::Coefficient(0.0) => matrix::identity(antennas),
            Correlation::Coefficient(r) => {
                matrix::sqrt(&Matrix::from_fn(antennas, antennas, |a, b| {
                    let is_same_array = a / positions == b / positions;
                    (f64::from(is_same_array) * libm::pow(*r, a.abs_diff(b) as f64)).into()
                }))
            }
            Correlation::Matrix(rows) => matrix::sqrt(&matrix::from_rows(rows)),
        };
        let scattered = 1.0 / (1.0 + self.rice_k);
        let step = PI * libm::sin(self.los_angle_deg.to_radians());
        let steering = Vector::from_fn(antennas, |antenna, _| {
            matrix::phasor(step * (antenna % positions) as f64)
        });
        Statistics {
            mean: steering.scale((self.rice_k * scattered).sqrt()),
            root: root.scale(scattered.sqrt()),
        }
    }

    /// The two independent parts of the channel that the frame meets: what the feedback predicts
    /// of it, `mean + a (h - mean)`, and the root of the covariance of the rest.
    pub fn prediction(&self, antennas: usize) -> (Statistics, Matrix) {
        let Statistics { mean, root } = self.statistics(antennas);
        let a = self.time_correlation;
        (Statistics { mean, root: root.scale(a) }, root.scale((1.0 - a * a).sqrt()))
    }
}
