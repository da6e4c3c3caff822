//! A sweep: one field of the curves on the x axis.

use super::StoredInputs;
use serde_json::Value;

use super::declaration::{Declaration, Kind};
use super::family::{Member, declarations_along};
use super::fields::{Read, SpecError, is_within};
use super::schemes;

/// Where errors about a swept value point.
pub const VALUES_PATH: &str = "sweep.values";

/// A field, and its values.
pub struct Sweep {
    pub path: String,
    pub values: Vec<f64>,
    along: Vec<&'static Declaration>,
}

impl Sweep {
    /// The sweep that has resolved to `resolved`.
    pub fn new(resolved: &Value) -> Read<Self> {
        let path = resolved["field"].as_str().unwrap_or_default();
        let along = declarations_along(path, "sweep.field", |field| field.kind.is_numeric())?;
        Ok(Self { path: path.into(), values: super::fields::typed(&resolved["values"]), along })
    }

    /// `member` at the `at`-th value.
    pub fn point<'a>(&self, member: &Member<'a>, at: usize) -> Member<'a> {
        member.with(
            &self.path,
            &self.values[at].into(),
            (VALUES_PATH, format!("{VALUES_PATH}[{at}]")),
        )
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
                    let form = field
                        .kind
                        .groups()
                        .into_iter()
                        .find(|form| form.iter().any(|field| field.name == inner.name));
                    !form.unwrap_or_default().iter().any(|field| given.at(field.name).is_some())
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

    /// Whether `error` says that the swept field, or what holds it, has no effect.
    pub fn is_refused_by(&self, member: &Member, error: &SpecError) -> bool {
        member.inner_path(error).is_some_and(|path| is_within(&self.path, path))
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
