//! Channel sets: samples of `H` that were measured, ray-traced or drawn from a model.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::simd::Cx32;

/// The size of a channel set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct SetShape {
    /// `S`, the independent samples.
    pub samples: usize,
    /// `F`, the frequencies that share one precoder.
    pub frequencies: usize,
    /// `R`, the rows of `H`.
    pub receive_antennas: usize,
    /// `M`, the columns of `H`.
    pub antennas: usize,
}

impl SetShape {
    /// The entries of one sample, `F R M`.
    pub fn sample_size(&self) -> usize {
        self.frequencies * self.receive_antennas * self.antennas
    }
}

/// A set's samples, in memory.
pub struct ChannelSet {
    pub id: String,
    pub shape: SetShape,
    /// `S x F x R x M` entries of `H` in `y = H W x`, the last index fastest, of mean power 1.
    pub entries: Vec<Cx32>,
}

impl std::fmt::Debug for ChannelSet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.id, self.shape)
    }
}
