//! The statistics of UMa and UMi. The numbers are 3GPP's: TR 38.901 V16.1, Tables 7.4.2-1 and 7.5-2
//! to 7.5-8, and what V19.2 changes in Table 7.5-6, as transcribed in Sionna.

use libm::{exp, exp10, log10};
use serde::{Deserialize, Serialize};

/// An urban cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scenario {
    /// A macro cell, with its mast above the roofs.
    Uma,
    /// A micro cell in a street canyon.
    Umi,
}

/// The release of TR 38.901 whose tables are used: 16 or 19.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Release(pub u32);

impl Default for Release {
    fn default() -> Self {
        Self(16)
    }
}

impl Release {
    /// Whether it is the one that ids and `trained_on` leave out.
    pub fn is_first(&self) -> bool {
        *self == Self::default()
    }
}

/// How a user's signal travels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Propagation {
    LineOfSight,
    Obstructed,
    Indoor,
}

/// The large-scale parameters, in the order of every array here: the logarithms of the delay spread
/// in seconds and of the spreads in degrees of AoD, AoA, ZoD and ZoA; and the K factor in dB.
pub const PARAMETERS: usize = 6;

/// One column of Table 7.5-6.
pub struct Statistics {
    /// The ZoD spread's mean and deviation are left at 0: see [`Scenario::zod`].
    pub means: [f64; PARAMETERS],
    pub deviations: [f64; PARAMETERS],
    /// The correlations under the diagonal, row by row.
    pub correlations: [f64; 15],
    /// The mean and deviation of the cross-polarisation ratio.
    pub xpr_db: [f64; 2],
    pub clusters: usize,
    pub delay_scaling: f64,
    pub shadowing_db: f64,
    /// The spreads of AoD, AoA and ZoA within a cluster, in degrees.
    pub cluster_spreads: [f64; 3],
    pub cluster_delay_spread_ns: f64,
}

impl Statistics {
    /// `C_phi` and `C_theta` without a line of sight: Tables 7.5-2 and 7.5-4.
    pub fn angle_scalings(&self) -> [f64; 2] {
        match self.clusters {
            12 => [1.146, 1.104],
            19 => [1.273, 1.184],
            _ => [1.289, 1.178],
        }
    }
}

/// The zenith of departure, which depends on where the user is.
pub struct Zod {
    /// The mean and deviation of the logarithm of its spread.
    pub spread: [f64; 2],
    pub offset_deg: f64,
}

#[rustfmt::skip]
const INDOOR: Statistics = Statistics {
    means: [-6.62, 1.25, 1.76, 0.0, 1.01, 0.0],
    deviations: [0.32, 0.42, 0.16, 0.0, 0.43, 0.0],
    correlations: [0.4, 0.4, 0.0, -0.6, -0.2, 0.0, -0.2, 0.0, 0.5, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0],
    xpr_db: [9.0, 5.0], clusters: 12, delay_scaling: 2.2, shadowing_db: 4.0,
    cluster_spreads: [5.0, 8.0, 3.0], cluster_delay_spread_ns: 11.0,
};

impl Scenario {
    /// The height of the mast, in metres.
    pub fn mast_m(self) -> f64 {
        if self == Self::Uma { 25.0 } else { 10.0 }
    }

    /// The least distance of a user from the mast, along the ground.
    pub fn least_distance_m(self) -> f64 {
        if self == Self::Uma { 35.0 } else { 10.0 }
    }

    /// The tables take any lower carrier as this one.
    pub fn least_carrier_ghz(self) -> f64 {
        if self == Self::Uma { 6.0 } else { 2.0 }
    }

    /// The logarithm of the carrier, as the tables take it.
    fn log_carrier(self, carrier_ghz: f64) -> f64 {
        match self {
            Self::Uma => log10(carrier_ghz.max(self.least_carrier_ghz())),
            Self::Umi => log10(1.0 + carrier_ghz.max(self.least_carrier_ghz())),
        }
    }

    /// The chance of a line of sight over `outdoor` metres, to a handset at `height`.
    pub fn line_of_sight(self, outdoor: f64, height: f64) -> f64 {
        let (near, rise) = (18.0 / outdoor.max(18.0), (height - 13.0).max(0.0) / 10.0);
        match self {
            _ if outdoor <= 18.0 => 1.0,
            Self::Uma => {
                let lift = 1.25
                    * rise
                    * rise.sqrt()
                    * libm::pow(outdoor / 100.0, 3.0)
                    * exp(-outdoor / 150.0);
                (near + (1.0 - near) * exp(-outdoor / 63.0)) * (1.0 + lift)
            }
            Self::Umi => near + (1.0 - near) * exp(-outdoor / 36.0),
        }
    }

    /// The ZoD of a user at `distance` and `height`, whose outdoor path `is_clear` or not.
    pub fn zod(self, is_clear: bool, (distance, height): (f64, f64), carrier_ghz: f64) -> Zod {
        let (km, f, above) = (distance / 1000.0, self.log_carrier(carrier_ghz), height - 1.5);
        let (mean, deviation, offset_deg) = match (self, is_clear) {
            (Self::Uma, true) => ((0.75 - 2.1 * km - 0.01 * above).max(-0.5), 0.4, 0.0),
            (Self::Uma, false) => {
                let exponent = (0.208 * f - 0.782) * log10(distance.max(25.0)) + 2.03
                    - 0.13 * f
                    - 0.07 * above;
                ((0.9 - 2.1 * km - 0.01 * above).max(-0.5), 0.49, 7.66 * f - 5.96 - exp10(exponent))
            }
            (Self::Umi, true) => {
                ((0.83 - 14.8 * km + 0.01 * (height - 10.0).abs()).max(-0.21), 0.35, 0.0)
            }
            (Self::Umi, false) => {
                let mean = (0.2 - 3.1 * km + 0.01 * (height - 10.0).max(0.0)).max(-0.5);
                (mean, 0.35, -exp10(3.3 - 1.5 * log10(distance.max(10.0))))
            }
        };
        Zod { spread: [mean, deviation], offset_deg }
    }

    /// Its column of Table 7.5-6.
    #[rustfmt::skip]
    pub fn statistics(self, propagation: Propagation, carrier_ghz: f64, release: Release) -> Statistics {
        let f = self.log_carrier(carrier_ghz);
        let old = self.statistics_of_release_16(propagation, f);
        match (self, propagation) {
            _ if release.is_first() => old,
            (Self::Uma, Propagation::LineOfSight) => Statistics {
                means: [-7.067 - 0.0794 * f, 0.92, 1.76, 0.0, 0.96, 9.0],
                deviations: [0.57 + 0.026 * f, 0.31, 0.19, 0.0, 0.15, 3.5],
                cluster_spreads: [3.58, 11.0, 7.0], ..old
            },
            (Self::Uma, Propagation::Obstructed) => Statistics {
                means: [-6.47 - 0.134 * f, 1.09, 2.04 - 0.25 * f, 0.0, 1.445 - 0.2856 * f, 0.0],
                deviations: [0.39, 0.44, 0.17 - 0.03 * f, 0.0, 0.17, 0.0],
                cluster_spreads: [1.8, 15.0, 7.0], ..old
            },
            (Self::Uma, Propagation::Indoor) => Statistics {
                means: [-6.62, 0.58, 1.76, 0.0, 1.01, 0.0],
                deviations: [0.32, 0.7, 0.16, 0.0, 0.43, 0.0],
                cluster_spreads: [1.8, 8.0, 3.0], ..old
            },
            (Self::Umi, Propagation::LineOfSight) => Statistics {
                means: [-7.28 - 0.18 * f, 1.21 - 0.05 * f, 1.66 - 0.07 * f, 0.0, 0.81 - 0.11 * f, 9.0],
                deviations: [0.39, 0.29 + 0.08 * f, 0.26 + 0.021 * f, 0.0, 0.29 - 0.03 * f, 5.0], ..old
            },
            (Self::Umi, Propagation::Obstructed) => Statistics {
                means: [-6.87 - 0.22 * f, 1.54 - 0.24 * f, 1.76 - 0.07 * f, 0.0, 0.92 - 0.03 * f, 0.0],
                deviations: [0.22 + 0.19 * f, 0.33 + 0.1 * f, 0.27 + 0.05 * f, 0.0, 0.35 - 0.05 * f, 0.0], ..old
            },
            (Self::Umi, Propagation::Indoor) => old,
        }
    }

    /// `f` is the logarithm of the carrier.
    #[rustfmt::skip]
    #[expect(clippy::approx_constant, reason = "the table's 6.28 is not two pi")]
    fn statistics_of_release_16(self, propagation: Propagation, f: f64) -> Statistics {
        let of_macro_cluster = (6.5622 - 3.4084 * f).max(0.25);
        match (self, propagation) {
            (_, Propagation::Indoor) => INDOOR,
            (Self::Uma, Propagation::LineOfSight) => Statistics {
                means: [-6.955 - 0.0963 * f, 1.06 + 0.1114 * f, 1.81, 0.0, 0.95, 9.0],
                deviations: [0.66, 0.28, 0.2, 0.0, 0.16, 3.5],
                correlations: [0.4, 0.8, 0.0, -0.2, 0.5, -0.3, 0.0, 0.0, 0.4, 0.0, -0.4, 0.0, -0.2, 0.0, 0.0],
                xpr_db: [8.0, 4.0], clusters: 12, delay_scaling: 2.5, shadowing_db: 3.0,
                cluster_spreads: [5.0, 11.0, 7.0], cluster_delay_spread_ns: of_macro_cluster,
            },
            (Self::Uma, Propagation::Obstructed) => Statistics {
                means: [-6.28 - 0.204 * f, 1.5 - 0.1144 * f, 2.08 - 0.27 * f, 0.0, 1.512 - 0.3236 * f, 0.0],
                deviations: [0.39, 0.28, 0.11, 0.0, 0.16, 0.0],
                correlations: [0.4, 0.6, 0.4, -0.5, 0.5, 0.0, 0.0, -0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
                xpr_db: [7.0, 3.0], clusters: 20, delay_scaling: 2.3, shadowing_db: 3.0,
                cluster_spreads: [2.0, 15.0, 7.0], cluster_delay_spread_ns: of_macro_cluster,
            },
            (Self::Umi, Propagation::LineOfSight) => Statistics {
                means: [-7.14 - 0.24 * f, 1.21 - 0.05 * f, 1.73 - 0.08 * f, 0.0, 0.73 - 0.1 * f, 9.0],
                deviations: [0.38, 0.41, 0.28 + 0.014 * f, 0.0, 0.34 - 0.04 * f, 5.0],
                correlations: [0.5, 0.8, 0.4, 0.0, 0.5, 0.0, 0.2, 0.3, 0.0, 0.0, -0.7, -0.2, -0.3, 0.0, 0.0],
                xpr_db: [9.0, 3.0], clusters: 12, delay_scaling: 3.0, shadowing_db: 3.0,
                cluster_spreads: [3.0, 17.0, 7.0], cluster_delay_spread_ns: 5.0,
            },
            (Self::Umi, Propagation::Obstructed) => Statistics {
                means: [-6.83 - 0.24 * f, 1.53 - 0.23 * f, 1.81 - 0.08 * f, 0.0, 0.92 - 0.04 * f, 0.0],
                deviations: [0.28 + 0.16 * f, 0.33 + 0.11 * f, 0.3 + 0.05 * f, 0.0, 0.41 - 0.07 * f, 0.0],
                correlations: [0.0, 0.4, 0.0, -0.5, 0.5, 0.0, 0.0, 0.5, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
                xpr_db: [8.0, 3.0], clusters: 19, delay_scaling: 2.1, shadowing_db: 3.0,
                cluster_spreads: [10.0, 22.0, 7.0], cluster_delay_spread_ns: 11.0,
            },
        }
    }
}
