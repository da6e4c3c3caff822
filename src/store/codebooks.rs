//! Stored codebooks.

use std::sync::Arc;

use sqlx::SqliteConnection;

use super::{Page, Store, Stored};
use crate::study::library::{CodebookRecord, CodebookSummary, Library};

/// What came of asking to delete a codebook.
pub enum Deletion {
    Deleted,
    NotFound,
    /// This unfinished job needs it.
    NeededBy(String),
}

/// An id fixes a codebook's content, so one that is there already stays as it is.
pub(super) async fn insert(
    connection: &mut SqliteConnection,
    record: &CodebookRecord,
) -> Stored<()> {
    sqlx::query(
        "INSERT INTO codebooks (id, summary, record) VALUES (?, ?, ?) ON CONFLICT (id) DO NOTHING",
    )
    .bind(&record.summary.id)
    .bind(serde_json::to_string(&record.summary)?)
    .bind(serde_json::to_string(record)?)
    .execute(connection)
    .await?;
    Ok(())
}

impl Store {
    /// Stores a codebook.
    pub async fn add_codebook(&self, record: &CodebookRecord) -> Stored<()> {
        let mut transaction = self.begin().await?;
        insert(&mut transaction, record).await?;
        Ok(transaction.commit().await?)
    }

    /// Those of `ids` that are stored.
    pub async fn library(&self, ids: &[String]) -> Stored<Library> {
        let query = sqlx::query_as(
            "SELECT id, record FROM codebooks WHERE id IN (SELECT value FROM json_each(?))",
        );
        let rows: Vec<(String, String)> =
            query.bind(serde_json::to_string(ids)?).fetch_all(&self.readers).await?;
        rows.into_iter()
            .map(|(id, text)| Ok((id, Arc::new(serde_json::from_str(&text)?))))
            .collect()
    }

    /// Up to `limit` codebooks from before the position `before`.
    pub async fn codebooks(&self, before: i64, limit: usize) -> Stored<Page<CodebookSummary>> {
        let query = sqlx::query_as(
            "SELECT position, summary FROM codebooks WHERE position < ? ORDER BY position DESC LIMIT ?",
        );
        let rows: Vec<(i64, String)> =
            query.bind(before).bind(limit as i64 + 1).fetch_all(&self.readers).await?;
        let rows =
            rows.into_iter().map(|(position, text)| Ok((position, serde_json::from_str(&text)?)));
        Ok(Page::new(rows.collect::<Stored<_>>()?, limit))
    }

    /// Deletes a codebook, unless an unfinished job needs it.
    pub async fn delete_codebook(&self, id: &str) -> Stored<Deletion> {
        let mut transaction = self.begin().await?;
        let deleted = sqlx::query("DELETE FROM codebooks WHERE id = ?")
            .bind(id)
            .execute(&mut *transaction)
            .await?;
        let needs = sqlx::query_scalar(
            "SELECT id FROM job_needs JOIN jobs ON job = position WHERE codebook_id = ?",
        );
        let deletion = match needs.bind(id).fetch_optional(&mut *transaction).await? {
            _ if deleted.rows_affected() == 0 => Deletion::NotFound,
            Some(job) => Deletion::NeededBy(job),
            None => return Ok(transaction.commit().await.map(|()| Deletion::Deleted)?),
        };
        transaction.rollback().await?;
        Ok(deletion)
    }
}
