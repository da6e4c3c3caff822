//! The clustered delay line models of 3GPP TR 38.901, section 7.7.1, on the downlink.

mod scene;
mod tables;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use super::Sampler;
use super::rays::RAYS;
use crate::channel::SetShape;
use crate::channel::models::Motion;
use crate::simd::{Cx32, Isa, LANES};
use scene::Scene;
use tables::Profile;

/// A, B and C have no line of sight; D and E have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CdlModel {
    #[serde(rename = "cdl-a")]
    A,
    #[serde(rename = "cdl-b")]
    B,
    #[serde(rename = "cdl-c")]
    C,
    #[serde(rename = "cdl-d")]
    D,
    #[serde(rename = "cdl-e")]
    E,
}

impl CdlModel {
    /// Every model.
    #[cfg(test)]
    pub const ALL: [Self; 5] = [Self::A, Self::B, Self::C, Self::D, Self::E];

    fn profile(self) -> &'static Profile {
        [&tables::A, &tables::B, &tables::C, &tables::D, &tables::E][self as usize]
    }
}

/// Everything that determines a set of CDL channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cdl {
    pub model: CdlModel,
    /// `[N1, N2]`: columns and rows at half a wavelength, each slanted by -45 and +45 degrees.
    pub panel: [usize; 2],
    /// Isotropic, in vertical and horizontal pairs along a row at half a wavelength.
    pub receive_antennas: usize,
    /// Each sample turns the panel by a uniform angle within half of this.
    pub azimuth_range_deg: f64,
    /// The number of equal subbands, each taken at its centre.
    pub frequencies: usize,
    pub bandwidth_mhz: f64,
    pub delay_spread_ns: f64,
    /// It sets only the Doppler shift.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier_ghz: Option<f64>,
    #[serde(flatten)]
    pub motion: Motion,
    pub samples: usize,
    pub seed: u64,
}

impl Sampler for Cdl {
    fn panel(&self) -> [usize; 2] {
        self.panel
    }

    fn describe(&self) -> (String, String) {
        let Self { panel: [columns, rows], receive_antennas, seed, .. } = self;
        let name = format!(
            "CDL-{:?}, panel ({columns}, {rows}), {receive_antennas} receive antennas",
            self.model
        );
        let method = format!(
            "Made from 3GPP TR 38.901 with seed {seed}, an azimuth range of {} degrees, \
         a bandwidth of {} MHz and a delay spread of {} ns.",
            self.azimuth_range_deg, self.bandwidth_mhz, self.delay_spread_ns
        );
        (name, method)
    }

    fn shape(&self) -> SetShape {
        let antennas = 2 * self.panel[0] * self.panel[1];
        self.motion.over(SetShape::new(
            self.samples,
            self.frequencies,
            self.receive_antennas,
            antennas,
        ))
    }

    fn generate_at(&self, rows: &[usize], times_ms: &[f64]) -> Vec<Cx32> {
        Isa::selected().unwrap_or(Isa::Scalar).run(Scene::new(self, rows, times_ms))
    }

    fn is_normalised(&self) -> bool {
        false
    }

    fn sample_cost(&self) -> f64 {
        let shape = self.shape();
        let shuffles = if shape.receive_antennas > 2 { 3.0 } else { 1.0 };
        let ray = 14.0 + 3.0 * shuffles + 0.2 * (shape.receive_antennas * shape.antennas) as f64;
        let cluster = RAYS as f64 * ray + 10.0 / LANES as f64 * shape.instant_size() as f64;
        self.model.profile().clusters.len() as f64 * cluster + 15.0 * shape.instant_size() as f64
    }
}
