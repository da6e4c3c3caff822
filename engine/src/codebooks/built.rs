//! What a finished design gives.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::link::Codebook;

/// How good a trained codebook is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Quality {
    /// The design objective on fresh samples.
    pub objective: f64,
    /// Its standard error.
    pub objective_error: f64,
    /// The Chernoff bound on the pairwise error probability, for `pep`.
    pub pep_bound: Option<f64>,
    /// The training objective by round.
    pub history: Vec<f64>,
    /// On a channel set: the objective on the samples that it was trained on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub training_objective: Option<f64>,
    /// The id of that set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel_set: Option<String>,
}

/// A finished recipe.
#[derive(Clone, Debug)]
pub struct Built {
    pub codebook: Codebook,
    /// Present for a trained codebook.
    pub quality: Option<Quality>,
}
