//! Migration 5: what releases up to 0.3.0 kept only in a label or a name becomes data.

use serde::Deserialize;
use serde_json::{Value, json};
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use crate::codebooks::standard::FAMILIES;
use crate::link::{CodeKind, Encoder};
use crate::spec::set_labels;
use crate::store::jobs::{SELECT_JOBS, read_job};
use crate::store::{Store, StoreError, StoreResult};
use crate::study::library::DesignedFor;
use crate::study::{Findings, JobResult};

/// The rows that share a transaction.
const BATCH: usize = 64;

/// The most layers of a space-time code.
const MAX_CODED_LAYERS: usize = 8;

impl Store {
    /// Rewrites the rows that are still listed. Jobs come last, as they copy from their codebooks.
    pub(in crate::store) async fn convert_jobs(&self) -> StoreResult<()> {
        let links = "DELETE FROM unconverted_links \
            WHERE codebook = (SELECT min(codebook) FROM unconverted_links) RETURNING codebook";
        self.convert_each(links, convert_codebook).await?;
        let jobs = "DELETE FROM unconverted_jobs \
            WHERE job = (SELECT min(job) FROM unconverted_jobs) RETURNING job";
        self.convert_each(jobs, convert_job).await
    }

    /// Converts each row that `take` strikes off its list, in the same transaction.
    async fn convert_each(
        &self,
        take: &'static str,
        convert: impl AsyncFn(&mut SqliteConnection, i64) -> StoreResult<()>,
    ) -> StoreResult<()> {
        loop {
            let mut transaction = self.begin().await?;
            for _ in 0..BATCH {
                let Some(position) =
                    sqlx::query_scalar(take).fetch_optional(&mut *transaction).await?
                else {
                    return Ok(transaction.commit().await?);
                };
                match convert(&mut transaction, position).await {
                    // One damaged row must not keep the server from starting.
                    Err(error @ StoreError::Record(_)) => {
                        tracing::warn!(%error, position, "a row was not converted")
                    }
                    outcome => outcome?,
                }
            }
            transaction.commit().await?;
        }
    }
}

async fn convert_codebook(connection: &mut SqliteConnection, position: i64) -> StoreResult<()> {
    let select = sqlx::query_scalar("SELECT record FROM codebooks WHERE position = ?");
    let text: String = select.bind(position).fetch_one(&mut *connection).await?;
    let mut record: Value = serde_json::from_str(&text)?;
    let name = record["name"].as_str().unwrap_or_default();
    let (field, value) = match record["origin"].as_str() {
        Some("design") => ("designed_for", json!(named_link(name, &record)?)),
        Some("standard") => {
            let family = FAMILIES.iter().find(|family| name.starts_with(family.title));
            ("scheme", json!(family.map(|family| family.name)))
        }
        _ => return Ok(()),
    };
    record[field] = value;
    let update = sqlx::query("UPDATE codebooks SET record = ? WHERE position = ?");
    update.bind(record.to_string()).bind(position).execute(connection).await?;
    Ok(())
}

/// The link of a design that is named as in `COVQ for pep, 4 antennas, 2 bits, rho = 0.04, 10 dB`,
/// or by 0.1.0 as in `COVQ, M=4, K=4, rho=0.04, eta=2.500`.
fn named_link(name: &str, record: &Value) -> serde_json::Result<DesignedFor> {
    let (rows, columns) =
        (usize::deserialize(&record["dimension"])?, usize::deserialize(&record["columns"])?);
    let size = name.split(", ").nth(1).unwrap_or_default();
    let antennas = size.trim_start_matches("M=").trim_end_matches(" antennas").parse();
    let antennas = antennas.unwrap_or(rows).max(rows);
    let snr_db = name.rsplit(", ").next().and_then(|last| last.strip_suffix(" dB")?.parse().ok());
    let named = DesignedFor { snr_db, ..DesignedFor::of_size(antennas, antennas - rows + columns) };
    let codes: &[CodeKind] = match named.rank {
        4 => &[CodeKind::Orthogonal, CodeKind::QuasiOrthogonal],
        ..=MAX_CODED_LAYERS => &[CodeKind::Orthogonal],
        _ => &[],
    };
    let link = named.with_rule(&Encoder::deserialize(&record["encoder"])?, codes);
    // An SNR that is worked out from eta is off in its last digits.
    Ok(DesignedFor { snr_db: link.snr_db.map(|snr_db| (snr_db * 1e9).round() / 1e9), ..link })
}

async fn convert_job(connection: &mut SqliteConnection, position: i64) -> StoreResult<()> {
    let mut select = QueryBuilder::<Sqlite>::new(SELECT_JOBS);
    let select = select.push("position = ").push_bind(position).build();
    let mut job = read_job(&select.fetch_one(&mut *connection).await?)?;
    let mut spec = serde_json::from_str(job.spec.get())?;
    drop_made_up_labels(&mut spec);
    job.spec = serde_json::value::to_raw_value(&spec)?.into();

    let select = sqlx::query_scalar("SELECT result FROM job_results WHERE job = ?");
    let text: String = select.bind(position).fetch_one(&mut *connection).await?;
    let mut result: JobResult = serde_json::from_str(&text)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_designs_link_is_found_from_its_name_and_its_eta() {
        // Eta is (slots / symbols) dmin^2 snr / (4 M), and QPSK has dmin^2 = 2.
        for (code, slots_a_symbol) in [("orthogonal", 4.0 / 3.0), ("quasi_orthogonal", 1.0)] {
            let eta = slots_a_symbol * 2.0 * libm::exp10(0.7125) / 16.0;
            let record =
                json!({"dimension": 2, "columns": 2, "encoder": {"rho": 0.04, "eta": eta}});
            let link = named_link("COVQ for pep, 4 antennas, 1 bits, rho = 0.04, 7.13 dB", &record);
            let expected = json!({"antennas": 4, "snr_db": 7.125, "modulation": "qpsk", "code": code, "rank": 4});
            assert_eq!(json!(link.unwrap()), expected);
        }
    }
}
