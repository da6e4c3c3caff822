//! A sweep: one field of the curves on the x axis.

use serde_json::{Map, Value};

use super::declaration::{Declaration, Kind};
use super::family::{Member, declarations_along};
use super::fields::{Field, Read, SpecError, is_within, typed};
use super::limits::Limits;
use super::scope::Scope;
use super::{StoredInputs, schemes};
use crate::spec::Report;

/// Where errors about a swept value point.
pub const VALUES_PATH: &str = "sweep.values";

/// A field, and its values.
pub struct Sweep {
    pub path: String,
    pub values: Vec<f64>,
    along: Vec<&'static Declaration>,
}

impl Sweep {
    /// The sweep that has resolved to `resolved`. A value that the field can never hold is refused.
    pub fn new(resolved: &Value, limits: &Limits) -> Read<Self> {
        let path = resolved["field"].as_str().unwrap_or_default();
        let along = declarations_along(path, "sweep.field", |field| field.kind.is_numeric())?;
        let (values, stored) = (&resolved["values"], StoredInputs::default());
        let mut scope = Scope::new(limits, &stored, Map::new());
        for value in (Field { path: VALUES_PATH.into(), value: values }).items() {
            scope.read(&value, &along[along.len() - 1].kind)?;
        }
        Ok(Self { path: path.into(), values: typed(values), along })
    }

    /// `member` at the `at`-th value.
    pub fn point<'a>(&self, member: &Member<'a>, at: usize) -> Member<'a> {
        let place = (VALUES_PATH, format!("{VALUES_PATH}[{at}]"));
        member.with(&self.path, &self.values[at].into(), place)
    }

    /// Whether it is plain from what `member` was given that the field does not apply to it: its
    /// scheme ignores the field, or its feedback link has another form.
    pub fn passes_over(&self, member: &Member, stored: &StoredInputs) -> bool {
        let curve = member.field();
        let has_other_form = |(depth, field): (usize, &&Declaration)| {
            let prefix = self.path.split('.').take(depth + 1).collect::<Vec<_>>().join(".");
            let Some(given) = curve.at(&prefix).filter(|_| matches!(field.kind, Kind::Either(_)))
            else {
                return false;
            };
            match self.along.get(depth + 1) {
                None => given.single().is_object() || given.single().is_array(),
                Some(inner) => {
                    let has =
                        |form: &[Declaration], name| form.iter().any(|field| field.name == name);
                    let named = |form: &&[Declaration]| {
                        form.iter().filter(|field| given.single().get(field.name).is_some()).count()
                    };
                    let mut own =
                        field.kind.groups().into_iter().filter(|form| has(form, inner.name));
                    !own.any(|form| named(&form) >= field.kind.named_in(&given).max(1))
                }
            }
        };
        schemes::of_curve(&curve).is_some_and(|scheme| scheme.ignores(&self.path, &curve, stored))
            || self.along.iter().enumerate().any(has_other_form)
    }

    /// `member` as a level line. A link that only the sweep would complete is left out.
    pub fn level<'a>(&self, member: &Member<'a>, stored: &StoredInputs) -> Member<'a> {
        let mut level = member.clone();
        if self.path.starts_with("rho.")
            && level.merged["rho"].is_object()
            && self.passes_over(&self.point(member, 0), stored)
        {
            level.merged["rho"].take();
        }
        level
    }

    /// Whether `member`, which has these `unused` fields at a point, is a level line. It is refused if
    /// its channel cannot follow the field, although a real one would.
    pub fn is_level(&self, member: &Member, unused: &[SpecError]) -> Read<bool> {
        let mut paths = unused.iter().filter_map(|error| member.inner_path(error));
        let Some(path) = paths.find(|path| is_within(&self.path, path)) else { return Ok(false) };
        let (holder, name) = path.rsplit_once('.').unwrap_or(("", path));
        let has_samples = ["set", "model"]
            .iter()
            .any(|source| member.field().at(&format!("{holder}.{source}")).is_some());
        let has_feedback = schemes::of_curve(&member.field())
            .is_some_and(|scheme| scheme.about().report != Report::Nothing);
        let could_matter = match name {
            "delay_ms" => has_feedback,
            _ if !holder.ends_with("channel") => false,
            "seed" | "samples" => false,
            "frequencies" | "bandwidth_mhz" | "delay_spread_ns" | "speed_kmh" => true,
            // Gaussian fading has no geometry for a model's fields to change.
            _ => has_samples,
        };
        if !could_matter {
            return Ok(true);
        }
        let complaint = format!(
            "is {path}, which the channel of {} does not have, so a level line would show that curve as \
             immune to it; measure it in a job of its own",
            member.own.path
        );
        Err(SpecError::new("sweep.field", complaint))
    }

    /// Leaves in the resolved curve `shared` only what the point `other` has too, and not the swept
    /// field. What follows from that field is then derived again whenever the spec is read.
    pub fn keep_shared(&self, shared: &mut Value, other: &Value) {
        self.keep_shared_at("", shared, other);
    }

    fn keep_shared_at(&self, outer: &str, shared: &mut Value, other: &Value) {
        let Some(fields) = shared.as_object_mut() else { return };
        fields.retain(|name, value| {
            let path = format!("{outer}{name}");
            let is_group = ["channel", "precoding", "design_channel"].contains(&name.as_str());
            if path != self.path && (is_group || is_within(&self.path, &path)) {
                self.keep_shared_at(&format!("{path}."), value, &other[name]);
                return true;
            }
            path != self.path && *value == other[name]
        });
    }
}
