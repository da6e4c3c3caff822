//! A job gets the splits that its spec left out, and keeps only the labels that its user gave.

use serde::Deserialize;
use serde_json::{Value, json};
use sqlx::SqliteConnection;

use crate::spec::set_labels;
use crate::store::{Store, StoreResult};
use crate::study::{Findings, JobResult};

pub async fn convert(
    store: &Store,
    connection: &mut SqliteConnection,
    id: &str,
) -> StoreResult<()> {
    let (Some(mut job), Some(saved)) = (store.job(id).await?, store.snapshot(id).await?) else {
        return Ok(());
    };
    let mut spec = with_splits(serde_json::from_str(job.spec.get())?);
    drop_made_up_labels(&mut spec);
    reset_idle_fields(&mut spec);
    job.spec = serde_json::value::to_raw_value(&spec)?.into();

    let mut result: JobResult = serde_json::from_str(&saved.result)?;
    result.spec = with_splits(result.spec);
    upgrade_result(&mut result);
    result.warnings.retain(|text| !job.warnings.contains(text));
    result.warnings.splice(..0, job.warnings.clone());
    if let Findings::Design { codebooks } = &mut result.findings {
        for design in codebooks {
            let select = sqlx::query_scalar("SELECT record FROM codebooks WHERE id = ?");
            let text: Option<String> =
                select.bind(&design.id).fetch_optional(&mut *connection).await?;
            let Some(text) = text else { continue };
            let record: Value = serde_json::from_str(&text)?;
            design.designed_for = record.get("designed_for").cloned();
            // A result of 0.1.0 does not hold its precoders.
            design.precoders = Deserialize::deserialize(&record["precoders"])?;
        }
    }
    let result = serde_json::to_string(&result.with_names_of(&spec))?;

    let select = sqlx::query_scalar("SELECT position FROM jobs WHERE id = ?");
    let position: i64 = select.bind(id).fetch_one(&mut *connection).await?;
    for (update, value) in [
        ("UPDATE job_specs SET spec = ?1, posted_spec = ?1 WHERE job = ?2", job.spec.get()),
        ("UPDATE job_results SET result = ? WHERE job = ?", &result),
        ("UPDATE jobs SET keywords = ?, is_renamed = 0 WHERE position = ?", &job.keywords()?),
    ] {
        sqlx::query(update).bind(value).bind(position).execute(&mut *connection).await?;
    }
    Ok(())
}

/// Gives a result of those releases, whether stored or in a file, what its legends are made from.
pub fn upgrade_result(result: &mut JobResult) {
    drop_made_up_labels(&mut result.spec);
    let specs = result.spec["curves"].as_array().cloned().unwrap_or_default();
    for (curve, spec) in result.curves_mut().iter_mut().zip(specs) {
        let ids = Vec::from_iter(curve.points.iter().filter_map(|point| point.codebook.as_ref()));
        let scheme = &spec["precoding"]["scheme"];
        curve.is_trained_at_each_point =
            (scheme == "covq" || scheme == "staged") && ids.iter().any(|id| *id != ids[0]);
    }
}

/// Resets what those releases accepted although it changed nothing, and is now refused.
fn reset_idle_fields(value: &mut Value) {
    let reset = |holder: &mut Value, name: &str, usual: Value| {
        holder.get_mut(name).into_iter().for_each(|field| *field = usual.clone());
    };
    let is_open_loop = |curve: &Value| curve["precoding"]["scheme"] == "open_loop";
    let curves = value.get_mut("curves").and_then(Value::as_array_mut);
    for curve in curves.filter(|curves| curves.iter().all(is_open_loop)).into_iter().flatten() {
        reset(curve, "rho", json!(0.0));
        reset(&mut curve["channel"], "time_correlation", json!(1.0));
    }
    for (cause, at, idle, usual) in [
        ("frequencies", 1.0, "bandwidth_mhz", Some(10.0)),
        ("frequencies", 1.0, "delay_spread_ns", Some(300.0)),
        ("rice_k", 0.0, "los_angle_deg", Some(0.0)),
        ("port_elements", 1.0, "downtilt_deg", Some(12.0)),
        ("users", 1.0, "regularisation", None),
    ] {
        if value[cause].as_f64() == Some(at) {
            reset(value, idle, json!(usual));
        }
    }
    match value {
        Value::Object(fields) => fields.values_mut().for_each(reset_idle_fields),
        Value::Array(items) => items.iter_mut().for_each(reset_idle_fields),
        _ => {}
    }
}

fn drop_made_up_labels(spec: &mut Value) {
    let curves = spec["curves"].clone();
    set_labels(spec, |at| {
        curves[at]["label"].as_str().filter(|label| !was_made_up(label, &curves[at]))
    });
}

/// Such a label starts like `4x1 bpsk, ` or `8x2 mmse, `, and soon gives the scheme.
fn was_made_up(label: &str, curve: &Value) -> bool {
    let mut parts = label.split(", ");
    let Some((size, signal)) = parts.next().and_then(|first| first.split_once(' ')) else {
        return false;
    };
    // A size that is swept is written N.
    let is_count = |side: &str| side == "N" || side.parse::<usize>().is_ok();
    let scheme = curve["precoding"]["scheme"].as_str().unwrap_or("open_loop").replace('_', " ");
    size.split_once('x').is_some_and(|(m, r)| is_count(m) && is_count(r))
        && (curve["modulation"] == signal || curve["receiver"] == signal)
        && parts.take(3).any(|part| part == scheme)
}

/// A resolved `spec` in which each set has the split that it had: that of another like it, or `random`.
pub(super) fn with_splits(mut spec: Value) -> Value {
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
