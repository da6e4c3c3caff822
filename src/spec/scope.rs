//! What a field's check or default may look at: the fields before it, the limits and stored inputs.

use serde_json::{Map, Value};

use super::fields::{Field, Read, SpecError};
use super::limits::Limits;
use super::terms::Terms;
use super::{Report, StoredInputs};

/// A field's name, and the error that it is idle if it is.
pub type Effect = (&'static str, Option<SpecError>);

/// Refuses a field that is idle wherever a job gives it.
pub fn check_idle(effects: &[Effect]) -> Read<()> {
    let is_felt = |name| effects.iter().any(|(other, idle)| *other == name && idle.is_none());
    let idle = effects.iter().find(|(name, idle)| idle.is_some() && !is_felt(*name));
    idle.and_then(|(_, error)| error.clone()).map_or(Ok(()), Err)
}

/// The objects being resolved, outermost first, and what was noticed on the way.
pub struct Scope<'a> {
    pub limits: &'a Limits,
    pub stored: &'a StoredInputs,
    /// Each as it was given, and as far as it is resolved.
    pub objects: Vec<(Field<'a>, Map<String, Value>)>,
    /// Fields that were set but have no effect. They are refused unless another curve uses them.
    pub unused: Vec<SpecError>,
    /// Fields that apply but may be idle, by name, each with why it is if it is. See [`check_idle`].
    pub effects: Vec<Effect>,
    pub terms: &'a Terms,
}

impl<'a> Scope<'a> {
    /// A scope inside an object that has resolved to `outer`.
    pub fn new(limits: &'a Limits, stored: &'a StoredInputs, outer: Map<String, Value>) -> Self {
        let objects = vec![(Field::root(&Value::Null), outer)];
        Self { limits, stored, objects, unused: vec![], effects: vec![], terms: Terms::NONE }
    }

    /// The resolved value at a dotted path, from the innermost object that has it.
    pub fn get(&self, path: &str) -> Option<&Value> {
        let (name, rest) =
            path.split_once('.').map_or((path, None), |(name, rest)| (name, Some(rest)));
        let value = self.objects.iter().rev().find_map(|(_, resolved)| resolved.get(name))?;
        rest.map_or(Some(value), |rest| value.get(rest)).filter(|value| !value.is_null())
    }

    /// A resolved word; empty if it is not set.
    pub fn word(&self, path: &str) -> &str {
        self.get(path).and_then(Value::as_str).unwrap_or_default()
    }

    /// A resolved whole number.
    pub fn count(&self, path: &str) -> Option<usize> {
        Some(self.get(path)?.as_u64()? as usize)
    }

    /// What was given at a dotted path, whether or not it has been checked yet.
    pub fn given(&self, path: &str) -> Option<Field<'a>> {
        self.objects.iter().rev().find_map(|(given, _)| given.at(path))
    }

    /// The whole path of the field `name`: where it was resolved, or else in the innermost object.
    pub fn path_of(&self, name: &str) -> String {
        let holder = self.objects.iter().rfind(|(_, resolved)| resolved.contains_key(name));
        let path = holder.or(self.objects.last()).map_or("", |(given, _)| &given.path);
        if path.is_empty() { name.into() } else { format!("{path}.{name}") }
    }

    /// The error that the field `name` must be given, as `expected` describes.
    pub fn missing(&self, name: &str, expected: &str) -> SpecError {
        SpecError::new(self.path_of(name), format!("is missing or empty; give {expected}"))
    }

    /// `F` of the channel whose fields start with `prefix`: `channel.`, or nothing inside it.
    pub fn frequencies(&self, prefix: &str) -> usize {
        let of_set = self.stored.sets.get(self.word(&format!("{prefix}set")));
        let of_model = || self.count(&format!("{prefix}frequencies"));
        of_set.map(|set| set.shape.frequencies).or_else(of_model).unwrap_or(1)
    }

    /// The subbands of the curve's channel.
    pub fn subbands(&self) -> usize {
        self.count("channel.subbands").unwrap_or(1)
    }

    /// What the curve's receiver sends, which is known before its scheme is resolved.
    pub fn report(&self) -> Report {
        let curve = self.objects.get(1).filter(|_| self.word("kind") != "design");
        let scheme = curve.and_then(|(curve, _)| super::schemes::of_curve(curve));
        scheme.map_or(Report::Bits, |scheme| scheme.about().report)
    }

    /// The error that the resolved field `name` is not among those `allowed`.
    pub fn refuse(&self, name: &str, allowed: impl std::fmt::Display) -> SpecError {
        let given = self.get(name).map(Value::to_string).unwrap_or_default();
        SpecError::new(self.path_of(name), format!("is {given}; allowed{allowed}"))
    }
}
