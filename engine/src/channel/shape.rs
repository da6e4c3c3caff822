//! The size of a channel set.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::packed::COMPLEX_BYTES;

/// A larger set is never in memory whole.
const MOST_HELD_BYTES: u64 = 128 << 20;

/// The size of a channel set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct SetShape {
    /// `S`, the samples. Each is one user.
    pub samples: usize,
    /// The users of each drop, which follow one another. It is 1 in a set without drops.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub users: usize,
    /// `F`, the frequencies of each sample.
    pub frequencies: usize,
    /// `R`, the rows of `H`.
    pub receive_antennas: usize,
    /// `M`, the columns of `H`.
    pub antennas: usize,
}

fn one() -> usize {
    1
}

pub(super) fn is_one(count: &usize) -> bool {
    *count == 1
}

impl SetShape {
    /// `S x F x R x M`, without drops.
    pub const fn new(
        samples: usize,
        frequencies: usize,
        receive_antennas: usize,
        antennas: usize,
    ) -> Self {
        Self { samples, users: 1, frequencies, receive_antennas, antennas }
    }
    /// The entries of one sample, `F R M`.
    pub fn sample_size(&self) -> usize {
        self.frequencies * self.receive_antennas * self.antennas
    }

    /// The bytes of all its entries.
    pub fn bytes(&self) -> u64 {
        (self.samples as u64).saturating_mul((self.sample_size() * COMPLEX_BYTES) as u64)
    }

    /// Whether such a set is small enough to be held in memory.
    pub fn is_held(&self) -> bool {
        self.bytes() <= MOST_HELD_BYTES
    }
}
