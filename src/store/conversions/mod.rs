//! The part of migration 5 that SQL cannot do, for the rows of releases up to 0.3.0.

mod codebooks;
pub mod jobs;
mod sets;

use super::{Store, StoreError, StoreResult};

/// The most rows that share a transaction.
const BATCH: usize = 64;

impl Store {
    /// Converts the rows that are still listed, and strikes each off in the same transaction. A
    /// batch is of one kind, so that it can read what was made of the kinds before it.
    pub(super) async fn convert_old_rows(&self) -> StoreResult<()> {
        let select = sqlx::query_as("SELECT position, kind, id FROM unconverted ORDER BY position");
        let rows: Vec<(i64, String, String)> = select.fetch_all(&self.readers).await?;
        for batch in rows.chunk_by(|a, b| a.1 == b.1).flat_map(|kind| kind.chunks(BATCH)) {
            let mut transaction = self.begin().await?;
            for (position, kind, id) in batch {
                let converted = match kind.as_str() {
                    "set" => sets::convert(self, &mut transaction, id).await,
                    "codebook" => codebooks::convert(self, &mut transaction, id).await,
                    _ => jobs::convert(self, &mut transaction, id).await,
                };
                match converted {
                    // One damaged row must not keep the server from starting.
                    Err(StoreError::Record(error)) => {
                        tracing::warn!(%error, id, "a {kind} was not converted")
                    }
                    other => other?,
                }
                let delete = sqlx::query("DELETE FROM unconverted WHERE position = ?");
                delete.bind(position).execute(&mut *transaction).await?;
            }
            transaction.commit().await?;
        }
        Ok(())
    }
}
