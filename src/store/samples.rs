//! What jobs have kept of their samples.

use sqlx::SqliteConnection;

use super::{CHUNK_BYTES, Store, StoreResult};
use crate::study::kept::{ArrayHead, KeptPiece};

/// Saves `piece` for the job at `position`. What it replaces came from work that is being done again.
pub(super) async fn insert(
    connection: &mut SqliteConnection,
    position: i64,
    piece: &KeptPiece,
) -> StoreResult<()> {
    let (head, first) = (serde_json::to_string(&piece.head)?, piece.offset as i64);
    let delete = sqlx::query("DELETE FROM job_samples WHERE job = ? AND head = ? AND start >= ?");
    delete.bind(position).bind(&head).bind(first).execute(&mut *connection).await?;
    for (start, bytes) in (first..).step_by(CHUNK_BYTES).zip(piece.bytes.chunks(CHUNK_BYTES)) {
        let insert =
            sqlx::query("INSERT INTO job_samples (job, head, start, bytes) VALUES (?, ?, ?, ?)");
        insert.bind(position).bind(&head).bind(start).bind(bytes).execute(&mut *connection).await?;
    }
    Ok(())
}

impl Store {
    /// Each array that a job has kept, with its bytes so far.
    pub async fn kept_arrays(&self, job: &str) -> StoreResult<Vec<(ArrayHead, u64)>> {
        let select = "SELECT head, max(start + length(bytes)) FROM job_samples \
            WHERE job = (SELECT position FROM jobs WHERE id = ?) GROUP BY head";
        let rows: Vec<(String, i64)> =
            sqlx::query_as(select).bind(job).fetch_all(&self.readers).await?;
        rows.into_iter()
            .map(|(head, bytes)| Ok((serde_json::from_str(&head)?, bytes as u64)))
            .collect()
    }

    /// Some of an array's bytes from `offset` on. There are none past its end.
    pub async fn kept_bytes(
        &self,
        job: &str,
        head: &ArrayHead,
        offset: u64,
    ) -> StoreResult<Vec<u8>> {
        let select = "SELECT start, bytes FROM job_samples \
            WHERE job = (SELECT position FROM jobs WHERE id = ?) AND head = ? AND start <= ? ORDER BY start DESC LIMIT 1";
        let query =
            sqlx::query_as(select).bind(job).bind(serde_json::to_string(head)?).bind(offset as i64);
        let (start, bytes): (i64, Vec<u8>) =
            query.fetch_optional(&self.readers).await?.unwrap_or_default();
        Ok(bytes.get((offset - start as u64) as usize..).unwrap_or_default().into())
    }
}
