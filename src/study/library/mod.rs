//! Codebooks with ids. An id is a hash of what determines the codebook, so it is the same on every
//! machine, and a design that is needed again is found rather than trained.

mod tables;

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::NUMERICS_REVISION;
use crate::codebooks::standard::{Family, Size};
use crate::codebooks::{Built, Quality, Tables, mapping};
use crate::ids::id_of;
use crate::link::{Codebook, IndexRule, Precoders};
use crate::schemes::Labels;
use crate::schemes::joint::JointCodebook;
use crate::schemes::staged::StagedCodebook;
use crate::spec::fields::Read;
use crate::spec::schemes::Description;
use crate::spec::{ChannelOrigin, DesignedFor, LinkRemark};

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
    /// `K`. Where it is absent, it is 2 to the power of the bits, unless the codebook is staged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
    /// `N`, the rows of each precoder.
    pub dimension: usize,
    /// `L`, the columns of each precoder.
    pub columns: usize,
    /// What it has in common with the designs for other SNRs and error rates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// For a staged codebook: its stages, on all layers together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stages: Option<usize>,
    /// For a staged or joint codebook: the precoders in each report.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subbands: Option<usize>,
    /// For a joint codebook, which has no bits: the cells of each layer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cells: Option<usize>,
}

/// A codebook, and what is known of it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CodebookRecord {
    #[serde(flatten)]
    pub summary: CodebookSummary,
    /// What the user should know, such as that an upload was scaled.
    pub notes: Vec<String>,
    /// Why it may not be what was meant, such as that it was trained on few samples.
    #[serde(default)]
    pub warnings: Vec<String>,
    pub encoder: IndexRule,
    /// For a trained codebook.
    pub training: Option<Quality>,
    /// The channels that it was trained on, as a spec gives them: the latest first, and then those
    /// of any codebook that it started from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<Object>)]
    pub trained_on: Vec<ChannelOrigin>,
    /// The link that it was trained for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub designed_for: Option<DesignedFor>,
    /// For a standard codebook: the scheme that gives it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scheme: Option<String>,
    /// For NR: each precoder's `i11`, `i12`, `i13` and `i2`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Object>>)]
    pub indices: Option<Value>,
    /// For beams: the largest `|a^H b|` between two of unit norm.
    pub coherence: Option<f64>,
    /// Those of each `P P^H`, descending.
    pub eigenvalues: Vec<Vec<f64>>,
    /// `[K][N][L]` of `[re, im]`, each with `Tr(P P^H) = N`.
    #[schema(value_type = Vec<Vec<Vec<Vec<f64>>>>)]
    pub precoders: Arc<Precoders>,
    /// The tables of a staged codebook, which has no `precoders`: for each of `layers`, a list of
    /// stages. Their `a` and `b` are the Base64 of single-precision complex numbers. A predictive one
    /// also has `refining`, with its own `layers` and its `weights`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub staged: Option<StagedCodebook>,
    /// The same for a joint codebook: its `shape`, its `signatures`, and the cells of its `layers`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub joint: Option<Arc<JointCodebook>>,
}

/// The id of what this release computes from `recipe`: `c` for a codebook, `h` for channels.
pub fn content_id(letter: char, recipe: &impl Serialize) -> String {
    id_of(letter, &(NUMERICS_REVISION, recipe))
}

impl CodebookRecord {
    /// A codebook that is not computed, under an id for its content.
    fn given(name: Option<String>, origin: Origin, codebook: Codebook) -> Self {
        Self::new(id_of('c', &(&name, origin, &codebook)), name, origin, codebook)
    }

    /// A codebook from a user's file.
    pub fn uploaded(
        name: Option<String>,
        codebook: Codebook,
        trained_on: Vec<ChannelOrigin>,
    ) -> Self {
        let mut record = Self { trained_on, ..Self::given(name, Origin::Upload, codebook) };
        if !record.trained_on.is_empty() {
            record.summary.id = id_of('c', &(&record.summary.id, &record.trained_on));
        }
        record
    }

    /// An upload, with the link that its file gives as `designed_for`, if that is not null.
    pub fn with_link(mut self, designed_for: &Value) -> Read<Self> {
        let shape = (self.summary.dimension, self.summary.columns);
        self.designed_for = DesignedFor::read(designed_for, shape)?;
        if let Some(link) = &self.designed_for {
            self.summary.id = id_of('c', &(&self.summary.id, link));
        }
        Ok(self)
    }

    /// Whether this upload, whose precoders are those of `stored`, says nothing else about them. The
    /// bare precoders of a trained codebook are that codebook, with its index rule.
    pub fn is_copy_of(&self, stored: &Self) -> bool {
        let facts = |record: &Self| {
            let rule = serde_json::json!(record.encoder);
            let is_plain = rule == serde_json::json!(IndexRule::LARGEST_GAIN);
            let past = Some(&record.trained_on).filter(|past| !past.is_empty());
            serde_json::json!([
                (!is_plain).then_some(rule),
                record.summary.name,
                past,
                record.designed_for
            ])
        };
        let (own, known) = (facts(self), facts(stored));
        self.summary.id == stored.summary.id
            || (0..4).all(|at| own[at].is_null() || own[at] == known[at])
                && (own[0] == known[0] || stored.designed_for.is_some())
    }

    /// A hash of all that a design takes from it. Its id will not do, as a file's name can be one.
    pub fn id_as_start(&self) -> String {
        id_of('c', &(&self.precoders, self.index_fields(), &self.trained_on))
    }

    /// The codebook of `family` of this size.
    pub fn standard(family: &Family, size: &Size) -> Self {
        let (precoders, fields) =
            ((family.precoders)(size), (family.fields)(size).unwrap_or_default());
        let shape = match size.panel {
            [0, _] => format!("{} antennas", size.antennas),
            [columns, rows] => format!("{} ports ({columns}, {rows})", size.antennas),
        };
        let name = format!(
            "{}, {shape}, rank {}, {} precoders",
            family.title,
            size.rank,
            precoders.count()
        );
        let named = |precoder: usize| {
            let value =
                |at: usize| precoder / fields[at + 1..].iter().product::<usize>() % fields[at];
            Value::from_iter(
                family.field_names.iter().enumerate().map(|(at, name)| (*name, value(at))),
            )
        };
        let indices =
            (!family.field_names.is_empty()).then(|| (0..precoders.count()).map(named).collect());
        let codebook =
            Codebook { precoders: Arc::new(precoders), encoder: IndexRule::LARGEST_GAIN };
        let mut record = Self { indices, ..Self::given(Some(name), Origin::Standard, codebook) };
        record.scheme = Some(family.name.into());
        record.summary.feedback_bits = Labels::bits_of(&fields);
        record
    }

    /// What a recipe has built: a design, or without a `description` a packing.
    pub fn built(
        id: String,
        Built { tables, quality, notes, warnings }: Built,
        description: Option<Description>,
        trained_on: Vec<ChannelOrigin>,
    ) -> Self {
        let origin = if description.is_some() { Origin::Design } else { Origin::Packing };
        let mut record = Self::of_tables(id, None, origin, tables);
        let CodebookSummary { name, group, feedback_bits, dimension, columns, cells, .. } =
            &mut record.summary;
        if let Some(Description { title, conditions, designed_for }) = description {
            let set = trained_on
                .first()
                .and_then(ChannelOrigin::set_name)
                .map(|name| format!(", {name}"));
            let size =
                cells.map_or(format!("{feedback_bits} bits"), |cells| format!("{cells} cells"));
            let family = format!("{title}, {size}{}", set.unwrap_or_default());
            (*name, *group) = (Some(format!("{family}, {conditions}")), Some(family));
            record.designed_for = Some(designed_for);
        } else {
            let count = record.precoders.count();
            *name =
                Some(format!("Packing, {dimension} antennas, rank {columns}, {count} precoders"));
        }
        Self { notes, warnings, training: quality, trained_on, ..record }
    }

    /// Its precoders by index, with those of wrapped indices too.
    pub fn by_index(&self) -> Arc<Precoders> {
        Arc::new(Precoders(Labels::new(&self.index_fields(), &[]).table(&self.precoders)))
    }

    /// What a design may build on.
    pub fn tables(&self) -> Tables {
        let listed = || {
            Tables::Listed(Codebook { precoders: self.by_index(), encoder: self.encoder.clone() })
        };
        self.staged
            .clone()
            .map(Tables::Staged)
            .or(self.joint.clone().map(Tables::Joint))
            .unwrap_or_else(listed)
    }

    /// Whether it is a list of precoders, rather than the tables of a long report.
    pub fn is_listed(&self) -> bool {
        self.staged.is_none() && self.joint.is_none()
    }

    /// The sizes of its index's fields, highest first.
    pub fn index_fields(&self) -> Vec<usize> {
        let last =
            self.indices.as_ref().and_then(|indices| indices.as_array()?.last()?.as_object());
        let sizes = last.map(|last| {
            last.values().filter_map(Value::as_u64).map(|value| value as usize + 1).collect()
        });
        sizes.unwrap_or_else(|| vec![self.precoders.count()])
    }

    fn new(id: String, name: Option<String>, origin: Origin, codebook: Codebook) -> Self {
        let Codebook { precoders, encoder } = codebook;
        let (feedback_bits, dimension, columns) =
            (precoders.bits(), precoders.dimension(), precoders.columns());
        Self {
            summary: CodebookSummary {
                id,
                name,
                origin,
                feedback_bits,
                count: Some(precoders.count()),
                dimension,
                columns,
                group: None,
                stages: None,
                subbands: None,
                cells: None,
            },
            notes: Vec::new(),
            warnings: Vec::new(),
            encoder,
            training: None,
            trained_on: Vec::new(),
            designed_for: None,
            scheme: None,
            indices: None,
            coherence: (columns == 1).then(|| mapping::coherence(&precoders)),
            eigenvalues: precoders.eigenvalues(),
            precoders,
            staged: None,
            joint: None,
        }
    }

    /// The bytes that it takes in use.
    pub fn bytes(&self) -> usize {
        let listed: usize =
            self.precoders.0.iter().map(|precoder| size_of_val(precoder.as_slice())).sum();
        listed
            + self.staged.as_ref().map_or(0, StagedCodebook::working_bytes)
            + self.joint.as_deref().map_or(0, JointCodebook::working_bytes)
    }

    /// What a curve that uses this codebook should say.
    pub fn remarks(&self, is_feedback_imperfect: bool) -> Vec<LinkRemark> {
        if self.summary.origin != Origin::Design {
            return self.warnings.iter().cloned().map(LinkRemark::OfUpload).collect();
        }
        let is_singular = |values: &Vec<f64>| values.last().is_some_and(|least| *least < 1e-6);
        let loses_diversity = is_feedback_imperfect
            && self.summary.columns == self.summary.dimension
            && self.encoder.eta.is_some()
            && self.eigenvalues.iter().any(is_singular);
        let said = Some([&self.notes[..], &self.warnings].concat().join(" "))
            .filter(|text| !text.is_empty());
        said.map(LinkRemark::OfTraining)
            .into_iter()
            .chain(loses_diversity.then_some(LinkRemark::LostDiversity))
            .collect()
    }
}
