//! Codebooks: trained for a noisy feedback link, packed, or taken from a standard.

mod covq;
mod descent;
pub mod mapping;
mod model;
mod packing;
mod paper;
mod pass;
mod problem;
mod recipe;
mod repulsion;
mod search;
pub mod standard;
#[cfg(test)]
mod tests;

pub use covq::{Algorithm, Covq};
pub use packing::Packing;
pub use problem::Problem;
pub use recipe::{Built, Quality, Recipe};
pub use search::{Candidate, Search, Stage, Task, TaskId};
