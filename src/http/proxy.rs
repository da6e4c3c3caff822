//! Working under a path prefix, which a reverse proxy strips before the request arrives.

use axum::extract::Request;
use axum::http::{HeaderValue, Version, header};
use axum::middleware::Next;
use axum::response::Response;

const PROXY_HEADERS: [&str; 7] = [
    "forwarded",
    "via",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-prefix",
    "x-forwarded-proto",
    "x-real-ip",
];

/// The server's root as a reference that holds for this request's client, without a closing
/// slash. It is empty if there is no sign of a proxy.
pub fn root(request: &Request) -> String {
    let headers = request.headers();
    let prefix = headers.get("x-forwarded-prefix").and_then(|prefix| prefix.to_str().ok());
    if let Some(prefix) = prefix.filter(|prefix| is_plain_path(prefix)) {
        return prefix.trim_end_matches('/').into();
    }
    // By default nginx adds no header, but it speaks HTTP/1.0, as hardly any client does.
    let is_proxied = request.version() == Version::HTTP_10
        || PROXY_HEADERS.iter().any(|name| headers.contains_key(*name));
    if is_proxied { relative_root(request) } else { String::new() }
}

/// Whether `text` is a path on the same host, and nothing more.
fn is_plain_path(text: &str) -> bool {
    text.starts_with('/')
        && !text.contains("//")
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "/-._~%@+:=".contains(c))
}

fn relative_root(request: &Request) -> String {
    match request.uri().path().matches('/').count() {
        0 | 1 => ".".into(),
        depth => vec![".."; depth - 1].join("/"),
    }
}

/// Makes a `Location` that starts at the server's root hold for the client.
pub async fn relocate(request: Request, next: Next) -> Response {
    let (root, relative) = (root(&request), relative_root(&request));
    let mut response = next.run(request).await;
    // Whatever follows a redirect resolves it, so there the form that always holds is safe.
    let root = if response.status().is_redirection() { relative } else { root };
    if let Some(location) = response.headers_mut().get_mut(header::LOCATION)
        && let Ok(moved) = HeaderValue::from_bytes(&[root.as_bytes(), location.as_bytes()].concat())
    {
        *location = moved;
    }
    response
}
