//! The API's description at `/openapi.json`, and its pages at `/docs`.

use std::future::ready;
use std::sync::Arc;

use axum::extract::Request;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::problem::{self, Problem};
use super::{App, downloads, examples, proxy};

#[derive(OpenApi)]
#[openapi(components(schemas(Problem)))]
struct Base;

/// The whole description, from what was gathered from the routes.
pub fn describe(routes: utoipa::openapi::OpenApi) -> Value {
    let mut description = json!(Base::openapi().merge_from(routes));
    description["components"]["securitySchemes"] =
        json!({"token": {"type": "http", "scheme": "bearer"}});
    for (name, schema) in crate::spec::schema::definitions("#/components/schemas/") {
        description["components"]["schemas"][name] = schema;
    }
    // The empty choice says that a server on loopback needs no token.
    description["security"] = json!([{}, {"token": []}]);
    for (path, operations) in description["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in operations.as_object_mut().into_iter().flatten() {
            complete(operation, method, path);
        }
    }
    description
}

/// Serves the description.
pub fn pages(description: Value) -> Router<Arc<App>> {
    let description = Arc::new(description);
    let served_from = move |root: &str| {
        let mut description = Value::clone(&description);
        if !root.is_empty() {
            description["servers"] = json!([{"url": root}]);
        }
        ready(Json(description))
    };
    // The pages' own copy has a relative root, which holds even behind a proxy that gives no sign.
    let for_pages = served_from.clone();
    let config = Config::new(["openapi.json"]).validator_url("none").use_base_layout();
    Router::from(SwaggerUi::new("/docs").config(config))
        .route("/docs/openapi.json", get(move || for_pages("..")))
        .route("/openapi.json", get(move |request: Request| served_from(&proxy::root(&request))))
}

/// Adds what every operation has: the form of its errors, and a curl command.
fn complete(operation: &mut Value, method: &str, path: &str) {
    let example = Problem::from(crate::study::SpecError::new(
        "curves[0].rho",
        "is 4; allowed: a probability from 0 to 0.5",
    ));
    let content = json!({problem::CONTENT_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}, "example": example}});
    let causes = "400 unreadable, 401 no token, 403 another origin or host, 404 not found, 409 in use, \
        413 too large, 422 invalid, 429 past a limit, 507 disk full.";
    operation["responses"]["default"] = json!({"description": causes, "content": content});
    if path.contains('.') {
        operation["responses"]["200"]["content"] = json!({downloads::media_type(path): {}});
    }
    let id = match path.split('/').nth(3) {
        Some("jobs") => examples::JOB_ID.into(),
        Some("channels") => examples::SET_ID.into(),
        Some("precoders") => examples::PRECODERS_ID.into(),
        _ => examples::codebook().summary.id,
    };
    for parameter in
        operation.get_mut("parameters").and_then(Value::as_array_mut).into_iter().flatten()
    {
        if parameter["name"] == "id" {
            parameter["example"] = id.as_str().into();
        }
    }
    let options = match (method, path.rsplit('/').next()) {
        ("post", Some("jobs")) => "--data-binary @spec.json ",
        ("post", Some("codebooks")) => "--data-binary @codebook.npy ",
        ("post", Some("channels")) => "-X POST -T channels.npy ",
        ("post", Some("precoders")) => "-X POST -T precoders.npy --url-query feedback_bits=64 ",
        ("post", Some("figures")) => "-OJ --data-binary @figure.json ",
        ("patch", _) => r#"-X PATCH -d '{"name": "Figure 3"}' "#,
        ("post", _) => "-X POST ",
        ("delete", _) => "-X DELETE ",
        (_, Some(file)) if file.contains('.') => "-OJ ",
        _ => "",
    };
    let url = path.replace("{id}", &id).replace("{name}", "fig3");
    let text = operation["description"].as_str().unwrap_or_default();
    operation["description"] =
        format!("{text}\n\nExample: `curl {options}http://127.0.0.1:8080{url}`").trim().into();
}
