//! Editing a job's names and figure options. The job's spec holds the names, and its result takes
//! them from there as it is read, so that a running plan need not know.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::{RunError, Runner, blocking, uninterrupted};
use crate::figure::legend_names;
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
            let _turn = self.editing.lock().await;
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

    /// Lets a search find every job by its legends. They take long to make up, so each job's are saved.
    pub(super) async fn learn_legends(&self) -> Result<(), RunError> {
        let mut found = Vec::new();
        for id in self.store.jobs_without_legends().await? {
            let Some((job, text)) =
                self.job(&id, Duration::ZERO).await?.zip(self.result(&id).await?)
            else {
                continue;
            };
            let legends =
                blocking(move || serde_json::from_str(&text).map(|result| legend_names(&result)));
            found.push((
                id,
                job.status,
                legends.await?.unwrap_or_default().join(" ").to_lowercase(),
            ));
        }
        if !found.is_empty()
            && let Err(error) = self.store.save_legends(&found).await
        {
            tracing::warn!(%error, "a search cannot find new jobs by their legends");
        }
        Ok(())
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

/// The JSON text `result`, under the names that `job` has, and any new `names` of what it uses.
pub(super) fn overlay(
    job: &Job,
    names: &HashMap<String, Option<String>>,
    result: String,
) -> serde_json::Result<String> {
    if !job.is_renamed && names.is_empty() {
        return Ok(result);
    }
    let (mut result, spec): (JobResult, Value) =
        (serde_json::from_str(&result)?, serde_json::from_str(job.spec.get())?);
    for (at, curve) in result.curves_mut().iter_mut().enumerate() {
        let used = [&spec["curves"][at]["precoding"]["id"], &spec["curves"][at]["channel"]["set"]];
        for (id, name) in used.into_iter().filter_map(|id| names.get_key_value(id.as_str()?)) {
            curve.names.remove(id);
            curve.names.extend(name.clone().map(|name| (id.clone(), name)));
        }
    }
    serde_json::to_string(&result.with_names_of(&spec))
}
