//! Keeping the codebooks and channel sets that unfinished jobs need.

use super::{Store, StoreResult};

/// What came of asking to delete a codebook or a channel set.
pub enum Deletion {
    Deleted,
    NotFound,
    /// This unfinished job needs it.
    NeededBy(String),
}

impl Store {
    /// Runs the statement `delete` for `id`, unless an unfinished job needs that id.
    pub(super) async fn delete_unless_needed(
        &self,
        delete: &'static str,
        id: &str,
    ) -> StoreResult<Deletion> {
        let mut transaction = self.begin().await?;
        let deleted = sqlx::query(delete).bind(id).execute(&mut *transaction).await?;
        let needs = sqlx::query_scalar(
            "SELECT id FROM job_needs JOIN jobs ON job = position WHERE needed_id = ? AND status IN ('queued', 'running')",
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
