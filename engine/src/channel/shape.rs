//! The size of a channel set.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::packed::COMPLEX_BYTES;

/// A larger set is never in memory whole.
const MOST_HELD_BYTES: u64 = 128 << 20;

/// The size of a channel set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SetShape {
    /// `S`, the samples. Each is one user.
    pub samples: usize,
    /// The users of each drop, which follow one another. It is 1 in a set without drops.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub users: usize,
    /// `T`, the instants of each sample. It is 1 in a set without time.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub instants: usize,
    /// The time from one instant to the next, if there are several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval_ms: Option<f64>,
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
    /// `S x F x R x M`, without drops or time.
    pub const fn new(
        samples: usize,
        frequencies: usize,
        receive_antennas: usize,
        antennas: usize,
    ) -> Self {
        Self {
            samples,
            users: 1,
            instants: 1,
            interval_ms: None,
            frequencies,
            receive_antennas,
            antennas,
        }
    }
    /// The entries of one instant, `F R M`.
    pub fn instant_size(&self) -> usize {
        self.frequencies * self.receive_antennas * self.antennas
    }

    /// The entries of one sample, `T F R M`.
    pub fn sample_size(&self) -> usize {
        self.instants * self.instant_size()
    }

    /// The shape of its first instants alone.
    pub fn still(self) -> Self {
        Self { instants: 1, interval_ms: None, ..self }
    }

    /// The time of each instant.
    pub fn times_ms(&self) -> Vec<f64> {
        (0..self.instants).map(|at| at as f64 * self.interval_ms.unwrap_or(0.0)).collect()
    }

    /// Where the instant at `time_ms` starts in a sample.
    pub fn offset_of(&self, time_ms: f64) -> usize {
        self.interval_ms.map_or(0, |interval| (time_ms / interval).round() as usize)
            * self.instant_size()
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
