//! Specs: what a job asks for, checked, with every default filled in.

mod assumed;
mod channel;
mod curves;
mod declaration;
mod declared;
mod design;
mod designed_for;
mod encoder;
mod family;
pub mod fields;
mod findings;
pub mod json;
mod label;
pub mod limits;
mod link;
#[cfg(test)]
mod manual;
mod models;
mod parts;
mod provenance;
mod recognition;
mod remarks;
mod resolve;
mod rules;
pub mod schema;
pub mod schemes;
mod scope;
mod sweep;
mod terms;
#[cfg(test)]
mod tests;
mod time;
mod values;

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::channel::SetShape;
use crate::link::{IndexRule, Precoders};
use declaration::Kind;
use fields::{Field, Read, SpecError};
use limits::Limits;
use scope::Scope;

pub use channel::{ChannelSpec, SetSource};
pub use curves::{CurvesSpec, Stop};
pub use declared::time::{MAX_INSTANTS, USUAL_REPORTS};
pub use designed_for::DesignedFor;
pub use encoder::read_encoder;
pub use findings::SetFindings;
pub use label::{labels_of, set_labels};
pub use link::{CodebookSource, DesignSnr, LinkSpec, Mapping, PrecoderSource, RankSpec, Report};
pub use provenance::ChannelOrigin;
pub use recognition::SetIndex;
pub use remarks::LinkRemark;
pub use schemes::given::{GivenFor, MAX_GIVEN_BITS, NamedPrecoders};
pub use schemes::training::DESIGN_SNR_DB;
pub use terms::agreed;

/// The stored things that a spec may name, by those names.
#[derive(Default)]
pub struct StoredInputs {
    pub codebooks: HashMap<String, NamedCodebook>,
    pub sets: HashMap<String, NamedSet>,
}

/// What a spec needs to know of a stored codebook.
pub struct NamedCodebook {
    /// Empty unless it is listed.
    pub precoders: Arc<Precoders>,
    pub staged: Option<crate::schemes::staged::StagedCodebook>,
    pub joint: Option<Arc<crate::schemes::joint::JointCodebook>>,
    pub encoder: IndexRule,
    pub trained_on: Vec<ChannelOrigin>,
}

impl NamedCodebook {
    fn is_listed(&self) -> bool {
        !self.precoders.0.is_empty()
    }
}

/// What a spec needs to know of a stored channel set.
pub struct NamedSet {
    pub shape: SetShape,
    pub origin: ChannelOrigin,
    pub findings: SetFindings,
    /// Present if it holds precoders for another set.
    pub given: Option<GivenFor>,
    /// Present if it was uploaded.
    pub index: Option<SetIndex>,
}

/// What a job asks for.
#[derive(Clone, Debug)]
pub enum JobSpec {
    Design(Vec<LinkSpec>),
    Curves(Arc<CurvesSpec>),
}

/// A checked spec. Parse one from JSON text; serialising it gives the spec with its defaults.
#[derive(Clone, Debug)]
pub struct Spec {
    value: Arc<Value>,
    /// Absent until the stored things that it names are known, on which defaults and checks depend.
    job: Option<Arc<JobSpec>>,
    named_codebooks: Vec<String>,
    named_sets: Vec<String>,
    named_precoders: Vec<NamedPrecoders>,
}

impl Spec {
    /// Checks `value`, and fills in its defaults. If it names stored things, [`Self::with_stored`]
    /// does the most of that.
    pub(crate) fn read(value: &Value, limits: &Limits) -> Read<Self> {
        Self::resolve(value, limits, None)
    }

    /// The spec, complete, and what it asks for.
    pub(crate) fn with_stored(
        self,
        stored: &StoredInputs,
        limits: &Limits,
    ) -> Read<(Self, Arc<JobSpec>)> {
        let spec = if self.job.is_some() {
            self
        } else {
            Self::resolve(&self.value, limits, Some(stored))?
        };
        let job = spec.job.clone().expect("a spec resolves fully once the stored things are known");
        Ok((spec, job))
    }

    fn resolve(given: &Value, limits: &Limits, stored: Option<&StoredInputs>) -> Read<Self> {
        let (root, nothing) = (Field::root(given), StoredInputs::default());
        let mut scope = Scope::new(limits, stored.unwrap_or(&nothing), Map::new());
        let (value, job, named_codebooks, named_sets, named_precoders) = Default::default();
        let mut spec = Self { value, job, named_codebooks, named_sets, named_precoders };
        let (kind, mut pending) = (read_kind(&root, &mut scope)?, root.single().clone());
        pending["kind"] = kind.clone();
        let (job, value) = if kind == "design" {
            if spec.note_names(&root, "") && stored.is_none() {
                return Ok(Self { value: Arc::new(pending), ..spec });
            }
            let terms = terms::Terms::of_design(&root);
            let mut scope = Scope { terms: &terms, ..scope };
            let mut value = scope.object(&root, &declared::DESIGN)?.into();
            scope.unused.pop().map_or(Ok(()), Err)?;
            scope::check_idle(&scope.effects)?;
            (JobSpec::Design(design::links(&mut value, scope.stored)?), value)
        } else {
            let mut job = scope.object(&root, &declared::JOB)?;
            scope.unused.pop().map_or(Ok(()), Err)?;
            let sweep =
                job.get("sweep").map(|sweep| sweep::Sweep::new(sweep, limits)).transpose()?;
            let points = sweep.as_ref().map_or(1, |sweep| sweep.values.len());
            let members = family::members(&root, points, limits)?;
            let naming = members
                .iter()
                .filter(|member| spec.note_names(&member.field(), "precoding."))
                .count();
            if naming > 0 && stored.is_none() {
                pending["seed"] = job["seed"].clone();
                return Ok(Self { value: Arc::new(pending), ..spec });
            }
            let resolver =
                curves::Resolver::new(&job, &members, sweep.as_ref(), limits, scope.stored);
            let (curves, resolved) = resolver.resolve(&members)?;
            job.insert("curves".into(), resolved);
            (JobSpec::Curves(Arc::new(curves)), job.into())
        };
        Ok(Self { value: Arc::new(value), job: Some(Arc::new(job)), ..spec })
    }

    /// Notes the stored things that a curve or design names, and says whether there are any.
    fn note_names(&mut self, link: &Field, precoding: &str) -> bool {
        let at = |name: &str| link.at(&format!("{precoding}{name}"));
        let given = NamedPrecoders::of(link);
        let codebooks = [
            at("id").filter(|_| given.is_none()).and_then(|id| id.text().ok()),
            at("start_from").and_then(|start| declared::start_id(&start)),
        ];
        let sets = [link.at("channel.set"), at("design_channel.set")].map(|set| set?.text().ok());
        let has_any = codebooks.iter().chain(&sets).any(Option::is_some) || given.is_some();
        self.named_precoders.extend(given.filter(|given| !self.named_precoders.contains(given)));
        for (known, names) in [(&mut self.named_codebooks, codebooks), (&mut self.named_sets, sets)]
        {
            for name in names.into_iter().flatten() {
                if !known.contains(&name) {
                    known.push(name);
                }
            }
        }
        has_any
    }

    /// The spec with its defaults. Reading it again gives the same spec.
    pub(crate) fn to_value(&self) -> Value {
        (*self.value).clone()
    }

    pub(crate) fn kind(&self) -> &str {
        self.value["kind"].as_str().unwrap_or_default()
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.value["name"].as_str()
    }

    /// The ids of the codebooks that it names.
    pub(crate) fn named_codebooks(&self) -> Vec<String> {
        self.named_codebooks.clone()
    }

    /// The ids, or for a local run the files, of the channel sets that it names.
    pub(crate) fn named_sets(&self) -> &[String] {
        &self.named_sets
    }

    /// The precoders made elsewhere that it names.
    pub(crate) fn named_precoders(&self) -> &[NamedPrecoders] {
        &self.named_precoders
    }
}

fn read_kind<'a>(root: &Field<'a>, scope: &mut Scope<'a>) -> Read<Value> {
    let kinds = Kind::Word(declared::KINDS.into());
    if !root.single().is_object() {
        return Err(
            root.refuse(format!(r#"an object whose "kind" is one of {}"#, kinds.describe()))
        );
    }
    if root.single().get("spec").is_some_and(Value::is_object) {
        return Err(SpecError::new(
            "spec",
            "is an unknown field: this is a job or a result, so use the object inside spec",
        ));
    }
    let Some(kind) = root.at("kind") else {
        // A misspelt `kind` is best reported as what it is.
        resolve::known_fields(root, &[&declared::JOB[..], &declared::DESIGN].concat())?;
        return Err(SpecError::new("kind", format!("is missing; allowed: {}", kinds.describe())));
    };
    scope.read(&kind, &kinds)
}

impl Serialize for Spec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.value.serialize(serializer)
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Read<Self> {
        let limits = Limits::DEFAULT;
        Self::read(&json::parse(text, limits.max_nesting).map_err(SpecError::whole)?, &limits)
    }
}
