//! The urban macro and micro cells of 3GPP TR 38.901 V16.1 or V19.2, section 7.5, on the downlink.
//!
//! Each sample is a user with a place and clusters of its own, scaled to a mean power of 1.

mod scene;
mod tables;
#[cfg(test)]
mod tests;
mod user;

use serde::{Deserialize, Serialize};

use super::Sampler;
use crate::channel::SetShape;
use crate::channel::models::Motion;
use crate::simd::{Cx32, Isa};

pub use tables::{Release, Scenario};

/// Everything that determines a set of urban channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Urban {
    pub model: Scenario,
    /// `[N1, N2]`: columns at half a wavelength and rows of ports, each slanted by -45 and +45 degrees.
    pub panel: [usize; 2],
    /// Isotropic, in vertical and horizontal pairs along a row at half a wavelength.
    pub receive_antennas: usize,
    /// The elements in a port's column, and how far below the horizon they are phased to point.
    pub port_elements: usize,
    pub downtilt_deg: f64,
    /// The number of equal parts of the band, each taken at its centre.
    pub frequencies: usize,
    pub bandwidth_mhz: f64,
    pub carrier_ghz: f64,
    /// Users are uniform over a 120 degree sector out to this distance.
    pub radius_m: f64,
    /// The share of users who are indoors.
    pub indoor: f64,
    #[serde(default, skip_serializing_if = "Release::is_first")]
    pub release: Release,
    #[serde(flatten)]
    pub motion: Motion,
    pub samples: usize,
    pub seed: u64,
}

impl Sampler for Urban {
    fn shape(&self) -> SetShape {
        let &Self { samples, frequencies, receive_antennas, panel: [columns, rows], .. } = self;
        self.motion.over(SetShape::new(samples, frequencies, receive_antennas, 2 * columns * rows))
    }

    fn panel(&self) -> [usize; 2] {
        self.panel
    }

    fn generate_at(&self, rows: &[usize], times_ms: &[f64]) -> Vec<Cx32> {
        Isa::selected().unwrap_or(Isa::Scalar).run(scene::Generate { urban: self, rows, times_ms })
    }

    fn is_normalised(&self) -> bool {
        true
    }

    fn sample_cost(&self) -> f64 {
        let shape = self.shape();
        12_000.0
            + 60.0 * (shape.receive_antennas * shape.antennas) as f64
            + 6.0 * shape.instant_size() as f64
    }

    fn describe(&self) -> (String, String) {
        let Self { panel: [columns, rows], receive_antennas, seed, radius_m, indoor, .. } = self;
        let scenario = if self.model == Scenario::Uma { "UMa" } else { "UMi" };
        let method = format!(
            "Made from 3GPP TR 38.901 (Release {}) with seed {seed}, over {} MHz at {} GHz. Users lie within {radius_m} m, \
             a share of {indoor} of them indoors. A port is {} elements, tilted down by {} degrees.",
            self.release.0,
            self.bandwidth_mhz,
            self.carrier_ghz,
            self.port_elements,
            self.downtilt_deg
        );
        (
            format!("{scenario}, panel ({columns}, {rows}), {receive_antennas} receive antennas"),
            method,
        )
    }
}
