//! Training a channel-optimized vector quantizer.

mod covq;
mod descent;
pub(super) mod model;
mod paper;
pub(super) mod pass;
mod problem;

pub use covq::{Algorithm, Covq};
pub use problem::Problem;
