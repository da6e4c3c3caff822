//! Where a codebook was trained, and the one rule that keeps those samples out of its test.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::fields::{Field, Read, SpecError};
use crate::channel::models::cdl::Cdl;
use crate::channel::{Part, Split};
use crate::ids::id_of;

/// The most channels in a codebook's history.
const MAX_CHANNELS: usize = 64;

/// The numerics of 0.2.0, whose designs know a model's set only by the id that it had then.
const FIRST_SETS_REVISION: u32 = 3;

/// A channel, in terms that mean the same in any database or folder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChannelOrigin {
    /// The id of a set that no known model made, which is a hash of its samples.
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
}

impl ChannelOrigin {
    /// The channel of a model, or Gaussian fading, that has these fields.
    pub fn of_fields(fields: &impl Serialize) -> Self {
        Self { fields: super::fields::typed(&json!(fields)), ..Self::default() }
    }

    /// The channel of a design that recorded only its set, and gave these `warnings`.
    pub fn of_set_alone<'a>(set: &str, mut warnings: impl Iterator<Item = &'a str>) -> Self {
        let has_seen_all =
            warnings.any(|text| text.starts_with("It was trained on all of the set"));
        Self { set: Some(set.into()), part: has_seen_all.then_some(Part::All), ..Self::default() }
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

    fn id(&self) -> Option<String> {
        let cdl = || Cdl::deserialize(json!(self.fields)).ok();
        self.set.clone().or_else(|| Some(id_of('h', &(FIRST_SETS_REVISION, cdl()?))))
    }

    /// Whether samples of one number are the same user in both. A model draws a sample's rays from
    /// its seed and number alone, so other antennas, frequencies or spreads show the same rays.
    pub fn shares_samples_with(&self, other: &Self) -> bool {
        match (self.model(), other.model()) {
            (Some(own), Some(model)) => own == model && self.number("seed") == other.number("seed"),
            _ => self.is_set() && other.is_set() && self.id() == other.id(),
        }
    }

    /// The share of `part` of this channel's samples that training on `trained` has seen.
    fn seen_share(&self, part: Part, trained: &Self) -> f64 {
        if !self.shares_samples_with(trained) {
            return 0.0;
        }
        let seen = trained.part.unwrap_or(Part::Train);
        match (self.number("samples").zip(trained.number("samples")), part) {
            // Sets of two sizes are split independently.
            (Some((own, other)), _) if own != other => seen.share() * (other / own).min(1.0),
            (_, Part::All) => seen.share(),
            // So are two splits of one set.
            _ if self.split != trained.split => seen.share(),
            _ => f64::from(seen == part || seen == Part::All),
        }
    }

    /// The largest part of this channel that none of `trained` has seen, if there is one.
    pub fn unseen_part(&self, trained: &[Self]) -> Option<Part> {
        let is_unseen = |part: &Part| trained.iter().all(|one| self.seen_share(*part, one) == 0.0);
        Part::ALL.into_iter().find(is_unseen)
    }

    /// The warning that a codebook trained on `trained` has seen some of this channel's part.
    pub fn leak_warning(&self, trained: &[Self]) -> Option<String> {
        let shares = trained.iter().map(|one| self.seen_share(self.part.unwrap_or(Part::All), one));
        let percent = Some(100.0 * shares.fold(0.0, f64::max)).filter(|percent| *percent > 0.0)?;
        let other_split =
            trained.iter().find(|one| one.split != self.split && self.shares_samples_with(one));
        let advice = match self.unseen_part(trained) {
            None if let Some(one) = other_split => format!(
                "set channel.split to {}, as in training",
                super::fields::name_of(&one.split)
            ),
            Some(part) => format!("set channel.part to {}", super::fields::name_of(&part)),
            None if self.model().is_some() => {
                "give the channel another seed than in training".into()
            }
            None => "measure it on another set".into(),
        };
        Some(format!(
            "The codebook is measured on samples that it was trained on (about {:.0}% of \
                 them), which flatters it; {advice}.",
            percent.ceil()
        ))
    }

    /// The note that a codebook's training on this set is known only in part.
    pub fn doubt(&self, trained: &[Self]) -> Option<String> {
        trained.iter().any(|one| one.part.is_none() && self.shares_samples_with(one)).then(|| {
            "The codebook does not say which part of this set it was trained on, so the \
                 training part is assumed."
                .into()
        })
    }

    /// The fields that tell this channel from `other`, unless they are the same but for the draws.
    pub fn contrast(&self, other: &Self) -> Option<Map<String, Value>> {
        if let Some(set) = &self.set {
            let name = self.name.as_ref().unwrap_or(set);
            return (!self.shares_samples_with(other))
                .then(|| Map::from_iter([("set".into(), json!(name))]));
        }
        let differs = |name: &str| {
            let is_same = self.fields.get(name) == other.fields.get(name)
                || self.number(name).is_some() && self.number(name) == other.number(name);
            !is_same && !["samples", "seed"].contains(&name)
        };
        if self.model().is_some() && other.set.is_some() && self.shares_samples_with(other)
            || !self.fields.keys().any(|name| differs(name))
        {
            return None;
        }
        let is_telling = |name: &str| match self.model() {
            Some(_) => name == "model" || other.fields.contains_key(name) && differs(name),
            None => name != "receive_antennas" || other.set.is_none() && differs(name),
        };
        Some(self.fields.clone().into_iter().filter(|(name, _)| is_telling(name)).collect())
    }
}
