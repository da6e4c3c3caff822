//! The messages between a server and its workers, as JSON.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::channel::SetShape;
use crate::study::unit::UnitId;
use crate::study::{NUMERICS_REVISION, VERSION};

/// What a server and a worker must agree on to work together.
pub fn compatibility() -> String {
    format!("beamlab {VERSION}, numerics {NUMERICS_REVISION}")
}

/// The part of every message that all versions can read.
#[derive(Serialize, Deserialize)]
pub struct Stamp {
    pub version: String,
}

/// Bytes in the stream of objects. Chunk `i` has the subject `beamlab.NAMESPACE.objects.NAME.i`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Object {
    /// Its owner, a dot, and a random word.
    pub name: String,
    pub bytes: usize,
    pub chunk_bytes: usize,
}

/// A value in a message, or the object that holds its JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Parcel {
    Inline(std::sync::Arc<RawValue>),
    Stored(Object),
}

/// A channel set, whose object holds each entry as two little-endian `f32`, the real part first.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredSet {
    pub id: String,
    pub shape: SetShape,
    pub object: Object,
}

/// How a worker comes by a channel set.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum SetLabel {
    Stored(StoredSet),
    /// It makes the samples that it needs.
    Remade {
        id: String,
        model: crate::channel::models::Model,
        scale: f32,
    },
}

/// A unit to run.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub version: String,
    /// Names this handing-out of the unit. The first report with it counts, and no other.
    pub ticket: u64,
    pub job: String,
    pub id: UnitId,
    pub setting: Parcel,
    pub step: Parcel,
    pub set: Option<SetLabel>,
    pub given: Option<SetLabel>,
}

/// What came of an order.
#[derive(Serialize, Deserialize)]
pub struct Report {
    pub version: String,
    pub ticket: u64,
    pub worker: String,
    pub cpu_seconds: f64,
    pub outcome: Result<Parcel, String>,
}

/// News from the server: that it has started, or that a job wants no more work. A worker that
/// misses it only wastes a unit.
#[derive(Serialize, Deserialize)]
pub struct Bulletin {
    pub version: String,
    pub ended_job: Option<String>,
}

/// A worker's sign of life. It is for display and for sizing the queue, and decides no delivery.
#[derive(Serialize, Deserialize)]
pub struct Heartbeat {
    pub version: String,
    pub worker: String,
    /// 0 when it leaves.
    pub threads: usize,
    /// The broker's errors that it keeps meeting.
    pub trouble: Option<String>,
}
