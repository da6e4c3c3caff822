//! The names that users give to what is stored, and those by which jobs are found.

use std::collections::HashMap;

use super::{Status, Store, StoreResult};

impl Store {
    /// Renames the codebook, channel set or precoders with this id.
    pub async fn rename(&self, id: &str, name: Option<&str>) -> StoreResult<()> {
        let mut transaction = self.begin().await?;
        // With a name of its own, a codebook leaves its group and a set is listed.
        for update in [
            "UPDATE codebooks SET summary = json_set(json_remove(summary, '$.group'), '$.name', ?2), \
             record = json_set(json_remove(record, '$.group'), '$.name', ?2) WHERE id = ?1",
            "UPDATE channel_sets SET record = json_set(record, '$.name', ?2), is_listed = 1 WHERE id = ?1",
        ] {
            sqlx::query(update).bind(id).bind(name).execute(&mut *transaction).await?;
        }
        let insert = sqlx::query("INSERT OR REPLACE INTO given_names (id, name) VALUES (?, ?)");
        insert.bind(id).bind(name).execute(&mut *transaction).await?;
        let update = "UPDATE jobs SET legends = NULL WHERE position IN (SELECT job FROM job_specs WHERE instr(spec, ?))";
        sqlx::query(update).bind(id).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// By id, what those that the text of a `spec` names have been renamed to.
    pub async fn given_names(&self, spec: &str) -> StoreResult<HashMap<String, Option<String>>> {
        let select = sqlx::query_as("SELECT id, name FROM given_names WHERE instr(?, id)");
        Ok(select.bind(spec).fetch_all(&self.readers).await?.into_iter().collect())
    }

    /// The ids of the jobs whose legends a search does not know yet.
    pub async fn jobs_without_legends(&self) -> StoreResult<Vec<String>> {
        let select = sqlx::query_scalar("SELECT id FROM jobs WHERE legends IS NULL");
        Ok(select.fetch_all(&self.readers).await?)
    }

    /// Saves the legends of some jobs, by id, unless a job has left the status that it had.
    pub async fn save_legends(&self, jobs: &[(String, Status, String)]) -> StoreResult<()> {
        let update = "UPDATE jobs SET legends = value ->> 2 FROM json_each(?) \
            WHERE jobs.id = value ->> 0 AND status = value ->> 1";
        sqlx::query(update).bind(serde_json::to_string(jobs)?).execute(&self.writer).await?;
        Ok(())
    }
}
