//! A request's path and body, with errors in the service's own form.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{BodyDataStream, Bytes};
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;

use super::App;
use super::problem::Problem;

/// The one variable part of a route's path.
pub struct Id(pub String);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(id)| Self(id))
            .map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the path is not UTF-8 text"))
    }
}

/// A limit on a body's size, and the flag that sets it.
#[derive(Clone, Copy)]
pub struct SizeLimit {
    pub megabytes: usize,
    pub flag: &'static str,
}

impl SizeLimit {
    fn check(self, bytes: u64) -> Result<(), Problem> {
        let Self { megabytes, flag } = self;
        if bytes <= (megabytes as u64) << 20 {
            return Ok(());
        }
        let detail = format!("the body is too large: the limit is {megabytes} MB ({flag})");
        Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail))
    }
}

/// A body of any content type, as it arrives.
pub struct Arrival {
    pieces: BodyDataStream,
    limit: SizeLimit,
    patience: Duration,
    is_form: bool,
    received: u64,
}

impl Arrival {
    /// Refuses a body that is declared too large, before a client that waits for "100 Continue"
    /// is told to send it.
    pub fn new(request: Request, limit: SizeLimit, app: &App) -> Result<Self, Problem> {
        let text = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
        limit
            .check(text(header::CONTENT_LENGTH).and_then(|size| size.parse().ok()).unwrap_or(0))?;
        let is_form = text(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("multipart/"));
        let pieces = request.into_body().into_data_stream();
        Ok(Self { pieces, limit, patience: app.settings.idle_timeout, is_form, received: 0 })
    }

    /// The next piece, or `None` once the body is whole.
    pub async fn next(&mut self) -> Result<Option<Bytes>, Problem> {
        let piece =
            tokio::time::timeout(self.patience, self.pieces.next()).await.map_err(|_| {
                Problem::new(
                    StatusCode::REQUEST_TIMEOUT,
                    "the body stopped arriving (--idle-seconds)",
                )
            })?;
        let Some(piece) = piece else { return Ok(None) };
        let piece =
            piece.map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the body was cut short"))?;
        if self.is_form && self.received == 0 && piece.starts_with(b"--") {
            let detail = "the body is a multipart form; send the file itself, as curl --data-binary @FILE does";
            return Err(Problem::new(StatusCode::BAD_REQUEST, detail));
        }
        self.received += piece.len() as u64;
        self.limit.check(self.received)?;
        Ok(Some(piece))
    }
}

/// A whole body, in memory.
pub struct Upload(pub Vec<u8>);

impl FromRequest<Arc<App>> for Upload {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Problem> {
        let limit = SizeLimit { megabytes: app.settings.max_body_mb, flag: "--max-body-mb" };
        Self::read(request, limit, app).await
    }
}

impl Upload {
    /// The body of `request`, within `limit`.
    pub async fn read(request: Request, limit: SizeLimit, app: &App) -> Result<Self, Problem> {
        let (mut body, mut bytes) = (Arrival::new(request, limit, app)?, Vec::new());
        while let Some(piece) = body.next().await? {
            bytes.extend_from_slice(&piece);
        }
        Ok(Self(bytes))
    }
}
