//! Channel models, from which sets are drawn. To add one, implement [`Sampler`] and list it in [`Model`].

pub mod cdl;

use std::ops::{Deref, Range};

use serde::{Deserialize, Serialize};

use super::SetShape;
use crate::simd::Cx32;

/// Everything that determines a set of channels. Its JSON is a spec's `channel`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Model {
    Cdl(cdl::Cdl),
}

impl Deref for Model {
    type Target = dyn Sampler;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Cdl(cdl) => cdl,
        }
    }
}

/// What the rest of beamlab needs of a model.
pub trait Sampler {
    /// The size of the whole set.
    fn shape(&self) -> SetShape;

    /// `[N1, N2]`: the transmitter's columns and rows, each with two polarisations.
    fn panel(&self) -> [usize; 2];

    /// The `S x F x R x M` entries of `H` for these samples, with ports in NR's order. A sample
    /// depends only on the seed and its position. Samples are made 16 at a time, so ranges that
    /// start and end at multiples of that waste nothing.
    fn generate(&self, samples: Range<usize>) -> Vec<Cx32>;

    /// Roughly the nanoseconds that a sample takes.
    fn sample_cost(&self) -> f64;

    /// A name for the set, and a sentence on how it was made.
    fn describe(&self) -> (String, String);
}
