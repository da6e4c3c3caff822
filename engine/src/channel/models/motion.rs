//! How a model's users move.

use serde::{Deserialize, Serialize};

use crate::channel::SetShape;

/// The speed of light, in km/h.
const LIGHT_KMH: f64 = 299_792_458.0 * 3.6;

/// Each user keeps a random horizontal heading. A model whose set has one instant needs none of this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_kmh: Option<f64>,
    /// In a cell, that of the users who are indoors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub indoor_speed_kmh: Option<f64>,
    /// The instants of each sample of its set, and the time between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instants: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval_ms: Option<f64>,
}

impl Motion {
    /// `still` with its instants.
    pub(super) fn over(&self, still: SetShape) -> SetShape {
        SetShape { instants: self.instants.unwrap_or(1), interval_ms: self.interval_ms, ..still }
    }
}

/// The Doppler shift of a ray that a user heads straight into, in turns a millisecond.
pub(super) fn doppler_khz(speed_kmh: Option<f64>, carrier_ghz: f64) -> f64 {
    speed_kmh.unwrap_or(0.0) / LIGHT_KMH * carrier_ghz * 1e6
}
