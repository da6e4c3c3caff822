//! The records of staged codebooks.

use std::sync::Arc;

use super::{CodebookRecord, CodebookSummary, DesignedFor, Origin};
use crate::codebooks::Quality;
use crate::codebooks::staged::StagedRecipe;
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::link::{Criterion, IndexRule, Precoders};
use crate::schemes::staged::StagedCodebook;
use crate::spec::ChannelOrigin;

impl CodebookRecord {
    fn of_stages(
        id: String,
        name: Option<String>,
        origin: Origin,
        codebook: StagedCodebook,
    ) -> Self {
        let first = codebook.first();
        Self {
            summary: CodebookSummary {
                id,
                name,
                origin,
                feedback_bits: codebook.bits(),
                count: None,
                dimension: first.antennas(),
                columns: codebook.layers.len(),
                group: None,
                stages: Some(codebook.stages().count()),
                subbands: Some(first.subbands()),
            },
            notes: Vec::new(),
            warnings: Vec::new(),
            encoder: IndexRule {
                rho: Feedback::Symmetric(first.rho),
                criterion: Some(Criterion::Sgcs),
                ..IndexRule::LARGEST_GAIN
            },
            training: None,
            trained_on: Vec::new(),
            designed_for: None,
            scheme: None,
            indices: None,
            coherence: None,
            eigenvalues: Vec::new(),
            precoders: Arc::new(Precoders(Vec::new())),
            staged: Some(codebook),
        }
    }

    /// A staged codebook from a user's file.
    pub fn uploaded_stages(
        name: Option<String>,
        codebook: StagedCodebook,
        trained_on: Vec<ChannelOrigin>,
    ) -> Self {
        let id = id_of('c', &(&name, &codebook, &trained_on));
        Self { trained_on, ..Self::of_stages(id, name, Origin::Upload, codebook) }
    }

    /// The outcome of a staged `recipe`.
    pub fn trained_in_stages(
        id: String,
        recipe: &StagedRecipe,
        codebook: StagedCodebook,
        quality: Quality,
        trained_on: Vec<ChannelOrigin>,
    ) -> Self {
        let set = trained_on.first().and_then(ChannelOrigin::set_name);
        let set = set.map(|name| format!(", {name}")).unwrap_or_default();
        let group = format!(
            "Staged COVQ, {} antennas, rank {}, {} bits{set}",
            recipe.antennas,
            recipe.rank,
            codebook.bits()
        );
        let rho: f64 = format!("{:.3e}", recipe.rho).parse().unwrap_or(recipe.rho);
        let name = format!("{group}, rho = {}", crate::spec::fields::brief(&rho.into()));
        let mut record = Self::of_stages(id, Some(name), Origin::Design, codebook);
        record.summary.group = Some(group);
        record.designed_for = Some(DesignedFor::of_size(recipe.antennas, recipe.rank));
        Self { warnings: recipe.warnings(&quality), training: Some(quality), trained_on, ..record }
    }
}
