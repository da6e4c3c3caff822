//! The cluster's errors, and what the broker meant by them.

use std::error::Error;

use async_nats::error::Error as RequestError;
use async_nats::jetstream::context::{CreateStreamErrorKind, GetStreamErrorKind};
use async_nats::jetstream::stream::{ConsumerErrorKind, DeleteMessageErrorKind, PurgeErrorKind};
use async_nats::jetstream::{self, ErrorCode};

/// Why the cluster could not do something.
pub type ClusterError = Box<dyn Error + Send + Sync>;

/// What to do about a broker that is full.
pub const MORE_STORAGE: &str =
    "raise --nats-storage-mb, or the storage that the broker allows this account";

/// JetStream's code for `error`, if JetStream answered at all.
pub fn code(error: &ClusterError) -> Option<ErrorCode> {
    // Each request of the client has its own type of error. Deleting a stream shares getting's.
    macro_rules! look_in {
        ($($kind:ident),*) => {$(
            if let Some($kind::JetStream(answer)) = error.downcast_ref().map(RequestError::kind) {
                return Some(answer.error_code());
            }
        )*};
    }
    look_in!(CreateStreamErrorKind, GetStreamErrorKind, ConsumerErrorKind);
    look_in!(DeleteMessageErrorKind, PurgeErrorKind);
    Some(error.source()?.downcast_ref::<jetstream::Error>()?.error_code())
}

/// Whether a stream, the account or the broker has no room for more.
pub fn is_full(error: &ClusterError) -> bool {
    matches!(
        code(error),
        Some(
            ErrorCode::STREAM_STORE_FAILED
                | ErrorCode::ACCOUNT_RESOURCES_EXCEEDED
                | ErrorCode::INSUFFICIENT_RESOURCES
                | ErrorCode::STORAGE_RESOURCES_EXCEEDED
                | ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED
        )
    )
}

/// `error` in words, with the remedy if the broker is full.
pub fn describe(error: &ClusterError) -> String {
    if is_full(error) { format!("{error}; {MORE_STORAGE}") } else { error.to_string() }
}

/// `None` in place of the error that a stream does not exist.
pub fn if_found<T>(result: Result<T, impl Into<ClusterError>>) -> Result<Option<T>, ClusterError> {
    match result.map_err(Into::into) {
        Err(error) if code(&error) == Some(ErrorCode::STREAM_NOT_FOUND) => Ok(None),
        result => result.map(Some),
    }
}
