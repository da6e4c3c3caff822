//! The records of staged codebooks.

use std::sync::Arc;

use super::{CodebookRecord, CodebookSummary, Origin};
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::link::{Criterion, IndexRule, Precoders};
use crate::schemes::staged::StagedCodebook;
use crate::spec::ChannelOrigin;

impl CodebookRecord {
    pub(super) fn of_stages(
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
}
