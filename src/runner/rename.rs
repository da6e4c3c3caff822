//! Editing a job's names and figure options. The job's spec holds the names, and its result takes
//! them from there as it is read, so that a running plan need not know.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::{RunError, Runner, blocking, uninterrupted};
use crate::spec::fields::{Field, Read};
use crate::spec::limits::Limits;
use crate::store::Job;
use crate::study::{Spec, SpecError};

/// The field of an edit that holds the figure's options.
pub const FIGURE_OPTIONS: &str = "figure_options";

impl Runner {
    /// Gives a job the `name`, `labels` and `figure_options` that `changes` holds. The options must
    /// have been checked. `None` if there is no such job.
    pub async fn edit(
        self: Arc<Self>,
        id: String,
        changes: Value,
    ) -> Result<Option<Job>, RunError> {
        uninterrupted(async move {
            let _admission = self.admission.lock().await;
            let Some(mut job) = self.store.job(&id).await? else { return Ok(None) };
            let job = blocking(move || {
                let mut spec = serde_json::from_str(job.spec.get())?;
                apply(&changes, &mut spec)?;
                if let Some(options) = Field::root(&changes).single().get(FIGURE_OPTIONS) {
                    job.figure_options = options.as_object().cloned().unwrap_or_default();
                }
                job.name = spec["name"].as_str().map(String::from);
                job.spec = serde_json::value::to_raw_value(&spec)?.into();
                job.is_renamed = true;
                Ok::<_, RunError>(job)
            })
            .await??;
            self.store.save_edits(&job).await?;
            if let Some(live) = self.live_job(&id) {
                live.state.send_modify(|shown| shown.take_edits(&job));
            }
            Ok(self.job(&id, Duration::ZERO).await?)
        })
        .await
    }
}

fn labels_of(spec: &Value) -> Vec<Value> {
    spec["curves"].as_array().into_iter().flatten().map(|curve| curve["label"].clone()).collect()
}

fn set_labels(holder: &mut Value, labels: &[Value]) {
    let curves = holder.get_mut("curves").and_then(Value::as_array_mut);
    for (curve, label) in curves.into_iter().flatten().zip(labels) {
        curve["label"] = label.clone();
    }
}

fn apply(changes: &Value, spec: &mut Value) -> Read<()> {
    let root = Field::root(changes);
    let fields = root.object(&["name", "labels", FIGURE_OPTIONS])?;
    if root.single().get("name").is_some() {
        spec["name"] = fields.optional("name", Field::text)?.filter(|name| !name.is_empty()).into();
    }
    let Some(field) = fields.get("labels") else { return Ok(()) };
    let mut labels = read_labels(&field, &labels_of(spec))?;
    set_labels(spec, &labels);
    if labels.contains(&"".into()) {
        // Reading a spec makes up the labels that are empty.
        let made_up = labels_of(&Spec::read(spec, &Limits::NONE)?.to_value());
        let empty = labels.iter_mut().zip(made_up).filter(|(label, _)| *label == "");
        empty.for_each(|(label, made_up)| *label = made_up);
        set_labels(spec, &labels);
    }
    Ok(())
}

/// The labels that `field` asks for: a list in which null changes nothing, or an object whose keys
/// are among the `present` labels.
fn read_labels(field: &Field, present: &[Value]) -> Read<Vec<Value>> {
    let read = |new: Option<Field>, old: &Value| match new.filter(|new| !new.value.is_null()) {
        Some(new) => new.text().map(Value::from),
        None => Ok(old.clone()),
    };
    if present.is_empty() {
        return Err(SpecError::new(&field.path, "is for curves, and this job has none"));
    }
    if field.value.is_object() {
        let known: Vec<_> = present.iter().filter_map(Value::as_str).collect();
        let by_label = field.object(&known)?;
        return known.iter().zip(present).map(|(key, old)| read(by_label.get(key), old)).collect();
    }
    let items = field.exactly(present.len(), "one for each curve", |item| Ok(item.clone()))?;
    items.into_iter().zip(present).map(|(new, old)| read(Some(new), old)).collect()
}

/// The JSON text `result`, with the names and the warnings that `job` has.
pub(super) fn overlay(job: &Job, result: String) -> serde_json::Result<String> {
    if !job.is_renamed && job.warnings.is_empty() {
        return Ok(result);
    }
    let spec: Value = serde_json::from_str(job.spec.get())?;
    let (mut result, labels) = (serde_json::from_str::<Value>(&result)?, labels_of(&spec));
    // A label that is as it was planned has had its fields filled in, and keeps them.
    let planned = labels_of(&result["spec"]).into_iter().zip(labels_of(&result));
    let shown = labels
        .iter()
        .zip(planned)
        .map(|(new, (old, filled))| if *new == old { filled } else { new.clone() });
    set_labels(&mut result, &shown.collect::<Vec<_>>());
    set_labels(&mut result["spec"], &labels);
    result["spec"]["name"] = job.name.clone().into();
    // Warnings about how the spec was typed cannot come from a plan of the resolved spec.
    let later = result["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let later = later.filter(|text| !job.warnings.iter().any(|first| first == text));
    result["warnings"] = job.warnings.iter().map(String::as_str).chain(later).collect();
    serde_json::to_string(&result)
}
