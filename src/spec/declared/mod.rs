//! Every field of a spec, declared once, in the order in which they are resolved and shown.

mod channel;
mod feedback;
mod job;
mod precoding;

use std::sync::LazyLock;

use super::declaration::Declaration;

pub use feedback::feedback;
pub use job::{KINDS, encoder};
pub use precoding::start_id;

/// The fields of a BER or rate job.
pub static JOB: LazyLock<Vec<Declaration>> = LazyLock::new(job::measurement);
/// The fields of one of its curves.
pub static CURVE: LazyLock<Vec<Declaration>> = LazyLock::new(job::curve);
/// The fields of a design job.
pub static DESIGN: LazyLock<Vec<Declaration>> = LazyLock::new(job::design);
