//! Figures of one job's result, or of curves from several.

use std::collections::{BTreeSet, HashMap};

use axum::response::Response;
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};
use utoipa::openapi::{ArrayBuilder, RefOr};
use utoipa::{PartialSchema, ToSchema};

use super::extract::{Id, Upload};
use super::problem::Problem;
use super::query::Parameters;
use super::results::{download, parse_result, result_text};
use super::{App, Shared, examples};
use crate::figure::{Figure, Format, Options, Pick};
use crate::files::read::read_json;
use crate::spec::fields::{Field, Read};
use crate::study::SpecError;

/// The most jobs in one figure, whose results are all in memory together.
const MAX_JOBS: usize = 64;

fn file(figure: &Figure, format: Format, unnamed: &str) -> Response {
    download(figure.title(), unnamed, format.extension(), format.media_type(), figure.write(format))
}

async fn of_job(
    app: &App,
    id: String,
    parameters: Parameters,
    format: Format,
) -> Result<Response, Problem> {
    let options = Options::read(&parameters.fields()?)?;
    let text = result_text(app, &id).await?;
    app.convert(move || Ok(file(&Figure::of(&parse_result(&text)?, &options)?, format, &id))).await
}

macro_rules! figure_routes {
    ($($handler:ident: $path:literal, $operation:literal, $format:ident, $content_type:literal, $summary:literal;)*) => {$(
        #[utoipa::path(
            get, path = $path, tag = "figures", operation_id = $operation, summary = $summary, params(("id" = String, Path), Options),
            responses((status = 200, description = "The file.", content_type = $content_type))
        )]
        pub async fn $handler(app: Shared, Id(id): Id, parameters: Parameters) -> Result<Response, Problem> {
            of_job(&app, id, parameters, Format::$format).await
        }
    )*};
}

figure_routes! {
    svg: "/jobs/{id}/result.svg", "get_result_svg", Svg, "image/svg+xml", "The result as an SVG figure";
    pdf: "/jobs/{id}/result.pdf", "get_result_pdf", Pdf, "application/pdf", "The result as a PDF figure";
    png: "/jobs/{id}/result.png", "get_result_png", Png, "image/png", "The result as a PNG figure";
    tex: "/jobs/{id}/result.tex", "get_result_tex", Tex, "text/x-tex", "The result as a pgfplots picture";
}

/// What a posted figure asks for.
struct FigureRequest {
    picks: Vec<Pick>,
    format: Format,
    options: Options,
}

impl FigureRequest {
    fn read(body: &serde_json::Value) -> Read<Self> {
        let options = Options::PARAMETERS.iter().map(|parameter| parameter.name);
        let known: Vec<_> = ["curves", "format"].into_iter().chain(options).collect();
        let fields = Field::root(body).object(&known)?;
        Ok(Self {
            picks: Pick::read_all(&fields.require("curves", "a list of {job, curve, label}")?)?,
            format: fields.or("format", Format::Svg, |format| format.choice(&Format::ALL))?,
            options: Options::read(&fields)?,
        })
    }
}

impl ToSchema for FigureRequest {}

impl PartialSchema for FigureRequest {
    fn schema() -> RefOr<Schema> {
        let text = || ObjectBuilder::new().schema_type(Type::String);
        // An option may be written as in a query, or as a number, a switch or a list.
        let any =
            |help| ObjectBuilder::new().schema_type(SchemaType::AnyValue).description(Some(help));
        let pick = ObjectBuilder::new()
            .property("job", text())
            .required("job")
            .property(
                "curve",
                any("Its position from 0, or its label. The default is every curve."),
            )
            .property("label", text());
        let request = ObjectBuilder::new()
            .property("curves", ArrayBuilder::new().items(pick))
            .required("curves")
            .property("format", text().enum_values(Some(Format::ALL.map(Format::extension))));
        let options = Options::PARAMETERS.iter();
        options
            .fold(request, |request, option| request.property(option.name, any(option.help)))
            .into()
    }
}

/// Draw curves from several jobs
///
/// Nothing is stored. The format `json` gives the figure's axes, series and crossings with its SVG,
/// and `warnings`: a list of sentences that name what its titles and legends cannot draw.
#[utoipa::path(
    post, path = "/figures", tag = "figures", operation_id = "draw_figure",
    request_body(
        content = FigureRequest,
        example = json!({
            "format": "pdf", "curves": [{"job": examples::JOB_ID, "curve": 0, "label": "LTE"}]
        })
    ),
    responses((
        status = 200, description = "The file.",
        content(
            ("image/svg+xml"), ("application/pdf"), ("image/png"), ("text/x-tex"),
            ("application/json")
        )
    ))
)]
pub async fn draw(app: Shared, Upload(body): Upload) -> Result<Response, Problem> {
    let limits = app.runner.limits;
    let FigureRequest { picks, format, options } =
        app.convert(move || Ok(FigureRequest::read(&read_json(&body, &limits)?)?)).await?;
    let (ids, mut texts) = (BTreeSet::from_iter(picks.iter().map(|pick| &pick.job)), Vec::new());
    if ids.len() > MAX_JOBS {
        let complaint = format!("names {} jobs; allowed: up to {MAX_JOBS}", ids.len());
        return Err(SpecError::new("curves", complaint).into());
    }
    for id in ids {
        texts.push((id.clone(), result_text(&app, id).await?));
    }
    app.convert(move || {
        let results = texts.into_iter().map(|(id, text)| Ok((id, parse_result(&text)?)));
        let results = results.collect::<Result<HashMap<_, _>, Problem>>()?;
        Ok(file(&Figure::of_picks(&picks, &results, &options)?, format, "figure"))
    })
    .await
}
