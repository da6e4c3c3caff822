//! Training a channel-optimized vector quantizer, for any score, channel and feedback link.

mod covq;
mod descent;
mod effort;
mod model;
mod opening;
mod paper;
mod pass;
mod plain;
mod problem;
mod review;
#[cfg(test)]
mod tests;
mod tilted;

pub use covq::{Covq, Start};
pub use effort::Algorithm;
pub use problem::{Problem, is_small};
pub use review::score_text;
