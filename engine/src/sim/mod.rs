//! What a batch of frames measures: errors by Monte Carlo or importance sampling, and rates.
//!
//! An [`Experiment`] declares its [`Measure`]s and fills a [`Tally`] with their sums. Whoever runs
//! it needs to know nothing else of what is measured.

mod detector;
mod experiment;
mod histogram;
pub mod importance;
mod index_error;
mod interval;
mod link;
mod measure;
pub mod monte_carlo;
mod multiplexing;
#[cfg(test)]
pub mod naive;
mod precoder;
mod quantity;
pub mod rates;
mod samples;
mod shared_reports;
mod short_frames;
mod steps;
mod tally;
mod terms;
#[cfg(test)]
mod tests;
pub mod theory;
mod transceiver;

pub use experiment::{Batching, Experiment, Measurement};
pub use interval::Estimate;
pub use link::{Link, MultiUser, OperatingPoint, Setup, Signal};
pub use measure::{Estimator, Measure, Readout};
pub use quantity::{JobKind, Quantity};
pub use steps::{BatchTallies, Outcome, Span, Step};
pub use tally::{Batch, Kept, Sums, Tally};
