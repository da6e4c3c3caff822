//! What releases up to 0.3.0 left out: the split in a spec, the fingerprints of an uploaded set, and
//! where a codebook was trained.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::channel::{Fingerprinter, Part, RepeatSearch, Subset};
use crate::packed::decode_complex;
use crate::spec::ChannelOrigin;
use crate::store::{Store, StoreError, StoreResult};
use crate::study::library::CodebookRecord;
use crate::study::set_record::SetRecord;

impl Store {
    /// Converts the rows that the migration listed. Converting one twice changes nothing, so a start
    /// that is cut short only leaves the rest for the next.
    pub(in crate::store) async fn convert_for_sets(&self) -> StoreResult<()> {
        let table = sqlx::query("SELECT 1 FROM sqlite_schema WHERE name = 'unconverted_for_sets'");
        if table.fetch_optional(&self.writer).await?.is_none() {
            return Ok(());
        }
        let select = "SELECT position, kind, id FROM unconverted_for_sets ORDER BY position";
        let rows: Vec<(i64, String, String)> =
            sqlx::query_as(select).fetch_all(&self.writer).await?;
        for (position, kind, id) in rows {
            let converted = match kind.as_str() {
                "job" => self.state_splits(&id).await,
                "set" => self.survey_set(&id).await,
                _ => self.complete_training(&id).await,
            };
            match converted {
                Err(StoreError::Record(error)) => {
                    tracing::warn!(%error, id, "a {kind} cannot be read")
                }
                other => other?,
            }
            let delete = sqlx::query("DELETE FROM unconverted_for_sets WHERE position = ?");
            delete.bind(position).execute(&self.writer).await?;
        }
        sqlx::query("DROP TABLE unconverted_for_sets").execute(&self.writer).await?;
        Ok(())
    }

    async fn state_splits(&self, job: &str) -> StoreResult<()> {
        for (select, update) in [
            (
                "SELECT job, spec FROM job_specs JOIN jobs ON job = position WHERE id = ?",
                "UPDATE job_specs SET spec = ? WHERE job = ?",
            ),
            (
                "SELECT job, result -> 'spec' FROM job_results JOIN jobs ON job = position WHERE id = ?",
                "UPDATE job_results SET result = json_set(result, '$.spec', json(?)) WHERE job = ?",
            ),
        ] {
            let (position, spec): (i64, String) =
                sqlx::query_as(select).bind(job).fetch_one(&self.writer).await?;
            let spec = with_splits(serde_json::from_str(&spec)?).to_string();
            sqlx::query(update).bind(spec).bind(position).execute(&self.writer).await?;
        }
        Ok(())
    }

    async fn survey_set(&self, id: &str) -> StoreResult<()> {
        let select =
            "SELECT json_remove(record, '$.findings.repeats') FROM channel_sets WHERE id = ?";
        let text: String = sqlx::query_scalar(select).bind(id).fetch_one(&self.writer).await?;
        let mut record: SetRecord = serde_json::from_str(&text)?;
        tracing::info!(set = id, "reading a channel set, to recognise its samples from now on");
        let (shape, size) = (record.summary.shape, record.summary.shape.sample_size());
        let (mut repeats, mut fingerprinter) = (RepeatSearch::new(shape), Fingerprinter::new(size));
        let (mut entries, mut rows, mut number) = (Vec::with_capacity(size), 0.., 0);
        while let Some(chunk) = self.chunk(id, number).await? {
            entries.extend(decode_complex(&chunk));
            for (sample, row) in entries.chunks_exact(size).zip(&mut rows) {
                repeats.add(row, sample);
                fingerprinter.add(row, sample);
            }
            entries.drain(..entries.len() / size * size);
            number += 1;
        }
        record.findings.repeats = repeats.finish();
        record.index = Some(Arc::new(fingerprinter.finish()));
        record.warnings.retain(|warning| !warning.contains("A random split puts copies"));
        self.replace_set_record(&record).await.map(drop)
    }

    async fn complete_training(&self, id: &str) -> StoreResult<()> {
        let Some(record) = self.library(&[id.into()]).await?.remove(id) else { return Ok(()) };
        let mut channels = record.trained_on.clone();
        if channels.is_empty() {
            channels.extend(self.trained_in_a_job(&record).await?);
        }
        for channel in &mut channels {
            let Some(id) = &channel.set else { continue };
            let Some(set) = self.set_record(id).await? else { continue };
            let (part, split) = (channel.part, channel.split);
            if set.model.is_some() || !channel.fields.contains_key("model") {
                *channel = ChannelOrigin { part, split, ..set.origin() };
            }
            let seen = Subset {
                part: channel.seen_part(),
                split,
                ..Subset::whole(String::new(), set.summary.shape)
            };
            channel.fingerprints = set.index.as_ref().map(|index| index.carried(&seen).into());
        }
        if !channels.is_empty() {
            let update = "UPDATE codebooks SET record = json_set(record, '$.trained_on', json(?)) WHERE id = ?";
            let update = sqlx::query(update).bind(serde_json::to_string(&channels)?).bind(id);
            update.execute(&self.writer).await?;
        }
        Ok(())
    }

    /// Where a design of 0.2.0 was trained. It knows only its set's id, and the job that made it the rest.
    async fn trained_in_a_job(
        &self,
        record: &CodebookRecord,
    ) -> StoreResult<Option<ChannelOrigin>> {
        let Some(set) = record.training.as_ref().and_then(|quality| quality.channel_set.clone())
        else {
            return Ok(None);
        };
        let select = "SELECT result FROM job_results WHERE instr(result, ?) ORDER BY job LIMIT 1";
        let result: Option<String> = sqlx::query_scalar(select)
            .bind(&record.summary.id)
            .fetch_optional(&self.writer)
            .await?;
        let result: Value = serde_json::from_str(result.as_deref().unwrap_or("null"))?;
        let mut channel: ChannelOrigin = training_channel(&result, &record.summary.id)
            .map_or(Ok(ChannelOrigin::default()), serde_json::from_value)?;
        if record.warnings.iter().any(|text| text.starts_with("It was trained on all of the set")) {
            channel.part = Some(Part::All);
        }
        Ok(Some(ChannelOrigin { set: Some(set), ..channel }))
    }
}

/// The channel on which the job of `result` trained the codebook `id`, if it did.
fn training_channel(result: &Value, id: &str) -> Option<Value> {
    let has =
        |list: &Value, name| list.as_array().into_iter().flatten().any(|item| item[name] == id);
    let (mut channel, is_measured) = if has(&result["codebooks"], "id") {
        (result["spec"]["channel"].clone(), false)
    } else {
        let at = result["curves"]
            .as_array()?
            .iter()
            .position(|curve| has(&curve["points"], "codebook"))?;
        let curve = Some(&result["spec"]["curves"][at])
            .filter(|curve| curve["precoding"]["scheme"] == "covq")?;
        let own = curve["precoding"].get("design_channel");
        (own.unwrap_or(&curve["channel"]).clone(), own.is_none())
    };
    if is_measured || channel.get("part").is_none() {
        channel.as_object_mut()?.insert("part".into(), json!(Part::Train));
    }
    Some(channel)
}

/// A resolved `spec` in which each set has the split that it had: that of another like it, or `random`.
fn with_splits(mut spec: Value) -> Value {
    let curves = 0..spec["curves"].as_array().map_or(0, Vec::len);
    let of_curve =
        |at| ["channel", "precoding/design_channel"].map(|path| format!("/curves/{at}/{path}"));
    let places = Vec::from_iter(curves.flat_map(of_curve).chain(["/channel".into()]));
    let samples = |channel: &Value| ["set", "model", "seed"].map(|name| channel.get(name).cloned());
    let chosen = places.iter().filter_map(|place| spec.pointer(place));
    let chosen =
        Vec::from_iter(chosen.filter_map(|one| Some((samples(one), one.get("split")?.clone()))));
    for place in &places {
        let is_set = |channel: &&mut Value| channel.get("set").or(channel.get("model")).is_some();
        if let Some(channel) =
            spec.pointer_mut(place).filter(is_set).filter(|set| set.get("split").is_none())
        {
            let like = chosen.iter().find(|(other, _)| *other == samples(channel));
            channel["split"] = like.map_or(json!("random"), |(_, split)| split.clone());
        }
    }
    spec
}
