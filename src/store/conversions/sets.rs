//! An uploaded set gets its fingerprints, and is searched again for repeated samples.

use std::sync::Arc;

use sqlx::SqliteConnection;

use crate::channel::{Fingerprinter, RepeatSearch};
use crate::packed::decode_complex;
use crate::store::sets::{REPLACE_RECORD, with_record};
use crate::store::{Store, StoreResult};
use crate::study::set_record::SetRecord;

pub async fn convert(
    store: &Store,
    connection: &mut SqliteConnection,
    id: &str,
) -> StoreResult<()> {
    let select = "SELECT json_remove(record, '$.findings.repeats') FROM channel_sets WHERE id = ?";
    let text: String = sqlx::query_scalar(select).bind(id).fetch_one(&store.readers).await?;
    let mut record: SetRecord = serde_json::from_str(&text)?;
    tracing::info!(set = id, "reading a channel set, to recognise its samples from now on");
    let (shape, size) = (record.summary.shape, record.summary.shape.sample_size());
    let (mut repeats, mut fingerprinter) = (RepeatSearch::new(shape), Fingerprinter::new(size));
    let (mut entries, mut rows, mut number) = (Vec::with_capacity(size), 0.., 0);
    while let Some(chunk) = store.chunk(id, number).await? {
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
    with_record(REPLACE_RECORD, &record)?.execute(connection).await?;
    Ok(())
}
