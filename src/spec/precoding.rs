//! A curve's `precoding`, and whether it fits the rest of the curve.

use serde::Serialize;
use utoipa::openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::design::TRAINING_FIELDS;
use super::link_fields::{check_feedback_size, read_channel, read_feedback};
use super::{CurveSpec, DESIGN_SNR_DB, TrainingOptions};
use crate::channel::Gaussian;
use crate::codebooks::standard::NR_PANELS;
use crate::feedback::Feedback;
use crate::link::{CodeKind, MAX_FEEDBACK_BITS, MAX_INNER_ANTENNAS};
use crate::spec::fields::{Field, Fields, Read, SpecError, name_of};
use crate::spec::limits::Limits;

const FEEDBACK_FIELDS: [&str; 4] = ["feedback_bits", "mapping", "design_rho", "design_snr_db"];

/// A way to use feedback.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Scheme {
    #[default]
    OpenLoop,
    Covq,
    Codebook,
    Grassmannian,
    Unitary,
    AntennaSelection,
    IdealBeamforming,
    Lte,
    Nr,
}

/// The bits sent for each index.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mapping {
    Identity,
    Annealed,
    /// Index `i` is sent as the bits of entry `i`.
    #[serde(untagged)]
    Permutation(Vec<usize>),
}

/// The SNR that a design or an index rule assumes.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DesignSnr {
    PerPoint,
    #[serde(untagged)]
    Db(f64),
}

/// How a curve uses feedback. Each scheme takes only the fields that affect it.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct PrecodingSpec {
    pub scheme: Scheme,
    /// For `codebook`: a stored codebook.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// For `unitary`: the columns of each precoder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rank: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 8)]
    pub feedback_bits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(schema_with = mapping_schema)]
    pub mapping: Option<Mapping>,
    /// The feedback link that `covq` trains for, or that a fixed codebook's index rule assumes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design_rho: Option<Feedback>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(schema_with = design_snr_schema)]
    pub design_snr_db: Option<DesignSnr>,
    /// For `covq`: the channel to train for, if it is not the curve's. `{}` is the plain channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design_channel: Option<Gaussian>,
    /// Present for `covq`.
    #[serde(flatten)]
    #[schema(value_type = TrainingOptions)]
    pub training: Option<TrainingOptions>,
}

/// The derived schema cannot say "one of these words, or another kind of value".
fn word_or(words: &[&str], other: RefOr<Schema>) -> OneOfBuilder {
    let word =
        ObjectBuilder::new().schema_type(Type::String).enum_values(Some(words.iter().copied()));
    OneOfBuilder::new().item(word).item(other)
}

fn mapping_schema() -> OneOfBuilder {
    word_or(&["identity", "annealed"], Vec::<u8>::schema())
}

fn design_snr_schema() -> OneOfBuilder {
    word_or(&["per_point"], f64::schema())
}

impl Scheme {
    const ALL: [Self; 9] = [
        Self::OpenLoop,
        Self::Covq,
        Self::Codebook,
        Self::Grassmannian,
        Self::Unitary,
        Self::AntennaSelection,
        Self::IdealBeamforming,
        Self::Lte,
        Self::Nr,
    ];

    fn fields(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::OpenLoop | Self::IdealBeamforming => return vec!["scheme"],
            Self::Covq => &[&TRAINING_FIELDS[..], &["design_channel"]].concat(),
            Self::Codebook => &["id"],
            Self::Unitary => &["rank"],
            Self::Grassmannian | Self::AntennaSelection | Self::Lte | Self::Nr => &[],
        };
        [&["scheme"], own, &FEEDBACK_FIELDS].concat()
    }
}

impl PrecodingSpec {
    /// Reads the precoding of `curve`, whose other fields are already read.
    pub(super) fn read(field: &Field, curve: &CurveSpec, limits: &Limits) -> Read<Self> {
        if field.single().is_string() {
            return Err(field.refuse(r#"an object, such as {"scheme": "lte"}"#));
        }
        let known =
            [&["scheme", "id", "rank", "design_channel"][..], &FEEDBACK_FIELDS, &TRAINING_FIELDS]
                .concat();
        let fields = field.object(&known)?;
        let scheme = fields.or("scheme", Scheme::OpenLoop, |field| field.choice(&Scheme::ALL))?;
        let used = scheme.fields();
        if let Some(unused) =
            known.iter().filter(|name| !used.contains(name)).find_map(|name| fields.get(name))
        {
            let complaint = format!(
                "has no effect with the scheme {}; allowed: {}",
                name_of(&scheme),
                used.join(", ")
            );
            return Err(SpecError::new(unused.path, complaint));
        }
        let mut spec = Self { scheme, ..Self::default() };
        if matches!(scheme, Scheme::OpenLoop | Scheme::IdealBeamforming) {
            return Ok(spec);
        }
        spec.feedback_bits = read_bits(&fields, scheme, curve)?;
        spec.mapping = Some(fields.or("mapping", Mapping::Identity, read_mapping)?);
        spec.design_rho = fields.optional("design_rho", read_feedback)?;
        spec.design_snr_db =
            fields.optional("design_snr_db", |field| match field.is("per_point") {
                true => Ok(DesignSnr::PerPoint),
                false => (field.number(DESIGN_SNR_DB).map(DesignSnr::Db))
                    .map_err(|_| field.refuse("per_point, or a number from -100 to 60")),
            })?;
        // A stored codebook has defaults of its own, which are applied once it is found.
        let is_aware = spec.design_rho.is_some() || spec.design_snr_db.is_some();
        if scheme == Scheme::Covq || is_aware && scheme != Scheme::Codebook {
            spec.design_rho.get_or_insert_with(|| curve.rho.worst_case());
            spec.design_snr_db.get_or_insert(DesignSnr::PerPoint);
        }
        match (scheme, spec.feedback_bits) {
            (Scheme::Codebook, _) => {
                spec.id = Some(fields.require("id", "a stored codebook's id")?.text()?)
            }
            (Scheme::Unitary, _) => {
                let rank = fields.require("rank", "the columns of each precoder")?;
                spec.rank = Some(rank.count(1..=curve.antennas.min(MAX_INNER_ANTENNAS))?);
            }
            (Scheme::Covq, Some(bits)) => {
                spec.design_channel =
                    fields.optional("design_channel", |f| read_channel(f, Some(curve.antennas)))?;
                let channel = spec.design_channel.as_ref().unwrap_or(&curve.channel);
                spec.training =
                    Some(TrainingOptions::read(&fields, curve.antennas, bits, channel, limits)?);
            }
            _ => {}
        }
        Ok(spec)
    }

    /// The antennas that the inner code spans, unless a stored codebook decides it.
    pub fn inner_antennas(&self, antennas: usize) -> Option<usize> {
        match self.scheme {
            Scheme::OpenLoop | Scheme::Covq => Some(antennas),
            Scheme::Codebook => None,
            _ => Some(self.rank.unwrap_or(1)),
        }
    }
}

/// The feedback bits, where the scheme and the antennas allow only some.
fn read_bits(fields: &Fields, scheme: Scheme, curve: &CurveSpec) -> Read<Option<usize>> {
    let antennas = curve.antennas;
    let read = |field: &Field| field.count(1..=MAX_FEEDBACK_BITS);
    // The default first.
    let (allowed, sizes): (Vec<usize>, _) = match scheme {
        Scheme::Codebook => return fields.optional("feedback_bits", read),
        Scheme::AntennaSelection => ((1..=antennas.ilog2() as usize).rev().collect(), "2 or more"),
        Scheme::Lte => ([2, 4].into_iter().filter(|size| *size == antennas).collect(), "2, 4"),
        Scheme::Nr => {
            let panels = NR_PANELS.iter().filter(|panel| panel.ports == antennas);
            (panels.map(|panel| panel.bits).collect(), "2, 4, 8, 12, 16")
        }
        _ => return read(&fields.require("feedback_bits", "1 to 8")?).map(Some),
    };
    let Some(&default) = allowed.first() else {
        let complaint =
            format!("is {antennas}; allowed with the scheme {}: {sizes}", name_of(&scheme));
        return Err(SpecError::new(format!("{}.antennas", curve.path), complaint));
    };
    let listed = |field: &Field| {
        read(field).ok().filter(|bits| allowed.contains(bits)).ok_or_else(|| {
            let list = allowed.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
            field.refuse(format!("{list}, for {} with {antennas} antennas", name_of(&scheme)))
        })
    };
    fields.or("feedback_bits", default, listed).map(Some)
}

fn read_mapping(field: &Field) -> Read<Mapping> {
    if field.single().is_string() {
        return match field.choice(&["identity", "annealed"]) {
            Ok("identity") => Ok(Mapping::Identity),
            Ok(_) => Ok(Mapping::Annealed),
            Err(_) => Err(field.refuse("identity, annealed, or a permutation")),
        };
    }
    let labels: Option<Vec<usize>> = field.items().map(|label| label.count(0..=255).ok()).collect();
    let is_permutation =
        |labels: &Vec<usize>| (0..labels.len().min(257)).all(|label| labels.contains(&label));
    let allowed =
        format!("identity, annealed, or a permutation of 0 to {}, each once", field.len() - 1);
    labels.filter(is_permutation).map(Mapping::Permutation).ok_or_else(|| field.refuse(allowed))
}

impl CurveSpec {
    /// Refuses a curve whose code cannot span `inner_antennas`, or whose feedback fields are not
    /// for `bits` bits.
    pub fn check_fit(&self, inner_antennas: usize, bits: Option<usize>) -> Read<()> {
        let path = |name: &str| format!("{}.{name}", self.path);
        let scheme = name_of(&self.precoding.scheme);
        if inner_antennas > MAX_INNER_ANTENNAS {
            let complaint = format!(
                "is {}, so with the scheme {scheme} the inner code would span {inner_antennas}; allowed: at most 8",
                self.antennas
            );
            return Err(SpecError::new(path("antennas"), complaint));
        }
        if self.code == CodeKind::QuasiOrthogonal && inner_antennas != 4 {
            let complaint = format!(
                "is quasi_orthogonal, which spans 4 antennas, but {} antennas with the scheme {scheme} give it {inner_antennas}",
                self.antennas
            );
            return Err(SpecError::new(path("code"), complaint));
        }
        let Some(bits) = bits else {
            if self.precoding.scheme == Scheme::IdealBeamforming && !self.rho.is_clean() {
                let complaint =
                    format!("is {}; allowed: 0, since ideal_beamforming sends no bits", self.rho);
                return Err(SpecError::new(path("rho"), complaint));
            }
            return Ok(());
        };
        check_feedback_size(&self.rho, bits, &path("rho"))?;
        if let Some(design_rho) = &self.precoding.design_rho {
            check_feedback_size(design_rho, bits, &path("precoding.design_rho"))?;
        }
        match (&self.precoding.mapping, self.precoding.feedback_bits) {
            (Some(Mapping::Permutation(labels)), _) if labels.len() != 1 << bits => {
                Err(SpecError::new(
                    path("precoding.mapping"),
                    format!(
                        "has {} entries; allowed: a permutation of 0 to {}",
                        labels.len(),
                        (1 << bits) - 1
                    ),
                ))
            }
            (_, Some(given)) if given != bits => Err(SpecError::new(
                path("precoding.feedback_bits"),
                format!("is {given}; allowed: {bits}, the size of this codebook"),
            )),
            _ => Ok(()),
        }
    }
}
