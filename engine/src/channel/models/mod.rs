//! Channel models, from which sets are drawn. To add one, implement [`Sampler`] and list it in [`Model`].

pub mod cdl;
mod motion;
mod rays;
pub mod urban;

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::shape::SetShape;
use crate::simd::Cx32;

pub use motion::Motion;

/// Everything that determines a set of channels. Its JSON is a spec's `channel`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Model {
    Cdl(cdl::Cdl),
    Urban(urban::Urban),
}

/// Multiplies `entries` by `scale`.
pub fn scale_entries(entries: &mut [Cx32], scale: f32) {
    if scale != 1.0 {
        entries.iter_mut().for_each(|entry| *entry *= scale);
    }
}

impl Model {
    /// [`Sampler::generate_at`], times the `scale` that gives its set a mean power of 1.
    pub fn generate_scaled(&self, rows: &[usize], times_ms: &[f64], scale: f32) -> Vec<Cx32> {
        let mut entries = self.generate_at(rows, times_ms);
        scale_entries(&mut entries, scale);
        entries
    }
    /// What determines its set. Motion does not, unless that has several instants.
    pub fn of_set(&self) -> Self {
        match self.clone() {
            model if model.shape().instants > 1 => model,
            Self::Cdl(cdl) => {
                Self::Cdl(cdl::Cdl { motion: Motion::default(), carrier_ghz: None, ..cdl })
            }
            Self::Urban(urban) => Self::Urban(urban::Urban { motion: Motion::default(), ..urban }),
        }
    }
}

impl Deref for Model {
    type Target = dyn Sampler;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Cdl(cdl) => cdl,
            Self::Urban(urban) => urban,
        }
    }
}

/// What the rest of beamlab needs of a model.
pub trait Sampler {
    /// The size of the whole set.
    fn shape(&self) -> SetShape;

    /// `[N1, N2]`: the transmitter's columns and rows, each with two polarisations.
    fn panel(&self) -> [usize; 2];

    /// The `F x R x M` entries of `H` at each of `times_ms`, for each of these `rows` of the set, with
    /// ports in NR's order. A sample depends only on the seed and its row. They are made 16 at a time.
    fn generate_at(&self, rows: &[usize], times_ms: &[f64]) -> Vec<Cx32>;

    /// The same at the set's own instants.
    fn generate(&self, rows: &[usize]) -> Vec<Cx32> {
        self.generate_at(rows, &self.shape().times_ms())
    }

    /// Whether each instant of a sample has a mean power of 1 as it is made. Otherwise the set is scaled as a whole.
    fn is_normalised(&self) -> bool;

    /// Roughly the nanoseconds that a sample of one instant takes.
    fn sample_cost(&self) -> f64;

    /// The same for this many `instants`. Later ones reuse the rays.
    fn cost_of(&self, instants: usize) -> f64 {
        let shape = self.shape();
        let later = 60 * shape.receive_antennas * shape.antennas + 6 * shape.instant_size();
        self.sample_cost() + ((instants - 1) * (1000 + later)) as f64
    }

    /// A name for the set, and a sentence on how it was made.
    fn describe(&self) -> (String, String);
}
