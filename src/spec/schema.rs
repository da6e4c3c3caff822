//! The declarations as a JSON Schema, for editors, OpenAPI and the dashboard's form.
//!
//! Beside the standard keywords, a field has `x-when` (the conditions on which it applies),
//! `x-default` (a default that follows from other fields, in words), `x-required` (unless that
//! default says otherwise) and `x-advanced`. A choice has `x-choices`, and a list or range of
//! numbers has `x-values`. A curve has `x-sweepable`, and `x-sweeps` with values for each of those.

use serde_json::{Map, Value, json};

use super::declaration::{Declaration, Fallback, Kind, When, paths};
use super::{JobSpec, declared};

/// Whether a condition holds in every job of this kind, or in none.
fn settled(condition: &When, job: &str) -> Option<bool> {
    match condition {
        When::Is("kind", kinds) => Some(kinds.contains(&job)),
        When::Any(options) if options.iter().any(|option| settled(option, job) == Some(true)) => {
            Some(true)
        }
        _ => None,
    }
}

/// Writes the schemas of one kind of job.
struct Writer<'a> {
    job: &'a str,
    /// What a reference to a definition starts with.
    base: &'a str,
}

impl Writer<'_> {
    fn condition(&self, condition: &When) -> Value {
        match condition {
            When::Is(name, words) => json!({"field": name, "in": words}),
            When::Set(name) => json!({"field": name, "set": true}),
            When::Unset(name) => json!({"field": name, "set": false}),
            When::Any(options) => json!({"any": self.conditions(options)}),
        }
    }

    fn conditions(&self, conditions: &[When]) -> Vec<Value> {
        conditions
            .iter()
            .filter(|when| settled(when, self.job).is_none())
            .map(|when| self.condition(when))
            .collect()
    }

    fn applies(&self, field: &Declaration) -> bool {
        field.when.iter().all(|when| settled(when, self.job) != Some(false))
    }

    fn kind(&self, kind: &Kind) -> Value {
        let number =
            |least: f64, most: f64| json!({"type": "number", "minimum": least, "maximum": most});
        match kind {
            Kind::Number(range) => number(*range.start(), *range.end()),
            Kind::Probability(least) => number(*least, 0.5),
            Kind::Count(range) => {
                json!({"type": "integer", "minimum": range.start(), "maximum": range.end()})
            }
            Kind::Text => json!({"type": "string", "maxLength": 200}),
            Kind::Flag => json!({"type": "boolean"}),
            Kind::Word(words) => {
                let choices = words.iter().map(|(name, title, help)| json!({"value": name, "title": title, "description": help}));
                json!({"type": "string", "enum": Value::from_iter(words.iter().map(|word| word.0)), "x-choices": Value::from_iter(choices)})
            }
            Kind::Values(range) => {
                let (one, any) = (number(*range.start(), *range.end()), json!({"type": "number"}));
                let steps = json!({"type": "object", "properties": {"from": one, "to": one, "step": any},
                    "required": ["from", "to", "step"], "additionalProperties": false});
                json!({"x-values": true, "anyOf": [one, {"type": "array", "minItems": 1, "items": one},
                    steps, {"type": "string", "pattern": "[0-9]"}]})
            }
            Kind::List(item, lengths) => {
                let mut list =
                    json!({"type": "array", "items": self.kind(item), "minItems": lengths.start()});
                if *lengths.end() < usize::MAX {
                    list["maxItems"] = json!(lengths.end());
                }
                if *lengths.start() == 1 && item.is_numeric() {
                    json!({"anyOf": [list, self.kind(item)]})
                } else {
                    list
                }
            }
            Kind::Complex => {
                json!({"anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}]})
            }
            Kind::Group(fields) => self.object(fields),
            Kind::Either(kinds) => {
                json!({"anyOf": Value::from_iter(kinds.iter().map(|kind| self.kind(kind)))})
            }
            Kind::Expanded(schema) => {
                let curve = format!("\"{}{}_curve\"", self.base, self.job);
                serde_json::from_str(&schema.to_string().replace("\"curve\"", &curve))
                    .unwrap_or_default()
            }
        }
    }

    fn field(&self, field: &Declaration) -> Value {
        let mut schema = match &field.kind {
            Kind::Word(words) if field.name == "y" => {
                let own = words.iter().filter(|word| declared::has_y_axis(self.job, word.0));
                self.kind(&Kind::Word(own.copied().collect()))
            }
            kind => self.kind(kind),
        };
        (schema["title"], schema["description"]) = (field.title.into(), field.help.into());
        match &field.fallback {
            Fallback::Absent | Fallback::Fixed(Value::Object(_)) => {}
            Fallback::Required => schema["x-required"] = true.into(),
            Fallback::Fixed(Value::Null) => schema["type"] = json!([schema["type"], "null"]),
            Fallback::Fixed(value) => schema["default"] = value.clone(),
            Fallback::Derived(text, _) => schema["x-default"] = (*text).into(),
        }
        let conditions = self.conditions(&field.when);
        if !conditions.is_empty() {
            schema["x-when"] = conditions.into();
        }
        if field.is_mostly_required {
            schema["x-required"] = true.into();
        }
        if field.is_advanced {
            schema["x-advanced"] = true.into();
        }
        schema
    }

    /// Nothing inside a curve is `required`, since the job's defaults or its sweep may give it.
    fn object(&self, fields: &[Declaration]) -> Value {
        let properties: Map<String, Value> = fields
            .iter()
            .filter(|field| self.applies(field))
            .map(|field| (field.name.into(), self.field(field)))
            .collect();
        json!({"type": "object", "properties": properties, "additionalProperties": false})
    }
}

/// The named schemas: `JobSpec`, and the parts that it refers to by `base` and their name.
pub fn definitions(base: &str) -> Map<String, Value> {
    let (mut definitions, mut jobs) = (Map::new(), Vec::new());
    for (job, title, help) in declared::KINDS {
        let writer = Writer { job, base };
        let fields = if job == "design" { &declared::DESIGN } else { &declared::JOB };
        let mut schema = writer.object(fields);
        let required = fields
            .iter()
            .filter(|field| matches!(field.fallback, Fallback::Required) && field.when.is_empty());
        schema["required"] = required.map(|field| field.name).collect();
        (schema["title"], schema["description"]) = (title.into(), help.into());
        schema["properties"]["kind"] =
            json!({"type": "string", "const": job, "title": "Kind of job", "description": help});
        definitions.insert(format!("{job}_job"), schema);
        jobs.push(json!({"$ref": format!("{base}{job}_job")}));
        if job != "design" {
            let mut curve = writer.object(&declared::CURVE);
            let numeric = paths(&declared::CURVE)
                .into_iter()
                .filter(|(_, field)| field.kind.is_numeric() && writer.applies(field));
            let sweeps: Map<String, Value> = numeric
                .map(|(path, field)| (path, declared::sweeps::offered(field.name).into()))
                .collect();
            curve["x-sweepable"] = sweeps.keys().map(String::as_str).collect();
            curve["x-sweeps"] = sweeps.into();
            definitions.insert(format!("{job}_curve"), curve);
        }
    }
    definitions
        .insert("JobSpec".into(), json!({"description": "What a job asks for.", "oneOf": jobs}));
    definitions
}

/// Routes refer to a spec by this name, and [`definitions`] take its place in their description.
impl utoipa::ToSchema for JobSpec {}

impl utoipa::PartialSchema for JobSpec {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        utoipa::openapi::Object::new().into()
    }
}

/// The schema of a spec, as one document.
pub fn document() -> Value {
    let mut definitions = definitions("#/$defs/");
    let spec = definitions.shift_remove("JobSpec").unwrap_or_default();
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "beamlab job",
        "description": spec["description"],
        "type": "object",
        "oneOf": spec["oneOf"],
        "$defs": definitions,
    })
}
