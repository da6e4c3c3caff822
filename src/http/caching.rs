//! Sending less: compression, and no second copy of what a client has.

use axum::body::{Body, HttpBody, to_bytes};
use axum::extract::Request;
use axum::http::{Extensions, HeaderMap, HeaderValue, StatusCode, Version, header};
use axum::middleware::Next;
use axum::response::Response;
use tower_http::CompressionLevel;
use tower_http::compression::predicate::SizeAbove;
use tower_http::compression::{CompressionLayer, Predicate};

use super::problem::Problem;
use crate::ids::fingerprint;

/// Compresses text for clients that take gzip. A short answer fits one packet as it is.
pub fn compression() -> CompressionLayer<impl Predicate> {
    let is_text = |_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions| {
        let kind = headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
        // A compressor would hold events back.
        kind.filter(|kind| *kind != "text/event-stream").is_some_and(|kind| {
            ["text", "json", "javascript", "svg"].iter().any(|word| kind.contains(word))
        })
    };
    CompressionLayer::new()
        .quality(CompressionLevel::Precise(2))
        .compress_when(SizeAbove::new(1024).and(is_text))
}

/// Gives each answer to a read that is not a stream an `ETag`, and 304 if the client has it.
pub async fn revalidate(request: Request, next: Next) -> Result<Response, Problem> {
    let is_read = request.method().is_safe();
    let held: Vec<_> = request.headers().get_all(header::IF_NONE_MATCH).iter().cloned().collect();
    let response = next.run(request).await;
    let is_whole = response.body().size_hint().exact().is_some();
    if !is_read || response.status() != StatusCode::OK || !is_whole {
        return Ok(response);
    }
    let (mut parts, body) = response.into_parts();
    let bytes = to_bytes(body, usize::MAX).await.map_err(|error| Problem::internal(&error))?;
    let tag = format!("\"{}\"", fingerprint(&bytes));
    // The tag is weak because it stands for the compressed form too.
    parts.headers.extend(format!("W/{tag}").parse().map(|tag| (header::ETAG, tag)).ok());
    let is_held = (held.iter().filter_map(|tags| tags.to_str().ok()))
        .flat_map(|tags| tags.split(','))
        .any(|other| [tag.as_str(), "*"].contains(&other.trim().trim_start_matches("W/")));
    if !is_held {
        return Ok(Response::from_parts(parts, bytes.into()));
    }
    parts.status = StatusCode::NOT_MODIFIED;
    parts.headers.remove(header::CONTENT_LENGTH);
    parts.headers.remove(header::CONTENT_TYPE);
    parts.headers.insert(header::VARY, HeaderValue::from_static("accept-encoding"));
    Ok(Response::from_parts(parts, Body::empty()))
}
