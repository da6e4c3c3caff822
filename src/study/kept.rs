//! What a job with `keep_samples` has kept.

use serde::{Deserialize, Serialize};

use super::SpecError;
use crate::sample_array::RowLayout;

/// The array that has a row for each sample that a point measured, and no more.
pub const COUNTED_ARRAY: &str = "rate";

/// Says which array some rows belong to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ArrayHead {
    /// The curve and the point, of each point that has this array.
    pub points: Vec<(usize, usize)>,
    #[serde(flatten)]
    pub layout: RowLayout,
}

/// A stretch of an array's bytes. It replaces any that were there from its `offset` on.
pub struct KeptPiece {
    pub head: ArrayHead,
    pub offset: u64,
    pub bytes: Vec<u8>,
}

/// The arrays of one point, in the order of a file.
pub struct PointArrays {
    /// Each one's position among all the job's, and its layout.
    pub arrays: Vec<(usize, RowLayout)>,
    pub rows: u64,
}

impl PointArrays {
    /// Those of a `(curve, point)` among `all`, which each come with their bytes so far.
    pub fn of(place: (usize, usize), all: &[(ArrayHead, u64)]) -> Result<Self, SpecError> {
        let own = all.iter().enumerate().filter(|(_, (head, _))| head.points.contains(&place));
        let Some((_, (head, bytes))) =
            own.clone().find(|(_, (head, _))| head.layout.name == COUNTED_ARRAY)
        else {
            return Err(SpecError::whole(format!(
                "curve {}, point {} has measured no samples yet",
                place.0, place.1
            )));
        };
        let mut arrays: Vec<_> = own.map(|(at, (head, _))| (at, head.layout.clone())).collect();
        arrays.sort_by(|(_, a), (_, b)| a.name.cmp(&b.name));
        Ok(Self { arrays, rows: bytes / head.layout.bytes() as u64 })
    }
}
