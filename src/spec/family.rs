//! Shared settings and families: a job's `defaults` and a curve's `each`, made into plain curves.

use serde_json::{Map, Value, json};

use super::declaration::{Declaration, Kind, paths};
use super::fields::{Field, Read, SpecError, advice, is_set, is_within};
use super::limits::Limits;
use super::resolve::known_fields;
use super::{declared, values};

/// Roughly the bytes that each value of a curve takes, as JSON and then resolved.
const VALUE_BYTES: usize = 200;

/// One curve of the job, with all that it was given.
#[derive(Clone)]
pub struct Member<'a> {
    pub merged: Value,
    /// The curve that it comes from.
    pub own: Field<'a>,
    defaults: Option<Field<'a>>,
    /// The paths that `each` or the sweep set: the path, where its values are listed, and where its own is.
    pub varied: Vec<(String, String, String)>,
}

/// The declarations along a dotted path of a curve's, which was given at `place`.
pub fn declarations_along(
    path: &str,
    place: &str,
    is_allowed: fn(&Declaration) -> bool,
) -> Read<Vec<&'static Declaration>> {
    let all = paths(&declared::CURVE);
    let allowed: Vec<&str> =
        all.iter().filter(|(_, field)| is_allowed(field)).map(|(path, _)| path.as_str()).collect();
    if !allowed.contains(&path) {
        let path: String = path.chars().take(64).collect();
        let is_near =
            |known: &&&str| !known.contains("design_channel") && !known.contains("design_rho.");
        let listed: Vec<&str> = allowed.iter().filter(is_near).copied().collect();
        let (advice, listed) = (advice(&path, &listed), listed.join(", "));
        let complaint =
            format!("names {path:?}, which is no such field of a curve{advice} Allowed: {listed}");
        return Err(SpecError::new(place, complaint));
    }
    Ok(all.iter().filter(|(known, _)| is_within(path, known)).map(|(_, field)| *field).collect())
}

/// Lays the object `over` on `base`. Objects of one form merge field by field; all else replaces.
fn merge(base: &mut Value, over: &Value, declared: &[Declaration]) {
    let (Some(base), Some(over)) = (base.as_object_mut(), Field::root(over).single().as_object())
    else {
        return;
    };
    for (name, value) in over {
        if !is_set(value) {
            base.entry(name).or_insert_with(|| value.clone());
            continue;
        }
        // Each pair names one thing in two ways, and the later way wins.
        for [one, other] in
            [["set", "model"], ["model", "set"], ["rice_k", "rice_k_db"], ["rice_k_db", "rice_k"]]
        {
            if name == one && !over.get(other).is_some_and(is_set) {
                base.shift_remove(other);
            }
        }
        let value =
            Some(Field::root(value).single()).filter(|single| single.is_object()).unwrap_or(value);
        let holds = |form: &[Declaration], object: &Value| {
            object.as_object().is_some_and(|object| {
                object.keys().all(|key| form.iter().any(|field| field.name == key))
            })
        };
        let forms = declared
            .iter()
            .filter(|field| field.name == name)
            .flat_map(|field| field.kind.groups());
        let shared = forms
            .into_iter()
            .find(|form| holds(form, value) && base.get(name).is_some_and(|old| holds(form, old)));
        match shared {
            Some(form) => merge(&mut base[name], value, form),
            None => drop(base.insert(name.clone(), value.clone())),
        }
    }
}

fn value_count(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.iter().map(value_count).sum(),
        Value::Object(fields) => fields.values().map(value_count).sum(),
        _ => 1,
    }
}

impl Member<'_> {
    /// The curve with `value` at a dotted `path`. It is item `item` of the list at `list`.
    pub fn with(&self, path: &str, value: &Value, (list, item): (&str, String)) -> Self {
        let mut member = self.clone();
        let nested = path.rsplit('.').fold(value.clone(), |inner, name| json!({name: inner}));
        merge(&mut member.merged, &nested, &declared::CURVE);
        member.varied.push((path.into(), list.into(), item));
        member
    }

    /// The merged curve, at the path of the one that it comes from.
    pub fn field(&self) -> Field<'_> {
        Field { path: self.own.path.clone(), value: &self.merged }
    }

    /// What the job's `defaults` give at `path`.
    pub fn shared(&self, path: &str) -> Option<Field<'_>> {
        self.defaults.as_ref()?.at(path)
    }

    /// The part of an error's path that is inside the curve.
    pub fn inner_path<'e>(&self, error: &'e SpecError) -> Option<&'e str> {
        error.field.strip_prefix(&self.own.path)?.strip_prefix('.')
    }

    /// Where the field at `path` was given: the place that other curves may share, and the exact one.
    pub fn origin(&self, path: &str) -> (String, String) {
        if let Some((varied, list, item)) =
            self.varied.iter().rfind(|(varied, ..)| is_within(path, varied))
        {
            let rest = &path[varied.len()..];
            return (format!("{list}{rest}"), format!("{item}{rest}"));
        }
        let unindexed = path.split('[').next().unwrap_or(path);
        let (outer, name) = unindexed.rsplit_once('.').unwrap_or(("", unindexed));
        let has = |field: &Field| {
            let holder = if outer.is_empty() { Some(field.clone()) } else { field.at(outer) };
            holder.is_some_and(|holder| holder.single().get(name).is_some())
        };
        let is_own = self.own.at(unindexed).is_some();
        let holder =
            self.defaults.as_ref().filter(|defaults| !is_own && has(defaults)).unwrap_or(&self.own);
        (format!("{}.{path}", holder.path), format!("{}.{path}", holder.path))
    }

    /// `error`, pointing at where its field was given.
    pub fn locate(&self, error: SpecError) -> SpecError {
        let Some(path) = self.inner_path(&error) else { return error };
        let (_, field) = self.origin(path);
        let Some(complaint) = error.complaint.as_ref().filter(|_| field != error.field) else {
            return error;
        };
        let message = format!("{field} (for {}) {complaint}", error.field);
        SpecError { field, message, curve: Some(self.own.path.clone()), ..error }
    }
}

/// The lists of a curve's `each`, and of that in the defaults: the path, its place, and its values.
fn lists(holders: [Option<&Field>; 2], limits: &Limits) -> Read<Vec<(String, String, Vec<Value>)>> {
    let mut lists: Vec<(String, String, Vec<Value>)> = Vec::new();
    for each in holders.into_iter().flatten().filter_map(|holder| holder.at("each")) {
        let keys = each
            .single()
            .as_object()
            .ok_or_else(|| each.refuse(r#"an object of lists, such as {"rho": [0, 0.04]}"#))?;
        for (path, value) in keys {
            let along = declarations_along(path, &each.path, |field| {
                !matches!(field.kind, Kind::Expanded(_))
            })?;
            let list = Field { path: format!("{}.{path}", each.path), value };
            if !is_set(value) {
                let complaint = "is missing or empty; give a list of values";
                return Err(SpecError::new(list.path, complaint));
            }
            let is_numeric = along.last().is_some_and(|field| field.kind.is_numeric());
            let generated = if is_numeric { values::generated(&list, limits)? } else { None };
            let items = generated.map_or_else(
                || list.items().map(|item| item.value.clone()).collect(),
                |numbers| numbers.into_iter().map(Value::from).collect(),
            );
            lists.retain(|(earlier, ..)| earlier != path);
            lists.push((path.clone(), list.path, items));
        }
    }
    Ok(lists)
}

/// Every curve of `job`, each of which will be resolved `points` times. Limits are checked first.
pub fn members<'a>(job: &Field<'a>, points: usize, limits: &Limits) -> Read<Vec<Member<'a>>> {
    let (defaults, Some(curves)) = (job.at("defaults"), job.at("curves")) else {
        return Ok(Vec::new());
    };
    values::check_length(&curves.path, curves.len(), limits.max_curves, "--max-curves")?;
    let (mut families, mut count, mut size) = (Vec::new(), 0usize, 0usize);
    for curve in curves.items() {
        for holder in defaults.iter().chain([&curve]) {
            known_fields(holder, &declared::CURVE)?;
        }
        let lists = lists([defaults.as_ref(), Some(&curve)], limits)?;
        let members =
            lists.iter().fold(1, |product: usize, (.., items)| product.saturating_mul(items.len()));
        let values: usize =
            defaults.iter().chain([&curve]).map(|holder| value_count(holder.value)).sum();
        count = count.saturating_add(members);
        size = size.saturating_add(members.saturating_mul(points).saturating_mul(values));
        if count > limits.max_curves {
            let complaint = format!(
                "would number at least {count} once each is applied, past the limit of {} (--max-curves)",
                limits.max_curves
            );
            return Err(SpecError::new(&curves.path, complaint));
        }
        families.push((curve, lists));
    }
    // What the body itself holds has been allowed by its own limit.
    if size.saturating_sub(value_count(job.value))
        > (limits.max_training_mb.saturating_mul(1 << 20) / VALUE_BYTES)
    {
        let complaint = format!(
            "would take more than {} MB once repeated for each curve and point \
                 (--max-training-mb); use smaller matrices",
            limits.max_training_mb
        );
        return Err(SpecError::new(&curves.path, complaint));
    }
    let mut members = Vec::new();
    for (own, lists) in families {
        let mut merged = Value::Object(Map::new());
        for holder in defaults.iter().chain([&own]) {
            merge(&mut merged, holder.value, &declared::CURVE);
        }
        merged["each"].take();
        let mut family =
            vec![Member { merged, own, defaults: defaults.clone(), varied: Vec::new() }];
        for (path, place, items) in &lists {
            let vary = |member: &Member<'a>| {
                let with = |(at, item)| member.with(path, item, (place, format!("{place}[{at}]")));
                Vec::from_iter(items.iter().enumerate().map(with))
            };
            family = family.iter().flat_map(vary).collect();
        }
        members.extend(family);
    }
    Ok(members)
}
