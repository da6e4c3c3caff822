//! Opening a database, and refusing a file that must not be used as one.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::Arc;

use sqlx::migrate::MigrateError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};

use super::migrations::migrator;
use super::{Store, StoreResult, primary_code};

/// Set by the first migration.
const APPLICATION_ID: i64 = 0x4245_414D;

const NOT_A_DATABASE: u32 = 26;
const NOT_A_DATABASE_ADVICE: &str = "the file is not a database; choose another with --db";
const READERS: u32 = 4;

/// That of a new database. With SQLite's usual 4096, storing a set takes twice as long.
const PAGE_BYTES: u32 = 32 << 10;

/// The write-ahead log is cut back to this size after a large transaction.
const LOG_SIZE_LIMIT: &str = "4194304";

impl Store {
    /// Opens or creates the database at `path`, and brings it up to this release.
    pub async fn open(path: &Path) -> Result<Self, String> {
        let explain =
            |cause: String| format!("cannot use {} as the database: {cause}", path.display());
        Self::try_open(path).await.map_err(explain)
    }

    async fn try_open(path: &Path) -> Result<Self, String> {
        File::options().create(true).append(true).open(path).map_err(|error| {
            match error.kind() {
                std::io::ErrorKind::NotFound => "its folder does not exist".into(),
                _ => error.to_string(),
            }
        })?;
        let options = file_options(path)?;
        let path = options.get_filename();
        check_identity(&options).await?;
        let lock = lock(path)?;
        // Full syncs make an accepted job survive a power cut, not only the process.
        let writing = (options.clone().journal_mode(SqliteJournalMode::Wal))
            .page_size(PAGE_BYTES)
            .synchronous(SqliteSynchronous::Full)
            .pragma("fullfsync", "ON")
            .pragma("journal_size_limit", LOG_SIZE_LIMIT);
        let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
        // A writer that stays open keeps the log and its index in place, so reads need no free disk.
        let writer = pool(1).idle_timeout(None).max_lifetime(None);
        let writer = writer.connect_with(writing).await.map_err(describe)?;
        migrator().run(&writer).await.map_err(|error| match error {
            MigrateError::VersionMissing(version) => {
                format!("it was written by a newer release of beamlab (schema {version}); upgrade beamlab")
            }
            other => other.to_string(),
        })?;
        let readers =
            pool(READERS).connect_with(options.clone().read_only(true)).await.map_err(describe)?;
        let store = Self {
            writer,
            readers,
            folder: path.parent().unwrap_or(path).into(),
            drafts: Arc::default(),
            set_cache: Default::default(),
            _lock: Arc::new(lock),
        };
        store.convert_old_rows().await.map_err(|error| error.to_string())?;
        if let Err(error) = store.let_shrink().await {
            tracing::warn!(%error, "until the next start, the database cannot give space back");
        }
        Ok(store)
    }

    /// Has the file shrink when rows are deleted. That takes rewriting it once, which cannot be
    /// done inside a migration's transaction.
    async fn let_shrink(&self) -> StoreResult<()> {
        let mode: i64 = sqlx::query_scalar("PRAGMA auto_vacuum").fetch_one(&self.writer).await?;
        if mode == 0 {
            sqlx::raw_sql("PRAGMA auto_vacuum = FULL; VACUUM").execute(&self.writer).await?;
            self.checkpoint().await?;
        }
        Ok(())
    }
}

/// The real path gives a file one lock under all its names, and keeps SQLite from reading a name
/// such as ":memory:" or "file:..." as something other than a file.
pub(super) fn file_options(path: &Path) -> Result<SqliteConnectOptions, String> {
    let path = std::fs::canonicalize(path).map_err(|error| error.to_string())?;
    Ok(SqliteConnectOptions::new().filename(path).disable_statement_logging())
}

pub(super) fn describe(error: sqlx::Error) -> String {
    match primary_code(&error) {
        Some(NOT_A_DATABASE) => NOT_A_DATABASE_ADVICE.into(),
        _ => error.to_string(),
    }
}

/// Refuses another program's file before anything is written to it.
pub(super) async fn check_identity(options: &SqliteConnectOptions) -> Result<(), String> {
    // SQLite takes a file of one byte for an empty database, and would write over it.
    if std::fs::metadata(options.get_filename()).is_ok_and(|file| file.len() == 1) {
        return Err(NOT_A_DATABASE_ADVICE.into());
    }
    let mut connection = options.connect().await.map_err(describe)?;
    // A first start that was killed early may have left only the table of migrations.
    let query = "SELECT (SELECT application_id FROM pragma_application_id), \
        (SELECT count(*) FROM sqlite_schema WHERE tbl_name <> '_sqlx_migrations')";
    let found = sqlx::query_as::<_, (i64, i64)>(query).fetch_one(&mut connection).await;
    connection.close().await.map_err(describe)?;
    match found.map_err(describe)? {
        (APPLICATION_ID, _) | (0, 0) => Ok(()),
        _ => {
            Err("it is an SQLite file, but not a beamlab database; choose another with --db".into())
        }
    }
}

/// Locks a file beside the database. Locking the database itself would disturb SQLite's own locks.
fn lock(database: &Path) -> Result<File, String> {
    let path = database.with_added_extension("lock");
    let file = File::create(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err("it is in use by another beamlab server".into()),
        Err(TryLockError::Error(error)) => {
            Err(format!("{} cannot be locked: {error}", path.display()))
        }
    }
}
