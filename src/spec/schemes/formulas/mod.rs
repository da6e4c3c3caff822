//! The listed codebooks that need nothing but their size. Training may start from any of them.

mod packing;
mod standard;

use super::kind::SchemeKind;
use crate::codebooks::standard::FAMILIES;

pub use standard::standard_rank;

/// All of them.
pub fn formulas() -> Vec<&'static dyn SchemeKind> {
    let packings: [&dyn SchemeKind; 2] = [&packing::Grassmannian, &packing::Unitary];
    packings.into_iter().chain(FAMILIES.iter().map(|family| family as &dyn SchemeKind)).collect()
}
