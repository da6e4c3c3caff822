//! SQLite, the record of every job and codebook. This is the only module with SQL.
//!
//! One connection writes, and a pool reads beside it through the write-ahead log.

mod codebooks;
mod jobs;
mod open;

use std::sync::Arc;

use sqlx::{Sqlite, SqlitePool, Transaction};

pub use codebooks::Deletion;
pub use jobs::{Job, JobFilter, NewJob, Snapshot, Status};

/// Why the database could not do something.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Database(#[from] sqlx::Error),
    #[error("the database holds a record that cannot be read: {0}")]
    Record(#[from] serde_json::Error),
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
pub type Stored<T> = Result<T, StoreError>;

/// Some rows, newest first, and the position from which the next page starts.
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<i64>,
}

impl<T> Page<T> {
    /// From up to `limit + 1` rows with their positions; the extra one shows that there are more.
    fn new(mut rows: Vec<(i64, T)>, limit: usize) -> Self {
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        let next = rows.last().filter(|_| has_more).map(|(position, _)| *position);
        Self { items: rows.into_iter().map(|(_, item)| item).collect(), next }
    }
}

/// An open database. Clones share its connections.
#[derive(Clone)]
pub struct Store {
    writer: SqlitePool,
    readers: SqlitePool,
    /// Held for as long as the database is open, to keep a second server out.
    _lock: Arc<std::fs::File>,
}

impl Store {
    /// A transaction that takes the write lock at once, so that it waits rather than fails midway.
    async fn begin(&self) -> Stored<Transaction<'static, Sqlite>> {
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// Closes the connections. The last to close folds the write-ahead log into the file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
