//! Training a channel-optimized vector quantizer, for any score, channel and feedback link.

mod covq;
mod descent;
mod effort;
mod model;
mod objective;
mod opening;
mod paper;
mod pass;
mod phase;
mod plain;
mod problem;
mod review;
mod stages;
#[cfg(test)]
mod tests;
mod tilted;

pub use covq::{Algorithm, Covq, Start};
pub use problem::{Problem, is_small};
