//! Figures of one job's result, of curves from several, or of a codebook or a channel set.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use axum::response::Response;
use serde_json::Value;
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};
use utoipa::openapi::{ArrayBuilder, RefOr};
use utoipa::{PartialSchema, ToSchema};

use super::downloads::download;
use super::extract::Upload;
use super::problem::Problem;
use super::query::Parameters;
use super::results::{parse_result, result_text};
use super::{App, Shared, channels, codebooks, examples};
use crate::figure::{Figure, Format, Options, Pick, picked_curves};
use crate::files::read::read_json;
use crate::files::write::curves_csv;
use crate::runner::FIGURE_OPTIONS;
use crate::spec::fields::{Field, Fields, Read, name_of};
use crate::study::SpecError;

/// The most jobs in one figure, whose results are all in memory together.
const MAX_JOBS: usize = 64;

/// The format that gives the numbers of curves in place of their figure.
const TABLE: &str = "csv";

fn file(figure: &Figure, format: Format, unnamed: &str) -> Response {
    download(figure.title.as_deref(), unnamed, &name_of(&format), figure.write(format))
}

fn read_options(field: &Field) -> Read<Options> {
    let known: Vec<_> = Options::PARAMETERS.iter().map(|parameter| parameter.name).collect();
    Options::read(&field.object(&known)?)
}

/// Refuses `changes` to a job if it could not be drawn with their figure options.
pub async fn check_saved_options(app: &App, id: &str, changes: &Value) -> Result<(), Problem> {
    let Some(field) = Field::root(changes).at(FIGURE_OPTIONS) else { return Ok(()) };
    if !field.value.is_object() {
        return Err(field.refuse(r#"an object, such as {"y": "fer"}"#).into());
    }
    let (options, text) = (read_options(&field)?, result_text(app, id).await?);
    let within = |error: SpecError| {
        let field = format!("{FIGURE_OPTIONS}.{}", error.field);
        error.moved_to(field)
    };
    app.convert(move || {
        Ok(Figure::of(&parse_result(&text)?, &options).map(drop).map_err(within)?)
    })
    .await
}

pub async fn of_job(
    app: &App,
    id: String,
    parameters: Parameters,
    format: Format,
) -> Result<Response, Problem> {
    let job =
        app.runner.job(&id, Duration::ZERO).await?.ok_or_else(|| Problem::no_such("job", &id))?;
    let given = parameters.values();
    // What was saved suits the axes that it was saved with.
    let is_other_figure = given.contains_key("x") || given.contains_key("y");
    let saved = job.figure_options.into_iter().filter(|_| !is_other_figure);
    let options = read_options(&Field::root(&saved.chain(given).collect()))?;
    let text = result_text(app, &id).await?;
    app.convert(move || Ok(file(&Figure::of(&parse_result(&text)?, &options)?, format, &id))).await
}

/// What a posted figure is of.
enum Subject {
    Curves(Vec<Pick>),
    Codebook(String),
    ChannelSet(String),
}

impl Subject {
    const FIELDS: [&str; 3] = ["curves", "codebook", "channel_set"];

    fn read(fields: &Fields) -> Read<Self> {
        let mut given = Self::FIELDS.into_iter().filter(|name| fields.get(name).is_some());
        let first = given.next();
        if let Some((first, second)) = first.zip(given.next()) {
            let complaint = format!("and {first} are both set; give one of them");
            return Err(SpecError::new(second, complaint));
        }
        let field = fields.require(first.unwrap_or("curves"), "a list of {job, curve, label}")?;
        Ok(match first {
            Some("codebook") => Self::Codebook(field.text()?),
            Some("channel_set") => Self::ChannelSet(field.text()?),
            _ => Self::Curves(Pick::read_all(&field)?),
        })
    }
}

/// What a posted figure asks for.
struct FigureRequest {
    subject: Subject,
    /// `None` for a table of the curves.
    format: Option<Format>,
    options: Options,
}

impl FigureRequest {
    fn read(body: &Value) -> Read<Self> {
        let options = Options::PARAMETERS.iter().map(|parameter| parameter.name);
        let known: Vec<_> = Subject::FIELDS.into_iter().chain(["format"]).chain(options).collect();
        let fields = Field::root(body).object(&known)?;
        let (subject, options) = (Subject::read(&fields)?, Options::read(&fields)?);
        if !fields.get("format").is_some_and(|format| format.is(TABLE)) {
            let format = fields.or("format", Format::Svg, |format| format.choice(&Format::ALL))?;
            return Ok(Self { subject, format: Some(format), options });
        }
        match known
            .into_iter()
            .find(|name| !["curves", "format"].contains(name) && fields.get(name).is_some())
        {
            Some(name) => Err(SpecError::new(
                name,
                "has no effect on a table, which has every point of the curves",
            )),
            None => Ok(Self { subject, format: None, options }),
        }
    }
}

impl ToSchema for FigureRequest {}

impl PartialSchema for FigureRequest {
    fn schema() -> RefOr<Schema> {
        let text = || ObjectBuilder::new().schema_type(Type::String);
        // An option may be written as in a query, or as a number, a switch or a list.
        let any =
            |help| ObjectBuilder::new().schema_type(SchemaType::AnyValue).description(Some(help));
        let described = |help| text().description(Some(help));
        let curve = any("Its position from 0, or its label. The default is every curve.");
        let pick = ObjectBuilder::new().property("job", text()).required("job");
        let pick = pick.property("curve", curve).property("label", text());
        let id = |y| described(format!("An id, in place of curves. Its y is eigenvalues or {y}."));
        let request = ObjectBuilder::new()
            .property("curves", ArrayBuilder::new().items(pick))
            .property("codebook", id("history"))
            .property("channel_set", id("angle_power_db"))
            .property(
                "format",
                text().enum_values(Some(Format::ALL.iter().map(name_of).chain([TABLE.into()]))),
            );
        let options = Options::PARAMETERS.iter();
        options
            .fold(request, |request, option| request.property(option.name, any(option.help)))
            .into()
    }
}

/// Draw curves from several jobs, a codebook or a channel set
///
/// Nothing is stored. The format `csv` gives a table of the curves, and `json` gives the figure's axes, series and crossings with its SVG,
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
            ("application/json"), ("text/csv")
        )
    ))
)]
pub async fn draw(app: Shared, Upload(body): Upload) -> Result<Response, Problem> {
    let limits = app.runner.limits;
    let FigureRequest { subject, format, options } =
        app.convert(move || Ok(FigureRequest::read(&read_json(&body, &limits)?)?)).await?;
    let (asked, format) = (format, format.unwrap_or(Format::Svg));
    match subject {
        Subject::Curves(picks) => of_curves(&app, picks, asked, options).await,
        Subject::Codebook(id) => {
            let record = codebooks::find(&app, &id).await?;
            app.convert(move || Ok(file(&Figure::of_codebook(&record, &options)?, format, &id)))
                .await
        }
        Subject::ChannelSet(id) => {
            let record = channels::find(&app, &id).await?;
            app.convert(move || Ok(file(&Figure::of_set(&record, &options)?, format, &id))).await
        }
    }
}

async fn of_curves(
    app: &App,
    picks: Vec<Pick>,
    format: Option<Format>,
    options: Options,
) -> Result<Response, Problem> {
    let (ids, mut texts) = (BTreeSet::from_iter(picks.iter().map(|pick| &pick.job)), Vec::new());
    if ids.len() > MAX_JOBS {
        let complaint = format!("names {} jobs; allowed: up to {MAX_JOBS}", ids.len());
        return Err(SpecError::new("curves", complaint).into());
    }
    for id in ids {
        texts.push((id.clone(), result_text(app, id).await?));
    }
    app.convert(move || {
        let results = texts.into_iter().map(|(id, text)| Ok((id, parse_result(&text)?)));
        let results = results.collect::<Result<HashMap<_, _>, Problem>>()?;
        Ok(match format {
            Some(format) => file(&Figure::of_picks(&picks, &results, &options)?, format, "figure"),
            None => download(None, "curves", TABLE, curves_csv(&picked_curves(&picks, &results)?)),
        })
    })
    .await
}
