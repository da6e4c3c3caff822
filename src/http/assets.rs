//! The dashboard's files, from inside the binary.

use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::extract::Id;
use super::problem::Problem;
use crate::figure::font_file;

#[derive(rust_embed::Embed)]
#[folder = "static"]
struct Assets;

pub async fn page() -> Result<Response, Problem> {
    file(Id("index.html".into())).await
}

pub async fn file(Id(path): Id) -> Result<Response, Problem> {
    let font = || {
        Some(
            ([(header::CONTENT_TYPE, "font/ttf")], font_file(path.strip_prefix("font/")?)?)
                .into_response(),
        )
    };
    let file = Assets::get(&path).map(embedded).or_else(font);
    file.ok_or_else(|| Problem::not_found(format!("there is no file {path:?}")))
}

/// A file from inside the binary, with its type.
pub fn embedded(file: rust_embed::EmbeddedFile) -> Response {
    let content_type = match file.metadata.mimetype() {
        text if text.starts_with("text/") => format!("{text}; charset=utf-8"),
        other => other.into(),
    };
    ([(header::CONTENT_TYPE, content_type)], file.data).into_response()
}
