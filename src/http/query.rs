//! Query parameters. The API's description says which ones a route takes, and of what type.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{FromRequestParts, MatchedPath, Query, Request, State};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use serde_json::{Map, Number, Value};

use super::problem::Problem;
use crate::spec::fields::{Field, Fields};
use crate::study::SpecError;

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 1000;

/// The described operations, by method and route.
pub struct Operations(HashMap<(String, String), Operation>);

/// The name and schema of each query parameter.
struct Operation(Vec<(String, Value)>);

impl Operations {
    pub fn new(description: &Value) -> Arc<Self> {
        let mut operations = HashMap::new();
        for (path, methods) in description["paths"].as_object().into_iter().flatten() {
            for (method, operation) in methods.as_object().into_iter().flatten() {
                let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
                let parameters = (operation["parameters"].as_array().into_iter().flatten())
                    .filter(|parameter| parameter["in"] == "query")
                    .map(|parameter| (text(&parameter["name"]), parameter["schema"].clone()))
                    .collect();
                operations.insert((method.to_uppercase(), path.clone()), Operation(parameters));
            }
        }
        Arc::new(Self(operations))
    }

    fn of(&self, request: &Request) -> Option<&Operation> {
        let method = if request.method() == Method::HEAD { &Method::GET } else { request.method() };
        let route = request.extensions().get::<MatchedPath>()?;
        self.0.get(&(method.to_string(), route.as_str().into()))
    }
}

impl Operation {
    fn read(&self, pairs: Vec<(String, String)>) -> Result<Parameters, SpecError> {
        let mut values = Map::new();
        for (name, text) in pairs {
            let value = match self.0.iter().find(|(known, _)| *known == name) {
                Some((_, schema)) => typed(text, schema),
                None => Some(text.into()),
            };
            if value.is_some_and(|value| values.insert(name.clone(), value).is_some()) {
                return Err(SpecError::new(name, "is given twice in the query"));
            }
        }
        let known: Vec<_> = self.0.iter().map(|(name, _)| name.as_str()).collect();
        let values = Value::Object(values);
        Field::root(&values).object(&known)?;
        Ok(Parameters(values))
    }
}

/// `text` as the type that `schema` declares, if it is one, and otherwise as it is. An empty
/// parameter is not set, unless it is a switch, where it could mean either on or off.
fn typed(text: String, schema: &Value) -> Option<Value> {
    let is = |name: &str| Field::root(&schema["type"]).items().any(|kind| kind.value == name);
    let value = match text.to_lowercase().as_str() {
        "true" | "1" if is("boolean") => Some(true.into()),
        "false" | "0" if is("boolean") => Some(false.into()),
        "" if !is("boolean") => return None,
        number if is("number") || is("integer") => (number.parse::<u64>().ok().map(Value::from))
            .or_else(|| Number::from_f64(number.parse().ok()?).map(Value::from)),
        _ => None,
    };
    Some(value.unwrap_or_else(|| text.into()))
}

/// Reads the query for the handler, and refuses the parameters that it does not take.
pub async fn check(
    State(operations): State<Arc<Operations>>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    // The rest are pages for browsers, whose links gather all sorts of parameters.
    if let Some(operation) = operations.of(&request) {
        let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(request.uri())
            .map_err(|error| Problem::new(StatusCode::BAD_REQUEST, error.body_text()))?;
        request.extensions_mut().insert(operation.read(pairs)?);
    }
    Ok(next.run(request).await)
}

/// The parameters of a list.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it only describes what `Parameters::page_bounds` reads")]
pub struct Paging {
    /// The default is 50.
    #[param(minimum = 1, maximum = 1000, example = 20)]
    limit: Option<usize>,
    /// The `next` of the page before.
    cursor: Option<String>,
}

/// The parameters that a route's description declares, as a JSON object.
#[derive(Clone)]
pub struct Parameters(pub Value);

impl<S: Send + Sync> FromRequestParts<S> for Parameters {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parts.extensions.remove().ok_or_else(|| Problem::internal(&"a route is not described"))
    }
}

impl Parameters {
    /// Each parameter that was given, by name.
    pub fn values(self) -> Map<String, Value> {
        if let Value::Object(values) = self.0 { values } else { Map::new() }
    }

    /// For reading as a spec's fields are.
    pub fn fields(&self) -> Result<Fields<'_>, SpecError> {
        let names = self.0.as_object().into_iter().flat_map(Map::keys).map(String::as_str);
        Field::root(&self.0).object(&names.collect::<Vec<_>>())
    }

    /// Whether the request is only to be checked.
    pub fn is_dry_run(&self) -> Result<bool, SpecError> {
        // A bare `?dry_run` must not store anything.
        let switch = |field: &Field| {
            let value = field.value.as_bool().or((field.value == "").then_some(true));
            value.ok_or_else(|| field.refuse("true or false"))
        };
        self.fields()?.or("dry_run", false, switch)
    }

    /// The position before which a page starts, and its length.
    pub fn page_bounds(&self) -> Result<(i64, usize), SpecError> {
        let cursor = |field: &Field| {
            let position = field.value.as_str().and_then(|text| text.parse().ok());
            position
                .filter(|at| *at >= 0)
                .ok_or_else(|| field.refuse("the `next` of an earlier page"))
        };
        let fields = self.fields()?;
        Ok((
            fields.or("cursor", i64::MAX, cursor)?,
            fields.or("limit", DEFAULT_PAGE, |limit| limit.count(1..=MAX_PAGE))?,
        ))
    }
}
