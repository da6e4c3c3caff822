//! Specs: what a job asks for, checked, with every default filled in.

mod ber;
mod design;
pub mod fields;
pub mod json;
mod label;
pub mod limits;
mod link_fields;
mod precoding;
#[cfg(test)]
mod tests;

use std::str::FromStr;

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

pub use ber::{BerSpec, CurveSpec, Method, Stop};
pub use design::{DESIGN_SNR_DB, DesignSpec, Target, TrainingOptions};
use fields::{Field, Read, SpecError};
use limits::Limits;
pub use link_fields::read_encoder;
pub use precoding::{DesignSnr, Mapping, PrecodingSpec, Scheme};

/// The largest seed. JavaScript and MATLAB hold JSON numbers as doubles, which are exact to here.
const MAX_SEED: u64 = (1 << 53) - 1;

/// A checked spec. Parse one from JSON text; serialising it gives the spec with its defaults.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Spec(pub(crate) JobSpec);

/// What a job asks for.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum JobSpec {
    Design(DesignSpec),
    Ber(BerSpec),
}

impl Spec {
    /// Checks `value`, and fills in its defaults.
    pub(crate) fn read(value: &Value, limits: &Limits) -> Read<Self> {
        let root = Field::root(value);
        if !root.single().is_object() {
            return Err(root.refuse(r#"an object with "kind": "design" or "ber""#));
        }
        if root.single().get("spec").is_some_and(Value::is_object) {
            return Err(SpecError::new(
                "spec",
                "is an unknown field: this is a job or a result, so use the object inside spec",
            ));
        }
        let Some(kind) = root.single().get("kind") else {
            // A misspelt `kind` is best reported as what it is.
            root.object(&[ber::FIELDS, &design::fields()].concat())?;
            return Err(SpecError::new("kind", "is missing; allowed: design, ber"));
        };
        let kind = Field { path: "kind".into(), value: kind };
        Ok(Self(match kind.choice(&["design", "ber"])? {
            "design" => JobSpec::Design(DesignSpec::read(&root, limits)?),
            _ => JobSpec::Ber(BerSpec::read(&root, limits)?),
        }))
    }

    /// The spec with its defaults. Reading it again gives the same spec.
    pub(crate) fn to_value(&self) -> Value {
        serde_json::to_value(self).expect("a spec has only text keys")
    }

    pub(crate) fn kind(&self) -> &'static str {
        match self.0 {
            JobSpec::Design(_) => "design",
            JobSpec::Ber(_) => "ber",
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        match &self.0 {
            JobSpec::Design(spec) => spec.name.as_deref(),
            JobSpec::Ber(spec) => spec.name.as_deref(),
        }
    }

    /// The ids of the codebooks that its curves name.
    pub(crate) fn named_codebooks(&self) -> Vec<String> {
        match &self.0 {
            JobSpec::Design(_) => Vec::new(),
            JobSpec::Ber(spec) => {
                spec.curves.iter().filter_map(|c| c.precoding.id.clone()).collect()
            }
        }
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Read<Self> {
        let limits = Limits::DEFAULT;
        Self::read(&json::parse(text, limits.max_nesting).map_err(SpecError::whole)?, &limits)
    }
}

fn read_seed(field: &Field) -> Read<u64> {
    field.integer(0..=MAX_SEED).map_err(|_| {
        field.refuse(format!("a whole number from 0 to {MAX_SEED}, which JavaScript holds exactly"))
    })
}

/// Refuses a list longer than the limit that `flag` sets.
fn check_length(field: &Field, length: usize, limit: usize, flag: &str) -> Read<()> {
    if length <= limit {
        return Ok(());
    }
    Err(SpecError::new(
        &field.path,
        format!("has {length} items, past the limit of {limit} ({flag})"),
    ))
}
