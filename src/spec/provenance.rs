//! Where a codebook was trained.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::fields::{Field, Read, SpecError};
use crate::channel::models::urban::Release;
use crate::channel::{Fingerprints, Part, Split};

/// The most channels in a codebook's history.
const MAX_CHANNELS: usize = 64;

/// A channel, in terms that mean the same in any database or folder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChannelOrigin {
    /// The id of a set that is not known by its model alone, which is a hash of its samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set: Option<String>,
    /// What its owner calls that set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The fields of its model or its Gaussian fading, as in a spec. A set has `samples`.
    #[serde(flatten)]
    pub fields: Map<String, Value>,
    /// Absent for Gaussian fading, and where a design did not record it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part: Option<Part>,
    #[serde(default, skip_serializing_if = "Split::is_random")]
    pub split: Split,
    /// Those of the part of an uploaded set that was trained on. A model's can be drawn again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprints: Option<Arc<Fingerprints>>,
}

impl ChannelOrigin {
    /// The channel of a model, or Gaussian fading, that has these fields.
    pub fn of_fields(fields: &impl Serialize) -> Self {
        Self { fields: super::fields::typed(&json!(fields)), ..Self::default() }
    }

    /// Reads the `trained_on` of a codebook's file.
    pub fn read_all(value: &Value) -> Read<Vec<Self>> {
        let list = Field { path: "trained_on".into(), value };
        if list.len() > MAX_CHANNELS {
            return Err(list.refuse(format!("at most {MAX_CHANNELS} channels")));
        }
        let read = |item: Field| {
            Self::deserialize(item.value).map(Self::with_whole_panel).map_err(|error| {
                SpecError::new(
                    item.path,
                    format!("is not a channel as beamlab writes one: {error}"),
                )
            })
        };
        list.items().filter(|item| !item.value.is_null()).map(read).collect()
    }

    /// Readers of arrays give every number a decimal point, with which a panel would equal no other.
    fn with_whole_panel(mut self) -> Self {
        let sides = self.fields.get_mut("panel").and_then(Value::as_array_mut);
        for side in sides.into_iter().flatten() {
            *side = side.as_f64().map_or(side.clone(), |count| json!(count as u64));
        }
        self
    }

    /// Whether it has samples, which training and measuring could share.
    pub fn is_set(&self) -> bool {
        self.set.is_some() || self.model().is_some()
    }

    /// What to call its set, if it has one: by its model, by its owner's name for it, or else by its id.
    pub fn set_name(&self) -> Option<String> {
        let model = super::models::ALL
            .iter()
            .flat_map(|kind| kind.words)
            .find(|word| self.model() == Some(word.0));
        let uploaded = || Some(format!("set {}", self.name.as_ref().or(self.set.as_ref())?));
        model.map(|word| word.1.to_string()).or_else(uploaded)
    }

    fn model(&self) -> Option<&str> {
        self.fields.get("model")?.as_str()
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.fields.get(name)?.as_f64()
    }

    /// A model's samples are independent, while a file's neighbours may be alike.
    pub fn default_split(&self) -> Split {
        if self.model().is_some() { Split::Random } else { Split::Blocks }
    }

    /// The part that training on it has seen.
    pub fn seen_part(&self) -> Part {
        self.part.unwrap_or(Part::Train)
    }

    /// Whether samples of one number are the same user in both. A model draws a sample's rays from
    /// its seed and number alone, so other antennas, frequencies or spreads show the same rays.
    pub fn shares_samples_with(&self, other: &Self) -> bool {
        match (self.model(), other.model()) {
            (Some(own), Some(model)) => own == model && self.number("seed") == other.number("seed"),
            _ => self.set.is_some() && self.set == other.set,
        }
    }

    /// Whether its part is the one that training on `trained`, whose samples it shares, left out.
    /// Sets of two sizes are split independently.
    pub fn is_other_side_of(&self, trained: &Self) -> bool {
        let sizes = self.number("samples").zip(trained.number("samples"));
        sizes.is_none_or(|(own, other)| own == other)
            && self.split == trained.split
            && self.part.and_then(Part::rest) == Some(trained.seen_part())
    }

    /// The fields that tell this channel from `other`, unless they are the same but for the draws.
    pub fn contrast(&self, other: &Self) -> Option<Map<String, Value>> {
        if let (Some(set), None) = (&self.set, self.model()) {
            let name = self.name.as_ref().unwrap_or(set);
            return (!self.shares_samples_with(other))
                .then(|| Map::from_iter([("set".into(), json!(name))]));
        }
        let mut fields = self.fields.clone();
        if self.model() == other.model() && other.fields.contains_key("release") {
            fields.entry("release").or_insert(json!(Release::default()));
        }
        let differs = |name: &str| {
            let is_same = fields.get(name) == other.fields.get(name)
                || self.number(name).is_some() && self.number(name) == other.number(name);
            !is_same && !["samples", "seed", "instants", "interval_ms"].contains(&name)
        };
        if self.model().is_some() && other.set.is_some() && self.shares_samples_with(other)
            || !fields.keys().any(|name| differs(name))
        {
            return None;
        }
        let is_telling = |name: &str| match self.model() {
            Some(_) => {
                name == "model"
                    || (other.fields.contains_key(name) || name == "release") && differs(name)
            }
            None => name != "receive_antennas" || other.set.is_none() && differs(name),
        };
        Some(fields.clone().into_iter().filter(|(name, _)| is_telling(name)).collect())
    }
}
