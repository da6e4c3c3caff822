//! Codebooks: trained for a noisy feedback link, packed, or taken from a standard.

mod built;
mod exam;
pub mod joint;
pub mod mapping;
mod packing;
mod recipe;
mod rounds;
mod search;
pub mod staged;
pub mod standard;
mod task;
#[cfg(test)]
mod tests;
mod training;

pub use built::{Built, Quality, Tables, score_text};
pub use exam::Exam;
pub use packing::Packing;
pub use recipe::{ListedRecipe, Recipe};
pub use task::{Candidate, Stage, Task, TaskId};
pub use training::{Algorithm, Covq, Problem, Start, is_small};
