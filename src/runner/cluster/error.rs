//! The cluster's errors, and what the broker meant by them.

use std::error::Error;

use async_nats::jetstream::context::{
    CreateStreamError, CreateStreamErrorKind, GetStreamError, GetStreamErrorKind,
};
use async_nats::jetstream::stream::{
    ConsumerError, ConsumerErrorKind, DeleteMessageError, DeleteMessageErrorKind, PurgeError,
    PurgeErrorKind,
};
use async_nats::jetstream::{self, ErrorCode};

/// Why the cluster could not do something.
pub type ClusterError = Box<dyn Error + Send + Sync>;

/// What to do about a broker that is full.
pub const MORE_STORAGE: &str =
    "raise --nats-storage-mb, or the storage that the broker allows this account";

/// JetStream's code for `error`, if JetStream answered at all.
pub fn code(error: &ClusterError) -> Option<ErrorCode> {
    // Each request of the client has its own type of error. Deleting a stream shares getting's.
    let answer = if let Some(CreateStreamErrorKind::JetStream(answer)) =
        error.downcast_ref().map(CreateStreamError::kind)
    {
        answer
    } else if let Some(GetStreamErrorKind::JetStream(answer)) =
        error.downcast_ref().map(GetStreamError::kind)
    {
        answer
    } else if let Some(ConsumerErrorKind::JetStream(answer)) =
        error.downcast_ref().map(ConsumerError::kind)
    {
        answer
    } else if let Some(DeleteMessageErrorKind::JetStream(answer)) =
        error.downcast_ref().map(DeleteMessageError::kind)
    {
        answer
    } else if let Some(PurgeErrorKind::JetStream(answer)) =
        error.downcast_ref().map(PurgeError::kind)
    {
        answer
    } else {
        error.source()?.downcast_ref::<jetstream::Error>()?.clone()
    };
    Some(answer.error_code())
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
