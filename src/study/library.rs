//! Codebooks with ids. An id is a hash of what determines the codebook, so it is the same on every
//! machine, and a design that is needed again is found rather than trained.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::NUMERICS_REVISION;
use crate::codebooks::{Built, Quality, Recipe, mapping};
use crate::link::{Codebook, Encoder, Precoders};

const LOST_DIVERSITY: &str = "The codebook has singular precoders, so with imperfect feedback diversity \
    is lost far above the design SNR; set min_eigenvalue (0.05, say) to keep it.";

/// Codebooks by id.
pub type Library = HashMap<String, Arc<CodebookRecord>>;

/// Where a codebook came from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Upload,
    /// Trained for a feedback link.
    Design,
    Packing,
    /// Given by a formula.
    Standard,
}

/// What a list of codebooks shows.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CodebookSummary {
    pub id: String,
    pub name: Option<String>,
    pub origin: Origin,
    pub feedback_bits: usize,
    /// `N`, the rows of each precoder.
    pub dimension: usize,
    /// `L`, the columns of each precoder.
    pub columns: usize,
}

/// A codebook, and what is known of it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CodebookRecord {
    #[serde(flatten)]
    pub summary: CodebookSummary,
    /// What the user should know, such as that an upload was scaled.
    pub notes: Vec<String>,
    /// Why it may not be what was meant, such as that its file has another reading.
    #[serde(default)]
    pub warnings: Vec<String>,
    pub encoder: Encoder,
    /// For a trained codebook.
    pub training: Option<Quality>,
    /// For beams: the largest `|a^H b|` between two of unit norm.
    pub coherence: Option<f64>,
    /// Those of each `P P^H`, descending.
    pub eigenvalues: Vec<Vec<f64>>,
    /// `[K][N][L]` of `[re, im]`, each with `Tr(P P^H) = N`.
    #[schema(value_type = Vec<Vec<Vec<Vec<f64>>>>)]
    pub precoders: Arc<Precoders>,
}

/// A short hash of `content`.
pub fn fingerprint(content: &[u8]) -> String {
    hexadecimal(&Sha256::digest(content)[..10])
}

/// A digest as text.
pub fn hexadecimal(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The letter keeps a spreadsheet from reading an id as a number.
fn id_of(content: &impl Serialize) -> String {
    let json = serde_json::to_vec(content).expect("codebooks and recipes have only text keys");
    format!("c{}", &fingerprint(&json)[1..])
}

/// The id of the codebook that `recipe` gives.
pub fn recipe_id(recipe: &Recipe) -> String {
    id_of(&(NUMERICS_REVISION, recipe))
}

impl CodebookRecord {
    /// A codebook that was uploaded or comes from a formula.
    pub fn given(
        name: Option<String>,
        origin: Origin,
        codebook: Codebook,
        notes: Vec<String>,
    ) -> Self {
        Self { notes, ..Self::new(id_of(&(&name, origin, &codebook)), name, origin, codebook) }
    }

    /// The outcome of `recipe`.
    pub fn built(recipe: &Recipe, built: Built) -> Self {
        let (origin, name, warning) = match recipe {
            Recipe::Covq(covq) => {
                let problem = &covq.problem;
                let (antennas, rho, eta) = (problem.antennas, &problem.feedback, problem.eta);
                let name =
                    format!("COVQ, M={antennas}, K={}, rho={rho}, eta={eta:.3}", problem.count());
                (
                    Origin::Design,
                    name,
                    built.quality.as_ref().and_then(|quality| covq.stall_warning(&quality.history)),
                )
            }
            Recipe::Packing(packing) => {
                let (count, rank, size) = (packing.count, packing.rank, packing.dimension);
                (Origin::Packing, format!("packing, M={size}, K={count}, rank {rank}"), None)
            }
        };
        let record = Self::new(recipe_id(recipe), Some(name), origin, built.codebook);
        Self { training: built.quality, notes: Vec::from_iter(warning), ..record }
    }

    fn new(id: String, name: Option<String>, origin: Origin, codebook: Codebook) -> Self {
        let Codebook { precoders, encoder } = codebook;
        let (feedback_bits, dimension, columns) =
            (precoders.bits(), precoders.dimension(), precoders.columns());
        Self {
            summary: CodebookSummary { id, name, origin, feedback_bits, dimension, columns },
            notes: Vec::new(),
            warnings: Vec::new(),
            encoder,
            training: None,
            coherence: (columns == 1).then(|| mapping::coherence(&precoders)),
            eigenvalues: precoders.eigenvalues(),
            precoders,
        }
    }

    /// What a result that uses this codebook should say, if it was trained here.
    pub fn training_notes(&self, is_feedback_imperfect: bool) -> Vec<String> {
        if self.summary.origin != Origin::Design {
            return Vec::new();
        }
        let is_singular = |values: &Vec<f64>| values.last().is_some_and(|least| *least < 1e-6);
        let loses_diversity = is_feedback_imperfect && self.eigenvalues.iter().any(is_singular);
        self.notes.iter().cloned().chain(loses_diversity.then(|| LOST_DIVERSITY.into())).collect()
    }
}
