//! The routes that give a file to save.

use std::sync::Arc;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Id;
use super::problem::Problem;
use super::query::Parameters;
use super::samples::Place;
use super::{App, Shared, channels, codebooks, figures, results, samples};
use crate::figure::{Format, Options};
use crate::files::read::ExportOptions;
use crate::files::sample_export::SampleFormat;
use crate::files::set_export::SetFormat;
use crate::files::write::{CodebookFormat, ResultFormat};

/// The type of a file, by the end of its `name`.
pub fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next().unwrap_or_default() {
        "csv" => "text/csv",
        "json" => "application/json",
        "mat" => "application/x-matlab-data",
        "npz" => "application/zip",
        "pdf" => "application/pdf",
        "png" => "image/png",
        "svg" => "image/svg+xml",
        "tex" => "text/x-tex",
        _ => "application/octet-stream",
    }
}

/// A file to save. Only the words of the user's `name` reach the header, in any script.
pub fn download(
    name: Option<&str>,
    id: &str,
    extension: &str,
    body: impl IntoResponse,
) -> Response {
    let stem = |is_kept: fn(char) -> bool| {
        let words = name.unwrap_or_default().split(|c| !is_kept(c)).filter(|word| !word.is_empty());
        let stem = String::from_iter(Vec::from_iter(words).join("-").chars().take(60));
        if stem.is_empty() { id.into() } else { stem }
    };
    // General punctuation has the marks that turn text round, and so could disguise an extension.
    let is_of_word = |c: char| {
        c.is_ascii_alphanumeric()
            || c > '\u{bf}' && !c.is_whitespace() && !('\u{2000}'..='\u{206f}').contains(&c)
    };
    let (plain, whole, kind) =
        (stem(|c| c.is_ascii_alphanumeric()), stem(is_of_word), media_type(extension));
    let mut disposition = format!("attachment; filename=\"{plain}.{extension}\"");
    if whole != plain {
        disposition += &format!(
            "; filename*=UTF-8''{}.{extension}",
            utf8_percent_encode(&whole, NON_ALPHANUMERIC)
        );
    }
    let charset = if kind.starts_with("text/") { "; charset=utf-8" } else { "" };
    let headers = [
        (header::CONTENT_TYPE, format!("{kind}{charset}")),
        (header::CONTENT_DISPOSITION, disposition),
    ];
    (headers, body).into_response()
}

/// Each group has its handler, tag and parameters, and then a route for each format.
macro_rules! file_routes {
    ($($handler:path, $tag:literal, $parameters:tt {
        $($operation:ident: $path:literal, $format:expr, $summary:literal $(, $about:literal)?;)*
    })*) => {
        $($(#[utoipa::path(
            get, path = $path, tag = $tag, summary = $summary, $(description = $about,)? params $parameters,
            responses((status = 200, description = "The file."))
        )]
        async fn $operation(app: Shared, Id(id): Id, parameters: Parameters) -> Result<Response, Problem> {
            $handler(&app, id, parameters, $format).await
        })*)*

        pub fn router() -> OpenApiRouter<Arc<App>> {
            OpenApiRouter::new()$($(.routes(routes!($operation)))*)*
        }
    };
}

file_routes! {
    results::export, "results", (("id" = String, Path)) {
        get_result_csv: "/jobs/{id}/result.csv", ResultFormat::Csv, "The result as a table";
        get_result_mat: "/jobs/{id}/result.mat", ResultFormat::Mat, "The result for MATLAB";
        get_result_npz: "/jobs/{id}/result.npz", ResultFormat::Npz, "The result for NumPy";
    }
    samples::export, "results", (("id" = String, Path), Place) {
        get_samples_npz: "/jobs/{id}/samples.npz", SampleFormat::Npz, "Each sample's outcome, for NumPy",
            "The job needs `keep_samples`. While it runs, these are the samples that are saved so far.";
        get_samples_mat: "/jobs/{id}/samples.mat", SampleFormat::Mat, "Each sample's outcome, for MATLAB";
    }
    figures::of_job, "figures", (("id" = String, Path), Options) {
        get_result_svg: "/jobs/{id}/result.svg", Format::Svg, "The result as an SVG figure";
        get_result_pdf: "/jobs/{id}/result.pdf", Format::Pdf, "The result as a PDF figure";
        get_result_png: "/jobs/{id}/result.png", Format::Png, "The result as a PNG figure";
        get_result_tex: "/jobs/{id}/result.tex", Format::Tex, "The result as a pgfplots picture";
    }
    codebooks::export, "codebooks", (("id" = String, Path)) {
        export_mat: "/codebooks/{id}/export.mat", CodebookFormat::Mat,
            "The precoders as N x L x K, or a staged or joint codebook's tables, for MATLAB";
        export_npz: "/codebooks/{id}/export.npz", CodebookFormat::Npz,
            "The precoders as K x N x L, or a staged or joint codebook's tables, for NumPy";
        export_npy: "/codebooks/{id}/export.npy", CodebookFormat::Npy, "The precoders as K x N x L, for NumPy";
        export_csv: "/codebooks/{id}/export.csv", CodebookFormat::Csv, "The precoders with an entry on each line";
    }
    channels::export, "channels", (("id" = String, Path), ExportOptions) {
        export_channels_npy: "/channels/{id}/export.npy", SetFormat::Npy, "The samples as S x F x R x M, for NumPy";
        export_channels_mat: "/channels/{id}/export.mat", SetFormat::Mat, "The samples as R x M x F x S, for MATLAB";
    }
}
