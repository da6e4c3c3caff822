//! Errors as clients see them: RFC 9457 problem details.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::files::read::{ReadError, SetError};
use crate::runner::RunError;
use crate::store::{Deletion, StoreError};
use crate::study::SpecError;
use crate::study::unit::panic_message;

pub const CONTENT_TYPE: &str = "application/problem+json";

/// Why a request failed.
#[derive(Debug, Default, Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`: the status says what kind of problem it is.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    /// The cause. For invalid input: the field, its value and what is allowed.
    detail: String,
    /// The path of the field at fault, such as `curves[1].rho`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    field: Option<Box<str>>,
    /// The cause alone, as it reads after the field's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    complaint: Option<Box<str>>,
    /// If the field is one that curves share: the path of the curve that cannot take it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    curve: Option<Box<str>>,
    /// If the field is a figure's axis: the names that it may take.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    allowed: Option<Box<serde_json::Value>>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let (title, detail) = (status.canonical_reason().unwrap_or_default(), detail.into());
        Self { r#type: "about:blank", title, status: status.as_u16(), detail, ..Self::default() }
    }

    pub fn not_found(detail: String) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    /// That there is no `kind` of thing with this id.
    pub fn no_such(kind: &str, id: &str) -> Self {
        Self::not_found(format!("there is no {kind} with the id {id:?}"))
    }

    pub fn too_many(detail: String) -> Self {
        Self::new(StatusCode::TOO_MANY_REQUESTS, detail)
    }

    /// A fault of the server's. Its cause goes to the log, not to the client.
    pub fn internal(cause: &dyn std::fmt::Display) -> Self {
        tracing::error!(%cause, "a request failed");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log has the cause")
    }

    /// That a write to the database's disk failed.
    pub fn disk(error: &dyn std::fmt::Display) -> Self {
        tracing::error!(%error, "a request failed");
        Self::new(
            StatusCode::INSUFFICIENT_STORAGE,
            "the database's disk is full or refused a write, so nothing was changed",
        )
    }

    pub fn from_panic(panic: Box<dyn std::any::Any + Send>) -> Response {
        Self::internal(&panic_message(&*panic)).into_response()
    }
}

/// The answer to deleting the `kind` of thing with this id.
pub fn deletion_status(deletion: Deletion, kind: &str, id: &str) -> Result<StatusCode, Problem> {
    match deletion {
        Deletion::Deleted => Ok(StatusCode::NO_CONTENT),
        Deletion::NotFound => Err(Problem::no_such(kind, id)),
        Deletion::NeededBy(job) => Err(Problem::new(
            StatusCode::CONFLICT,
            format!("job {job} needs this {kind}; cancel it, or wait for it to end"),
        )),
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response =
            (status, [(header::CONTENT_TYPE, CONTENT_TYPE)], Json(self)).into_response();
        let (name, value) = match status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                (header::RETRY_AFTER, "5")
            }
            // The rest of the body is not read.
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::REQUEST_TIMEOUT => {
                (header::CONNECTION, "close")
            }
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

impl From<SpecError> for Problem {
    fn from(error: SpecError) -> Self {
        let field = Some(error.field.into_boxed_str()).filter(|field| !field.is_empty());
        Self {
            complaint: error.complaint.filter(|_| field.is_some()).map(Into::into),
            curve: error.curve.map(Into::into),
            allowed: (!error.allowed.is_empty()).then(|| Box::new(error.allowed.into())),
            field,
            ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, error.message)
        }
    }
}

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Unreadable(detail) => Self::new(StatusCode::BAD_REQUEST, detail),
            ReadError::Invalid(error) => error.into(),
        }
    }
}

impl From<SetError> for Problem {
    fn from(error: SetError) -> Self {
        match error {
            SetError::Refused(error) => error.into(),
            SetError::Disk(error) => Self::disk(&error),
        }
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        if error.is_disk_fault() { Self::disk(&error) } else { Self::internal(&error) }
    }
}

impl From<RunError> for Problem {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Invalid(error) => error.into(),
            RunError::Store(error) => error.into(),
            RunError::QueueFull(_) => Self::too_many(error.to_string()),
            RunError::Unavailable(detail) => Self::new(StatusCode::SERVICE_UNAVAILABLE, detail),
            RunError::Internal(cause) => Self::internal(&cause),
        }
    }
}
