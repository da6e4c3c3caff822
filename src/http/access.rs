//! Who may ask: the token, the origin and the host. Also the headers that confine a browser.

use std::net::IpAddr;

use axum::extract::{Query, Request};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::problem::Problem;
use super::{Settings, Shared};
use crate::ids::hexadecimal;

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' data:; font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'self'; \
    frame-ancestors 'none'";

/// A figure's SVG holds its own font, and may load nothing.
const SVG_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Refuses a request that may not be made, and marks every response.
pub async fn guard(app: Shared, request: Request, next: Next) -> Response {
    let cookie = sign_in(&app.settings, &request);
    let mut response = match check(&app.settings, &request) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    let headers = response.headers_mut();
    let is_svg = text(headers, header::CONTENT_TYPE) == Some("image/svg+xml");
    for (name, value) in [
        (
            header::CONTENT_SECURITY_POLICY,
            if is_svg { SVG_SECURITY_POLICY } else { CONTENT_SECURITY_POLICY },
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Not `no-referrer`, under which a browser may send the page's own origin as "null".
        (header::REFERRER_POLICY, "strict-origin"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        headers.insert(name, HeaderValue::from_static(value));
    }
    headers.extend(cookie.map(|cookie| (header::SET_COOKIE, cookie)));
    response
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn check(settings: &Settings, request: &Request) -> Result<(), Problem> {
    let (headers, path) = (request.headers(), request.uri().path());
    let host = text(headers, header::HOST);
    // Without a token, a page that points its own name at this machine could otherwise read it all.
    if let Some(host) = host.filter(|host| settings.token.is_none() && !is_loopback_name(host)) {
        let detail = format!(
            "the Host header is {host:?}; without --token only localhost and loopback addresses are served, \
            so set --token if a proxy passes this name on"
        );
        return Err(Problem::new(StatusCode::FORBIDDEN, detail));
    }
    if !request.method().is_safe() && is_cross_origin(headers, host) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "the Origin is another site, which may not change anything here; if it is your proxy, have that \
            pass on the name that was asked for (in nginx: proxy_set_header X-Forwarded-Host $http_host)",
        ));
    }
    let is_open = matches!(path, "/" | "/healthz" | "/manual")
        || ["/static/", "/manual/"].iter().any(|folder| path.starts_with(folder));
    match &settings.token {
        Some(token) if !is_open && !holds_token(headers, token) => Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "the token is missing or wrong; send \"Authorization: Bearer TOKEN\", or open /?token=TOKEN in a browser",
        )),
        _ => Ok(()),
    }
}

fn is_loopback_name(host: &str) -> bool {
    let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
        return false;
    };
    let address = authority.host().trim_matches(['[', ']']).parse::<IpAddr>();
    authority.host().eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}

/// A browser's own verdict comes first, since it holds behind a proxy that changes the host. A
/// client that sends neither header is not a browser, and so carries no one else's authority.
fn is_cross_origin(headers: &HeaderMap, host: Option<&str>) -> bool {
    let named = |name| text(headers, HeaderName::from_static(name));
    if let Some(site) = named("sec-fetch-site").filter(|site| *site != "none") {
        return site != "same-origin";
    }
    // Over plain HTTP there is no verdict. But another site's page cannot add either of these two
    // headers without the leave of CORS, which is never given.
    if named("x-requested-with") == Some("beamlab") {
        return false;
    }
    let forwarded = named("x-forwarded-host").and_then(|hosts| hosts.split(',').next());
    let is_own =
        |site: &str| host.into_iter().chain(forwarded).any(|own| site.eq_ignore_ascii_case(own));
    named("origin")
        .is_some_and(|origin| !origin.split_once("://").is_some_and(|(_, site)| is_own(site)))
}

/// Compares hashes, so that the time taken shows neither the content nor the length.
fn is_same_secret(offered: impl AsRef<[u8]>, secret: &str) -> bool {
    Sha256::digest(offered).as_slice().ct_eq(&Sha256::digest(secret)).into()
}

/// The cookie's name and value. Servers on one host share cookies, so the name follows the token too.
fn cookie_pair(token: &str) -> String {
    let hash = hexadecimal(&Sha256::digest(format!("cookie {token}")));
    format!("beamlab-{}={}", &hash[..8], &hash[8..])
}

fn holds_token(headers: &HeaderMap, token: &str) -> bool {
    if let Some((scheme, offered)) =
        text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '))
        && scheme.eq_ignore_ascii_case("bearer")
    {
        return is_same_secret(offered.trim(), token);
    }
    // Another program's cookie need not be ASCII, so the header is read as bytes.
    let mut pairs = headers
        .get_all(header::COOKIE)
        .iter()
        .flat_map(|cookies| cookies.as_bytes().split(|byte| *byte == b';'));
    let expected = cookie_pair(token);
    pairs.any(|pair| is_same_secret(pair.trim_ascii(), &expected))
}

/// The cookie for a browser that opened the page with the right `?token=`.
fn sign_in(settings: &Settings, request: &Request) -> Option<HeaderValue> {
    let token = settings.token.as_ref().filter(|_| request.uri().path() == "/")?;
    let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(request.uri()).ok()?;
    // A plus sign that was pasted into the address arrives as a space, which no token holds.
    pairs.iter().find(|(name, offered)| {
        name == "token" && is_same_secret(offered.replace(' ', "+"), token)
    })?;
    // With no `Path` it goes only to the page's own folder, not to others behind the same proxy.
    format!("{}; HttpOnly; SameSite=Strict", cookie_pair(token)).parse().ok()
}
