//! Channel models, from which sets are drawn. To add one, implement [`Sampler`] and list it in [`Model`].

pub mod cdl;
mod rays;
pub mod urban;

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::shape::SetShape;
use crate::simd::Cx32;

/// Everything that determines a set of channels. Its JSON is a spec's `channel`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Model {
    Cdl(cdl::Cdl),
    Urban(urban::Urban),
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

    /// The `F x R x M` entries of `H` for each of these `rows` of the set, with ports in NR's order.
    /// A sample depends only on the seed and its row. They are made 16 at a time.
    fn generate(&self, rows: &[usize]) -> Vec<Cx32>;

    /// Whether each sample has a mean power of 1 as it is made. Otherwise the set is scaled as a whole.
    fn is_normalised(&self) -> bool;

    /// Roughly the nanoseconds that a sample takes.
    fn sample_cost(&self) -> f64;

    /// A name for the set, and a sentence on how it was made.
    fn describe(&self) -> (String, String);
}
