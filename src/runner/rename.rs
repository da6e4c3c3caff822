//! Editing a job's names and figure options. The job's spec holds the names, and its result takes
//! them from there as it is read, so that a running plan need not know.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::{RunError, Runner, blocking, uninterrupted};
use crate::spec::fields::{Field, Read};
use crate::spec::{labels_of, set_labels};
use crate::store::Job;
use crate::study::{JobResult, SpecError};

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
                let old: Value = serde_json::from_str(job.spec.get())?;
                let spec = edited(&old, &changes)?;
                job.is_relabelled |= spec["curves"] != old["curves"];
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

fn edited(old: &Value, changes: &Value) -> Read<Value> {
    let (mut spec, root) = (old.clone(), Field::root(changes));
    let fields = root.object(&["name", "labels", FIGURE_OPTIONS])?;
    if root.single().get("name").is_some() {
        spec["name"] = fields.optional("name", Field::text)?.filter(|name| !name.is_empty()).into();
    }
    if let Some(field) = fields.get("labels") {
        let new = read_labels(&field, &labels_of(old))?;
        set_labels(&mut spec, |at| new[at].as_deref().or(old["curves"][at]["label"].as_str()));
    }
    Ok(spec)
}

/// The new label of each curve, if it has one. `field` is a list in which null changes nothing, or
/// an object whose keys are among the `shown` labels.
fn read_labels(field: &Field, shown: &[String]) -> Read<Vec<Option<String>>> {
    if shown.is_empty() {
        return Err(SpecError::new(&field.path, "is for curves, and this job has none"));
    }
    if field.value.is_object() {
        let by_label = field.object(&Vec::from_iter(shown.iter().map(String::as_str)))?;
        return shown.iter().map(|label| by_label.optional(label, Field::text)).collect();
    }
    field.exactly(shown.len(), "one for each curve", |new| {
        (!new.value.is_null()).then(|| new.text()).transpose()
    })
}

/// The JSON text `result`, under the names that `job` has.
pub(super) fn overlay(job: &Job, result: String) -> serde_json::Result<String> {
    if !job.is_renamed {
        return Ok(result);
    }
    let result: JobResult = serde_json::from_str(&result)?;
    serde_json::to_string(&result.with_names_of(&serde_json::from_str(job.spec.get())?))
}
