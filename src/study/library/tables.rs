//! The records of the tables of long reports.

use std::sync::Arc;

use super::{CodebookRecord, CodebookSummary, Origin};
use crate::codebooks::Tables;
use crate::feedback::Feedback;
use crate::ids::id_of;
use crate::link::{Criterion, IndexRule, Precoders};
use crate::schemes::staged::StagedCodebook;
use crate::spec::ChannelOrigin;

impl CodebookRecord {
    pub(super) fn of_tables(
        id: String,
        name: Option<String>,
        origin: Origin,
        tables: Tables,
    ) -> Self {
        let ([dimension, subbands, columns], staged, joint) = match tables {
            Tables::Listed(codebook) => return Self::new(id, name, origin, codebook),
            Tables::Staged(it) => {
                ([it.first().antennas(), it.first().subbands(), it.layers.len()], Some(it), None)
            }
            Tables::Joint(it) => {
                ([it.shape.antennas, it.shape.subbands, it.layers.len()], None, Some(it))
            }
        };
        Self {
            summary: CodebookSummary {
                id,
                name,
                origin,
                feedback_bits: staged.as_ref().map_or(0, StagedCodebook::bits),
                count: None,
                dimension,
                columns,
                group: None,
                stages: staged.as_ref().map(|staged| staged.stages().count()),
                subbands: Some(subbands),
                cells: joint.as_ref().map(|joint| joint.shape.cells),
            },
            notes: Vec::new(),
            warnings: Vec::new(),
            encoder: IndexRule {
                rho: Feedback::Symmetric(staged.as_ref().map_or(0.0, |staged| staged.first().rho)),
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
            staged,
            joint,
        }
    }

    /// Such tables from a user's file.
    pub fn uploaded_tables(
        name: Option<String>,
        tables: Tables,
        trained_on: Vec<ChannelOrigin>,
    ) -> Self {
        let mut record =
            Self { trained_on, ..Self::of_tables(String::new(), name, Origin::Upload, tables) };
        let (name, trained_on) = (&record.summary.name, &record.trained_on);
        record.summary.id = match &record.staged {
            Some(staged) => id_of('c', &(name, staged, trained_on)),
            None => id_of('c', &(name, &record.joint, trained_on)),
        };
        record
    }
}
