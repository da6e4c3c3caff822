//! Every field of a spec, declared once, in the order in which they are resolved and shown.

mod channel;
mod curve;
mod design;
mod feedback;
mod job;
mod precoding;
pub mod sweeps;
pub mod time;

use std::sync::LazyLock;

use super::declaration::Declaration;

pub use design::encoder;
pub use feedback::feedback;
pub use job::{KINDS, has_y_axis};
pub use precoding::{AUTO, start_id};

/// The fields of a BER or rate job.
pub static JOB: LazyLock<Vec<Declaration>> = LazyLock::new(job::measurement);
/// The fields of one of its curves.
pub static CURVE: LazyLock<Vec<Declaration>> = LazyLock::new(curve::curve);
/// The fields of a design job.
pub static DESIGN: LazyLock<Vec<Declaration>> = LazyLock::new(design::design);
