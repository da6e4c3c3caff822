//! Parts of a request, with errors in the service's own form.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use serde_json::{Map, Value};

use super::App;
use super::problem::Problem;
use crate::spec::fields::{Field, Fields};
use crate::study::SpecError;

/// The longest silence within a body.
const BODY_PATIENCE: Duration = Duration::from_secs(30);

/// How long the rest of a refused body is read, so that its sender gets as far as the refusal.
const DRAIN_TIME: Duration = Duration::from_secs(5);

/// Query parameters that are numbers. The others stay text, whatever they look like.
const NUMERIC: [&str; 6] = ["wait", "limit", "cursor", "rows", "rho", "eta"];

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 1000;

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

/// The query, read as a spec's fields are.
pub struct Parameters(Value);

impl<S: Send + Sync> FromRequestParts<S> for Parameters {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let pairs = Query::<Vec<(String, String)>>::try_from_uri(&parts.uri);
        let Query(pairs) =
            pairs.map_err(|error| Problem::new(StatusCode::BAD_REQUEST, error.body_text()))?;
        let mut fields = Map::new();
        for (name, text) in pairs.into_iter().filter(|(_, text)| !text.is_empty()) {
            let number = text
                .parse()
                .ok()
                .and_then(serde_json::Number::from_f64)
                .filter(|_| NUMERIC.contains(&name.as_str()));
            let value = number.map_or_else(
                || text.clone().into(),
                |number| text.parse::<u64>().map_or(number.into(), Value::from),
            );
            if fields.insert(name.clone(), value).is_some() {
                return Err(SpecError::new(name, "is given twice in the query").into());
            }
        }
        Ok(Self(fields.into()))
    }
}

impl Parameters {
    /// The parameters, which must all be among `known`.
    pub fn among(&self, known: &[&str]) -> Result<Fields<'_>, SpecError> {
        Field::root(&self.0).object(known)
    }
}

/// The position before which a page starts, and its length.
pub fn page_bounds(fields: &Fields) -> Result<(i64, usize), SpecError> {
    let cursor = |field: &Field| {
        field
            .integer(0..=i64::MAX as u64)
            .map_err(|_| field.refuse("the `next` of an earlier page"))
    };
    Ok((
        fields.or("cursor", i64::MAX as u64, cursor)? as i64,
        fields.or("limit", DEFAULT_PAGE, |f| f.count(1..=MAX_PAGE))?,
    ))
}

/// A body of any content type, within the limit on size.
pub struct Upload(pub Vec<u8>);

impl FromRequest<Arc<App>> for Upload {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Problem> {
        let (megabytes, headers) = (app.settings.max_body_mb, request.headers());
        let limit = megabytes.saturating_mul(1 << 20);
        let declared = headers
            .get(header::CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse().ok());
        let is_form = headers
            .get(header::CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/"));
        // Reading the body would tell a client that waits for "100 Continue" to send it.
        let is_held_back = headers.contains_key(header::EXPECT);
        let (mut chunks, mut bytes) = (request.into_body().into_data_stream(), Vec::new());
        while declared.unwrap_or(bytes.len()) <= limit {
            match tokio::time::timeout(BODY_PATIENCE, chunks.next()).await {
                Ok(Some(Ok(chunk))) => bytes.extend(chunk),
                Ok(None) if is_form && bytes.starts_with(b"--") => {
                    let detail = "the body is a multipart form; send the file itself, as curl --data-binary @FILE does";
                    return Err(Problem::new(StatusCode::BAD_REQUEST, detail));
                }
                Ok(None) => return Ok(Self(bytes)),
                Ok(Some(Err(_))) => {
                    return Err(Problem::new(StatusCode::BAD_REQUEST, "the body was cut short"));
                }
                Err(_) => {
                    return Err(Problem::new(
                        StatusCode::REQUEST_TIMEOUT,
                        "the body stopped arriving",
                    ));
                }
            }
        }
        if !is_held_back || !bytes.is_empty() {
            tokio::spawn(tokio::time::timeout(DRAIN_TIME, async move {
                while let Some(Ok(_)) = chunks.next().await {}
            }));
        }
        let detail = format!("the body is too large: the limit is {megabytes} MB (--max-body-mb)");
        Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail))
    }
}
