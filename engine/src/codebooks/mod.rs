//! Codebooks: trained for a noisy feedback link, packed, or taken from a standard.

mod built;
pub mod mapping;
mod packing;
mod recipe;
mod search;
pub mod staged;
pub mod standard;
mod task;
#[cfg(test)]
mod tests;
mod training;

pub use built::{Built, Quality, Tables, score_text};
pub use packing::Packing;
pub use recipe::{ListedRecipe, Recipe};
pub use task::{Candidate, Stage, Task, TaskId};
pub use training::{Algorithm, Covq, Problem, Start, is_small};
