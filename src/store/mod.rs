//! SQLite, the record of every job, codebook and channel set. This is the only module with SQL.
//!
//! One connection writes, and a pool reads beside it through the write-ahead log.

mod backup;
mod chunks;
mod codebooks;
mod conversions;
mod jobs;
mod migrations;
mod names;
mod needs;
mod open;
mod samples;
mod set_cache;
mod sets;

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::{Sqlite, SqlitePool, Transaction};
use utoipa::ToSchema;

pub use backup::back_up;
pub use chunks::CHUNK_BYTES;
pub use conversions::jobs::upgrade_result;
pub use jobs::{Job, JobFilter, NewJob, Snapshot, Status};
pub use needs::Deletion;

/// Why the database could not do something.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Database(#[from] sqlx::Error),
    #[error("the database holds a record that cannot be read: {0}")]
    Record(#[from] serde_json::Error),
    #[error("the channel set {0} cannot be copied to a temporary file beside the database: {1}")]
    NoRoom(String, std::io::Error),
}

impl StoreError {
    /// Whether the disk is full, or refused a write.
    pub fn is_disk_fault(&self) -> bool {
        const IO_ERROR: u32 = 10;
        const FULL: u32 = 13;
        matches!(self, Self::Database(error) if matches!(primary_code(error), Some(IO_ERROR | FULL)))
    }
}

/// SQLite's result code, without the detail that its extended form adds.
fn primary_code(error: &sqlx::Error) -> Option<u32> {
    Some(error.as_database_error()?.code()?.parse::<u32>().ok()? & 0xff)
}

/// The result of using the database.
pub type StoreResult<T> = Result<T, StoreError>;

/// Some rows, newest first, and the cursor from which the next page starts.
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<String>,
}

impl<T> Page<T> {
    /// From up to `limit + 1` rows with their positions; the extra one shows that there are more.
    fn new(mut rows: Vec<(i64, T)>, limit: usize) -> Self {
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        let next = rows.last().filter(|_| has_more).map(|(position, _)| position.to_string());
        Self { items: rows.into_iter().map(|(_, item)| item).collect(), next }
    }
}

/// An item of a list, with the time when it was stored.
#[derive(Serialize, ToSchema)]
pub struct Dated<T> {
    #[serde(flatten)]
    pub item: T,
    /// In RFC 3339 form. Null if a release before 0.4.0 stored it.
    pub created_at: Option<String>,
}

/// The time now, in RFC 3339 form with milliseconds, so that times sort as text.
pub fn now() -> String {
    let time = time::UtcDateTime::now();
    let (hour, minute, second, milli) = time.as_hms_milli();
    format!("{}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z", time.date())
}

/// An open database. Clones share its connections.
#[derive(Clone)]
pub struct Store {
    writer: SqlitePool,
    readers: SqlitePool,
    /// The folder that holds the database. Unlike the system's temporary one, it is meant for
    /// large files.
    pub folder: Arc<Path>,
    drafts: Arc<chunks::Drafts>,
    pub set_cache: set_cache::SetCache,
    /// Held for as long as the database is open, to keep a second server out.
    _lock: Arc<std::fs::File>,
}

impl Store {
    /// A transaction that takes the write lock at once, so that it waits rather than fails midway.
    async fn begin(&self) -> StoreResult<Transaction<'static, Sqlite>> {
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// A page of the positions, JSON records and times that `select` finds for a bound and a count.
    async fn page_of_json<T: DeserializeOwned>(
        &self,
        select: &'static str,
        before: i64,
        limit: usize,
    ) -> StoreResult<Page<Dated<T>>> {
        let query = sqlx::query_as(select).bind(before).bind(limit as i64 + 1);
        let rows: Vec<(i64, String, Option<String>)> = query.fetch_all(&self.readers).await?;
        let rows = rows.into_iter().map(|(position, text, created_at)| {
            Ok((position, Dated { item: serde_json::from_str(&text)?, created_at }))
        });
        Ok(Page::new(rows.collect::<StoreResult<_>>()?, limit))
    }

    /// Closes the connections. The last to close folds the write-ahead log into the file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
