//! Stored codebooks.

use sqlx::SqliteConnection;

use super::{Dated, Deletion, Page, Store, StoreResult, now};
use crate::study::library::{CodebookRecord, CodebookSummary, Library};

/// An id fixes a codebook's content, so one that is there already stays as it is.
pub(super) async fn insert(
    connection: &mut SqliteConnection,
    record: &CodebookRecord,
) -> StoreResult<()> {
    sqlx::query(
        "INSERT INTO codebooks (id, summary, record, created_at) VALUES (?, ?, ?, ?) ON CONFLICT (id) DO NOTHING",
    )
    .bind(&record.summary.id)
    .bind(serde_json::to_string(&record.summary)?)
    .bind(serde_json::to_string(record)?).bind(now())
    .execute(connection)
    .await?;
    Ok(())
}

impl Store {
    /// Stores a codebook.
    pub async fn add_codebook(&self, record: &CodebookRecord) -> StoreResult<()> {
        let mut transaction = self.begin().await?;
        insert(&mut transaction, record).await?;
        Ok(transaction.commit().await?)
    }

    /// The stored codebook that `upload` is a copy of, if there is one.
    pub async fn original_of(
        &self,
        upload: &CodebookRecord,
    ) -> StoreResult<Option<CodebookRecord>> {
        let select = "SELECT record FROM codebooks WHERE summary ->> 'dimension' = ? AND summary ->> 'columns' = ? \
            AND instr(record, ?) ORDER BY id = ? DESC, position";
        let content = match (&upload.staged, &upload.joint) {
            (Some(tables), _) => format!("\"staged\":{}", serde_json::to_string(tables)?),
            (_, Some(tables)) => format!("\"joint\":{}", serde_json::to_string(tables)?),
            _ => format!("\"precoders\":{}", serde_json::to_string(&upload.precoders)?),
        };
        let CodebookSummary { id, dimension, columns, .. } = &upload.summary;
        let query = sqlx::query_scalar(select).bind(*dimension as i64).bind(*columns as i64);
        let rows: Vec<String> = query.bind(content).bind(id).fetch_all(&self.readers).await?;
        let mut alike = rows.iter().map(|text| serde_json::from_str(text));
        Ok(alike
            .find(|stored| stored.as_ref().map_or(true, |stored| upload.is_copy_of(stored)))
            .transpose()?)
    }

    /// Those of `ids` that are stored.
    pub async fn library(&self, ids: &[String]) -> StoreResult<Library> {
        let select =
            "SELECT id, record FROM codebooks WHERE id IN (SELECT value FROM json_each(?))";
        let query = sqlx::query_as(select).bind(serde_json::to_string(ids)?);
        let rows: Vec<(String, String)> = query.fetch_all(&self.readers).await?;
        rows.into_iter().map(|(id, text)| Ok((id, serde_json::from_str(&text)?))).collect()
    }

    /// Up to `limit` codebooks from before the position `before`.
    pub async fn codebooks(
        &self,
        before: i64,
        limit: usize,
    ) -> StoreResult<Page<Dated<CodebookSummary>>> {
        let select = "SELECT position, summary, created_at FROM codebooks WHERE position < ? ORDER BY position DESC LIMIT ?";
        self.page_of_json(select, before, limit).await
    }

    /// Deletes a codebook, unless an unfinished job needs it.
    pub async fn delete_codebook(&self, id: &str) -> StoreResult<Deletion> {
        self.delete_unless_needed("DELETE FROM codebooks WHERE id = ?", id).await
    }
}
