//! A codebook gets the link or scheme that only its name gave, and where it was trained.

use serde::Deserialize;
use serde_json::{Value, json};
use sqlx::SqliteConnection;

use super::jobs::with_splits;
use crate::channel::{Part, Subset};
use crate::codebooks::standard::FAMILIES;
use crate::link::{CodeKind, IndexRule};
use crate::spec::{ChannelOrigin, DesignedFor};
use crate::store::{Store, StoreResult};
use crate::study::library::CodebookRecord;

/// The most layers of a space-time code.
const MAX_CODED_LAYERS: usize = 8;

pub async fn convert(
    store: &Store,
    connection: &mut SqliteConnection,
    id: &str,
) -> StoreResult<()> {
    let select = sqlx::query_scalar("SELECT record FROM codebooks WHERE id = ?");
    let text: String = select.bind(id).fetch_one(&mut *connection).await?;
    let mut record: Value = serde_json::from_str(&text)?;
    let name = record["name"].as_str().unwrap_or_default();
    match record["origin"].as_str() {
        Some("design") if record["designed_for"].is_null() => {
            record["designed_for"] = json!(named_link(name, &record)?)
        }
        Some("standard") => {
            let family = FAMILIES.iter().find(|family| name.starts_with(family.title));
            record["scheme"] = json!(family.map(|family| family.name))
        }
        _ => {}
    }
    let channels = trained_on(store, &serde_json::from_str(&text)?).await?;
    if !channels.is_empty() {
        record["trained_on"] = json!(channels);
    }
    let update = sqlx::query("UPDATE codebooks SET record = ? WHERE id = ?");
    update.bind(record.to_string()).bind(id).execute(connection).await?;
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
    let link = named.with_rule(&IndexRule::deserialize(&record["encoder"])?, codes);
    // An SNR that is worked out from eta is off in its last digits.
    Ok(DesignedFor { snr_db: link.snr_db.map(|snr_db| (snr_db * 1e9).round() / 1e9), ..link })
}

/// The channels that `record` was trained on, with the fingerprints of the samples that it saw.
async fn trained_on(store: &Store, record: &CodebookRecord) -> StoreResult<Vec<ChannelOrigin>> {
    let mut channels = record.trained_on.clone();
    if channels.is_empty() {
        channels.extend(trained_in_a_job(store, record).await?);
    }
    for channel in &mut channels {
        let Some(id) = &channel.set else { continue };
        let Some(set) = store.set_record(id).await? else { continue };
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
    Ok(channels)
}

/// Where a design of 0.2.0 was trained. It knows only its set's id, and the job that made it the rest.
async fn trained_in_a_job(
    store: &Store,
    record: &CodebookRecord,
) -> StoreResult<Option<ChannelOrigin>> {
    let Some(set) = record.training.as_ref().and_then(|quality| quality.channel_set.clone()) else {
        return Ok(None);
    };
    let select = "SELECT result FROM job_results WHERE instr(result, ?) ORDER BY job LIMIT 1";
    let query = sqlx::query_scalar(select).bind(&record.summary.id);
    let result: Option<String> = query.fetch_optional(&store.readers).await?;
    let result: Value = serde_json::from_str(result.as_deref().unwrap_or("null"))?;
    let mut channel: ChannelOrigin = training_channel(&result, &record.summary.id)
        .map_or(Ok(ChannelOrigin::default()), serde_json::from_value)?;
    if record.warnings.iter().any(|text| text.starts_with("It was trained on all of the set")) {
        channel.part = Some(Part::All);
    }
    Ok(Some(ChannelOrigin { set: Some(set), ..channel }))
}

/// The channel on which the job of `result` trained the codebook `id`, if it did.
fn training_channel(result: &Value, id: &str) -> Option<Value> {
    let spec = with_splits(result["spec"].clone());
    let has =
        |list: &Value, name| list.as_array().into_iter().flatten().any(|item| item[name] == id);
    let (mut channel, is_measured) = if has(&result["codebooks"], "id") {
        (spec["channel"].clone(), false)
    } else {
        let at = result["curves"]
            .as_array()?
            .iter()
            .position(|curve| has(&curve["points"], "codebook"))?;
        let curve =
            Some(&spec["curves"][at]).filter(|curve| curve["precoding"]["scheme"] == "covq")?;
        let own = curve["precoding"].get("design_channel");
        (own.unwrap_or(&curve["channel"]).clone(), own.is_none())
    };
    if is_measured || channel.get("part").is_none() {
        channel.as_object_mut()?.insert("part".into(), json!(Part::Train));
    }
    Some(channel)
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
