//! Stored channel sets.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use futures_util::{Stream, StreamExt};
use sqlx::query::Query;
use sqlx::sqlite::{Sqlite, SqliteArguments, SqliteConnection};

use super::chunks::CHUNK_BYTES;
use super::{Dated, Deletion, Page, Store, StoreError, StoreResult, now};
use crate::channel::{ChannelSet, SampleIndex, SetWriter};

use crate::study::set_record::{SetRecord, SetSummary};

/// A job with more sets, as a sweep may have, keeps those that it draws to itself.
const MOST_LISTED: i64 = 8;

pub(super) const REPLACE_RECORD: &str =
    "UPDATE channel_sets SET record = ?, fingerprints = ? WHERE id = ?";

/// The `statement`, given the JSON, the fingerprints and the id of `record`.
pub(super) fn with_record(
    statement: &'static str,
    record: &SetRecord,
) -> StoreResult<Query<'static, Sqlite, SqliteArguments>> {
    let index = record.index.as_deref().map(SampleIndex::to_bytes);
    let json = serde_json::to_string(record)?;
    Ok(sqlx::query(statement).bind(json).bind(index).bind(&record.summary.id))
}

/// Stores the record of a set that the job at `position` has drawn from a model, unless it is there
/// already. Its samples can be drawn again.
pub(super) async fn insert_drawn(
    connection: &mut SqliteConnection,
    position: i64,
    record: &SetRecord,
) -> StoreResult<()> {
    let insert = "INSERT INTO channel_sets (record, fingerprints, id, chunk_key, created_at, is_listed) \
        SELECT ?1, ?2, ?3, random(), ?4, count(*) <= ?5 FROM job_needs WHERE job = ?6 AND needed_id LIKE 'h%' \
        ON CONFLICT (id) DO NOTHING";
    with_record(insert, record)?
        .bind(now())
        .bind(MOST_LISTED)
        .bind(position)
        .execute(connection)
        .await?;
    Ok(())
}

impl Store {
    /// Stores the set whose entries come in `chunks`, whole or not at all. It is not, and this gives
    /// false, if it is there already, or if it holds precoders for a set that is gone.
    pub async fn add_set(
        &self,
        record: &SetRecord,
        chunks: impl Stream<Item = io::Result<Vec<u8>>>,
    ) -> StoreResult<bool> {
        let stored = async {
            let (key, mut chunks) = (self.drafts.open(), std::pin::pin!(chunks.enumerate()));
            while let Some((number, chunk)) = chunks.next().await {
                self.add_chunk(*key, number as i64, chunk.map_err(sqlx::Error::Io)?).await?;
            }
            let insert = "INSERT INTO channel_sets (record, fingerprints, id, chunk_key, created_at) \
                SELECT ?1, ?2, ?3, ?4, ?5 WHERE ?1 -> 'given' IS NULL \
                OR ?1 ->> '$.given.channel_set' IN (SELECT id FROM channel_sets) \
                ON CONFLICT (id) DO NOTHING";
            Ok(with_record(insert, record)?
                .bind(*key)
                .bind(now())
                .execute(&self.writer)
                .await?
                .rows_affected()
                > 0)
        };
        let outcome = stored.await;
        self.sweep().await;
        outcome
    }

    /// Replaces the record of a stored set.
    pub async fn replace_set_record(&self, record: &SetRecord) -> StoreResult<()> {
        Ok(with_record(REPLACE_RECORD, record)?.execute(&self.writer).await.map(drop)?)
    }

    /// The records of those of `ids` that are stored.
    pub async fn set_records(
        &self,
        ids: &[String],
    ) -> StoreResult<HashMap<String, Arc<SetRecord>>> {
        let select = "SELECT id, record, fingerprints, chunk_key IN (SELECT chunk_key FROM channel_chunks) FROM channel_sets \
            WHERE id IN (SELECT value FROM json_each(?))";
        let rows =
            sqlx::query_as(select).bind(serde_json::to_string(ids)?).fetch_all(&self.readers);
        let read = |(id, text, index, has_entries): (String, String, Option<Vec<u8>>, bool)| {
            let index = index.and_then(|bytes| SampleIndex::from_bytes(&bytes)).map(Arc::new);
            Ok((id, Arc::new(SetRecord { index, has_entries, ..serde_json::from_str(&text)? })))
        };
        rows.await?.into_iter().map(read).collect()
    }

    /// The record of the set with this id.
    pub async fn set_record(&self, id: &str) -> StoreResult<Option<Arc<SetRecord>>> {
        Ok(self.set_records(&[id.into()]).await?.remove(id))
    }

    /// Up to `limit` sets from before the position `before`.
    pub async fn sets(&self, before: i64, limit: usize) -> StoreResult<Page<Dated<SetSummary>>> {
        let select = "SELECT position, record, created_at FROM channel_sets WHERE position < ? AND is_listed AND record -> 'given' IS NULL \
            ORDER BY position DESC LIMIT ?";
        self.page_of_json(select, before, limit).await
    }

    /// The same for the precoders that were made elsewhere.
    pub async fn given_precoders(
        &self,
        before: i64,
        limit: usize,
    ) -> StoreResult<Page<Dated<SetRecord>>> {
        let select = "SELECT position, record, created_at FROM channel_sets WHERE position < ? AND record -> 'given' IS NOT NULL \
            ORDER BY position DESC LIMIT ?";
        self.page_of_json(select, before, limit).await
    }

    /// The samples of the set with this id. All who hold them at one time share one copy.
    pub async fn channel_set(&self, id: &str) -> StoreResult<Option<Arc<ChannelSet>>> {
        let Some(record) = self.set_record(id).await? else { return Ok(None) };
        let place = self.set_cache.place(id);
        let mut place = place.lock().await;
        if let Some(set) = place.upgrade().or_else(|| self.set_cache.held(id)) {
            return Ok(Some(set));
        }
        let set = match record.remade(Some(&self.folder)) {
            Some(set) => Arc::new(set),
            None => {
                let (shape, no_room) =
                    (record.summary.shape, |error| StoreError::NoRoom(id.into(), error));
                let mut writer = SetWriter::new(shape, &self.folder).map_err(no_room)?;
                for number in 0..shape.bytes().div_ceil(CHUNK_BYTES as u64) {
                    let Some(chunk) = self.chunk(id, number as i64).await? else { return Ok(None) };
                    writer.write(&chunk).map_err(no_room)?;
                }
                Arc::new(writer.finish(id.into()))
            }
        };
        *place = Arc::downgrade(&set);
        Ok(Some(set))
    }

    /// Deletes a set and the precoders given for it, unless an unfinished job needs it. [`Self::sweep`] then frees its space.
    pub async fn delete_set(&self, id: &str) -> StoreResult<Deletion> {
        let delete =
            "DELETE FROM channel_sets WHERE id = ?1 OR record ->> '$.given.channel_set' = ?1";
        self.delete_unless_needed(delete, id).await
    }
}
