//! The samples of channel sets, in chunks. Each chunk is written or erased in a transaction of its
//! own, so that memory and the log stay small, and jobs are saved in between.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::{Store, StoreResult};

/// The size of every chunk but a set's last. It is a whole number of entries.
pub const CHUNK_BYTES: usize = 2 << 20;

/// How often, and how far apart, to try to shorten the file while readers are in the way.
const SHRINK_TRIES: u32 = 20;
const SHRINK_PAUSE: Duration = Duration::from_millis(50);

/// The keys of the chunks that are being written.
#[derive(Default)]
pub(super) struct Drafts(Mutex<Vec<Weak<i64>>>);

impl Drafts {
    /// A new key, whose chunks are not swept away for as long as it is held.
    pub fn open(&self) -> Arc<i64> {
        let key = Arc::new(rand::random());
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::downgrade(&key));
        key
    }

    fn held(&self) -> Vec<i64> {
        let mut keys = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        keys.retain(|key| key.strong_count() > 0);
        keys.iter().filter_map(|key| Some(*key.upgrade()?)).collect()
    }
}

impl Store {
    pub(super) async fn add_chunk(&self, key: i64, number: i64, bytes: Vec<u8>) -> StoreResult<()> {
        let insert = "INSERT INTO channel_chunks (chunk_key, number, entries) VALUES (?, ?, ?)";
        sqlx::query(insert).bind(key).bind(number).bind(bytes).execute(&self.writer).await?;
        // SQLite's own checkpoints fail in silence on a full disk. The log would then grow until
        // there was no room left even to erase the chunks.
        self.checkpoint().await.map(drop)
    }

    /// The bytes of a chunk of the set with this id. `None` past its last, or if there is no set.
    pub async fn chunk(&self, id: &str, number: i64) -> StoreResult<Option<Vec<u8>>> {
        let select = "SELECT entries FROM channel_sets JOIN channel_chunks USING (chunk_key) \
            WHERE id = ? AND number = ?";
        Ok(sqlx::query_scalar(select).bind(id).bind(number).fetch_optional(&self.readers).await?)
    }

    /// Gives back the space of sets that were deleted, or never finished. What a failure leaves is
    /// taken by the next sweep.
    pub async fn sweep(&self) {
        if let Err(error) = self.try_sweep().await {
            tracing::warn!(%error, "the space of deleted channel sets is not given back yet");
        }
    }

    async fn try_sweep(&self) -> StoreResult<()> {
        let select =
            "SELECT chunk_key FROM channel_chunks EXCEPT SELECT chunk_key FROM channel_sets";
        let mut keys: Vec<i64> = sqlx::query_scalar(select).fetch_all(&self.readers).await?;
        let drafts = self.drafts.held();
        keys.retain(|key| !drafts.contains(key));
        // A draft may have become a set since it was selected. Erasing from the end spares SQLite
        // moving pages that are about to go.
        let delete = "DELETE FROM channel_chunks WHERE chunk_key = ?1 \
            AND number = (SELECT max(number) FROM channel_chunks WHERE chunk_key = ?1) \
            AND chunk_key NOT IN (SELECT chunk_key FROM channel_sets)";
        for key in &keys {
            while sqlx::query(delete).bind(key).execute(&self.writer).await?.rows_affected() > 0 {
                // On a full disk this fails until enough is erased.
                let _ = self.checkpoint().await;
            }
        }
        for _ in 0..SHRINK_TRIES {
            if keys.is_empty() || self.checkpoint().await? {
                break;
            }
            tokio::time::sleep(SHRINK_PAUSE).await;
        }
        Ok(())
    }

    /// Copies the log into the file as far as readers allow. Returns whether that was all of it,
    /// which is when the file takes its new length.
    pub(super) async fn checkpoint(&self) -> StoreResult<bool> {
        let query = sqlx::query_as("PRAGMA wal_checkpoint(PASSIVE)");
        let (_, logged, copied): (i64, i64, i64) = query.fetch_one(&self.writer).await?;
        Ok(logged == copied)
    }
}
