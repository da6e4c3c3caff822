//! Stored jobs, with their specs, results and checkpoints.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use sqlx::sqlite::SqliteRow;
use sqlx::{QueryBuilder, Row, Sqlite};
use utoipa::ToSchema;

use super::{Page, Store, StoreResult, codebooks, samples, sets};

use crate::spec::fields::name_of;
use crate::spec::{JobSpec, labels_of};
use crate::study::kept::KeptPiece;
use crate::study::library::CodebookRecord;
use crate::study::set_record::SetRecord;

/// Where a job is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl Status {
    pub const ALL: [Self; 5] =
        [Self::Queued, Self::Running, Self::Succeeded, Self::Failed, Self::Cancelled];

    /// Whether the job will do no more work.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

/// A job.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Job {
    pub id: String,
    /// `design`, `ber` or `rate`.
    pub kind: String,
    pub name: Option<String>,
    pub status: Status,
    /// The estimated fraction of the work that is done, 0 to 1.
    pub progress: f64,
    /// An estimate, once it has run long and steadily enough to give one.
    pub seconds_left: Option<f64>,
    /// What holds it up, if it is not being worked on as it should be.
    pub waiting: Option<String>,
    /// Why it failed.
    pub error: Option<String>,
    /// Processor time on all workers together.
    pub cpu_seconds: f64,
    /// In RFC 3339 form, as are the other times.
    pub created_at: String,
    pub started_at: Option<String>,
    pub finished_at: Option<String>,
    /// The spec with every default filled in. Posting it again gives the same numbers.
    #[schema(value_type = JobSpec)]
    pub spec: Arc<RawValue>,
    /// The spec as it was posted, under the names that it had then.
    #[schema(value_type = Value)]
    pub posted_spec: Arc<RawValue>,
    /// Whether a label has been edited since.
    pub is_relabelled: bool,
    /// Where the spec may not say what was meant.
    pub warnings: Vec<String>,
    /// The options that its figure starts from, which `PATCH` sets.
    #[schema(value_type = Object)]
    pub figure_options: Map<String, Value>,
    /// Whether the spec's names may differ from those in the saved result.
    #[serde(skip)]
    pub is_renamed: bool,
}

impl Job {
    /// Takes all that a user may edit from `other`.
    pub fn take_edits(&mut self, other: &Self) {
        self.figure_options.clone_from(&other.figure_options);
        self.is_relabelled = other.is_relabelled;
        (self.name, self.spec, self.is_renamed) =
            (other.name.clone(), other.spec.clone(), other.is_renamed);
    }

    /// What a search looks in: the id, kind, name and curve labels, in lower case.
    pub(super) fn keywords(&self) -> StoreResult<String> {
        let labels = labels_of(&serde_json::from_str(self.spec.get())?).join(" ");
        let name = self.name.as_deref().unwrap_or_default();
        Ok(format!("{} {} {name} {labels}", self.id, self.kind).to_lowercase())
    }
}

/// A job to store.
pub struct NewJob {
    pub job: Job,
    pub idempotency_key: Option<String>,
    pub request_hash: String,
    /// The result before any work, as JSON.
    pub result: String,
    /// The ids of the codebooks and channel sets that it uses or will make.
    pub needs: Vec<String>,
}

/// A job's work so far, as JSON.
#[derive(Default)]
pub struct Snapshot {
    pub result: String,
    pub checkpoint: Option<String>,
    /// Codebooks that it has made and that may not be stored yet.
    pub codebooks: Vec<Arc<CodebookRecord>>,
    /// Likewise for channel sets.
    pub sets: Vec<Arc<SetRecord>>,
    /// What it has kept of its samples since the last snapshot that was saved, in order.
    pub kept: Vec<KeptPiece>,
}

/// Which jobs to list.
pub struct JobFilter {
    pub status: Option<Status>,
    /// Words that must all be in the id, kind, name, labels or legends.
    pub search: String,
    pub before: i64,
    pub limit: usize,
}

const SELECT_JOBS: &str =
    "SELECT jobs.*, spec, posted_spec FROM jobs JOIN job_specs ON job = position WHERE ";

fn read_status(row: &SqliteRow) -> StoreResult<Status> {
    Ok(serde_json::from_value(Value::String(row.try_get("status")?))?)
}

fn read_job(row: &SqliteRow) -> StoreResult<Job> {
    Ok(Job {
        id: row.try_get("id")?,
        kind: row.try_get("kind")?,
        name: row.try_get("name")?,
        status: read_status(row)?,
        progress: row.try_get("progress")?,
        seconds_left: None,
        waiting: None,
        error: row.try_get("error")?,
        cpu_seconds: row.try_get("cpu_seconds")?,
        created_at: row.try_get("created_at")?,
        started_at: row.try_get("started_at")?,
        finished_at: row.try_get("finished_at")?,
        spec: RawValue::from_string(row.try_get("spec")?)?.into(),
        posted_spec: RawValue::from_string(row.try_get("posted_spec")?)?.into(),
        is_relabelled: row.try_get("is_relabelled")?,
        warnings: serde_json::from_str(row.try_get("warnings")?)?,
        figure_options: serde_json::from_str(row.try_get("figure_options")?)?,
        is_renamed: row.try_get("is_renamed")?,
    })
}

impl Store {
    /// Stores a new job.
    pub async fn add_job(&self, new: &NewJob) -> StoreResult<()> {
        let (job, mut transaction) = (&new.job, self.begin().await?);
        let insert = "INSERT INTO jobs \
            (id, kind, name, keywords, warnings, status, created_at, idempotency_key, request_hash) \
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let row = sqlx::query(insert)
            .bind(&job.id)
            .bind(&job.kind)
            .bind(&job.name)
            .bind(job.keywords()?)
            .bind(serde_json::to_string(&job.warnings)?)
            .bind(name_of(&job.status))
            .bind(&job.created_at)
            .bind(&new.idempotency_key)
            .bind(&new.request_hash);
        let position = row.execute(&mut *transaction).await?.last_insert_rowid();
        let insert = sqlx::query("INSERT INTO job_specs (job, spec, posted_spec) VALUES (?, ?, ?)");
        let specs = insert.bind(position).bind(job.spec.get()).bind(job.posted_spec.get());
        specs.execute(&mut *transaction).await?;
        let insert = sqlx::query("INSERT INTO job_results (job, result) VALUES (?, ?)");
        insert.bind(position).bind(&new.result).execute(&mut *transaction).await?;
        let insert =
            "INSERT INTO job_needs (job, needed_id) SELECT DISTINCT ?, value FROM json_each(?)";
        let needs = sqlx::query(insert).bind(position).bind(serde_json::to_string(&new.needs)?);
        needs.execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Saves `job`'s name, spec and figure options.
    pub async fn save_edits(&self, job: &Job) -> StoreResult<()> {
        let mut transaction = self.begin().await?;
        let update = sqlx::query(
            "UPDATE jobs SET name = ?, keywords = ?, legends = NULL, is_renamed = 1, is_relabelled = ?, \
             figure_options = ? WHERE id = ?",
        );
        update
            .bind(&job.name)
            .bind(job.keywords()?)
            .bind(job.is_relabelled)
            .bind(serde_json::to_string(&job.figure_options)?)
            .bind(&job.id)
            .execute(&mut *transaction)
            .await?;
        let update =
            "UPDATE job_specs SET spec = ? WHERE job = (SELECT position FROM jobs WHERE id = ?)";
        sqlx::query(update).bind(job.spec.get()).bind(&job.id).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// The job with this id.
    pub async fn job(&self, id: &str) -> StoreResult<Option<Job>> {
        let mut query = QueryBuilder::<Sqlite>::new(SELECT_JOBS);
        let row = query.push("id = ").push_bind(id).build().fetch_optional(&self.readers).await?;
        row.as_ref().map(read_job).transpose()
    }

    /// The id and request hash of the job that was posted with this idempotency key.
    pub async fn job_with_key(&self, key: &str) -> StoreResult<Option<(String, String)>> {
        let query = sqlx::query_as("SELECT id, request_hash FROM jobs WHERE idempotency_key = ?");
        Ok(query.bind(key).fetch_optional(&self.readers).await?)
    }

    /// The jobs that `filter` selects.
    pub async fn jobs(&self, filter: &JobFilter) -> StoreResult<Page<Job>> {
        let mut query = QueryBuilder::<Sqlite>::new(SELECT_JOBS);
        query.push("position < ").push_bind(filter.before);
        if let Some(status) = filter.status {
            query.push(" AND status = ").push_bind(name_of(&status));
        }
        for word in filter.search.split_whitespace() {
            query
                .push(" AND instr(concat_ws(' ', keywords, legends), ")
                .push_bind(word.to_lowercase())
                .push(") > 0");
        }
        query.push(" ORDER BY position DESC LIMIT ").push_bind(filter.limit as i64 + 1);
        let rows = query.build().fetch_all(&self.readers).await?;
        let rows = rows.iter().map(|row| Ok((row.try_get("position")?, read_job(row)?)));
        Ok(Page::new(rows.collect::<StoreResult<_>>()?, filter.limit))
    }

    /// The unfinished jobs, oldest first, each with its starts since it last saved new work.
    pub async fn unfinished_jobs(&self) -> StoreResult<Vec<(Job, u32)>> {
        let mut query = QueryBuilder::<Sqlite>::new(SELECT_JOBS);
        query.push("status IN ('queued', 'running') ORDER BY position");
        let rows = query.build().fetch_all(&self.readers).await?;
        rows.iter().map(|row| Ok((read_job(row)?, row.try_get("fruitless_starts")?))).collect()
    }

    /// The number of jobs with each status that has any.
    pub async fn job_counts(&self) -> StoreResult<Vec<(Status, i64)>> {
        let query = sqlx::query("SELECT status, count(*) AS jobs FROM jobs GROUP BY status");
        let rows = query.fetch_all(&self.readers).await?;
        rows.iter().map(|row| Ok((read_status(row)?, row.try_get("jobs")?))).collect()
    }

    /// A job's saved result and checkpoint.
    pub async fn snapshot(&self, id: &str) -> StoreResult<Option<Snapshot>> {
        let query = sqlx::query_as(
            "SELECT result, checkpoint FROM job_results JOIN jobs ON job = position WHERE id = ?",
        );
        let row: Option<(String, Option<String>)> =
            query.bind(id).fetch_optional(&self.readers).await?;
        Ok(row.map(|(result, checkpoint)| Snapshot { result, checkpoint, ..Snapshot::default() }))
    }

    /// Saves `job`'s state. Without a snapshot this is a start, and is counted as fruitless until
    /// a snapshot follows.
    pub async fn save_job(&self, job: &Job, snapshot: Option<&Snapshot>) -> StoreResult<()> {
        let mut transaction = self.begin().await?;
        let update = "UPDATE jobs SET legends = iif(status = ?, legends, NULL), status = ?, progress = ?, error = ?, cpu_seconds = ?, started_at = ?, \
            finished_at = ?, fruitless_starts = iif(?, 0, fruitless_starts + 1) WHERE id = ? RETURNING position";
        let position: i64 = sqlx::query_scalar(update)
            .bind(name_of(&job.status))
            .bind(name_of(&job.status))
            .bind(job.progress)
            .bind(&job.error)
            .bind(job.cpu_seconds)
            .bind(&job.started_at)
            .bind(&job.finished_at)
            .bind(snapshot.is_some())
            .bind(&job.id)
            .fetch_one(&mut *transaction)
            .await?;
        if let Some(Snapshot { result, checkpoint, codebooks, sets, kept }) = snapshot {
            let update =
                sqlx::query("UPDATE job_results SET result = ?, checkpoint = ? WHERE job = ?");
            update.bind(result).bind(checkpoint).bind(position).execute(&mut *transaction).await?;
            for record in codebooks {
                codebooks::insert(&mut transaction, record).await?;
            }
            for record in sets {
                sets::insert_drawn(&mut transaction, position, record).await?;
            }
            for piece in kept {
                samples::insert(&mut transaction, position, piece).await?;
            }
        }
        if job.status.has_ended() {
            let delete = "DELETE FROM job_needs WHERE job = ? AND needed_id NOT IN (SELECT id FROM channel_sets WHERE NOT is_listed)";
            sqlx::query(delete).bind(position).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Deletes a job with its result, its samples, and the sets that only it had. Returns whether there was one.
    pub async fn delete_job(&self, id: &str) -> StoreResult<bool> {
        let mut transaction = self.begin().await?;
        let deleted = sqlx::query("DELETE FROM jobs WHERE id = ?")
            .bind(id)
            .execute(&mut *transaction)
            .await?;
        let delete = "DELETE FROM channel_sets WHERE NOT is_listed AND id NOT IN (SELECT needed_id FROM job_needs)";
        sqlx::query(delete).execute(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(deleted.rows_affected() > 0)
    }
}
