//! Codebooks: trained for a noisy feedback link, packed, or taken from a standard.

pub mod mapping;
mod packing;
mod recipe;
mod search;
pub mod standard;
#[cfg(test)]
mod tests;
mod training;

pub use packing::Packing;
pub use recipe::{Built, Quality, Recipe};
pub use search::{Candidate, Search, Stage, Task, TaskId};
pub use training::{Algorithm, Covq, Problem, Start, is_small, score_text};
