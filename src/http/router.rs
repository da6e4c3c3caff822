//! Every route, and the layers around them.

use std::sync::Arc;

use axum::http::{Method, StatusCode, Uri};
use axum::response::Redirect;
use axum::routing::get;
use axum::{Router, middleware};
use tower_http::catch_panic::CatchPanicLayer;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::problem::Problem;
use super::{
    App, access, assets, caching, channels, codebooks, downloads, events, figures, jobs, manual,
    metrics, openapi, precoders, presets, proxy, query, results, schema, status,
};

fn api() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(jobs::post, jobs::list))
        .routes(routes!(jobs::get, jobs::rename, jobs::delete))
        .routes(routes!(jobs::cancel))
        .routes(routes!(events::stream))
        .routes(routes!(results::json))
        .routes(routes!(results::legends))
        .routes(routes!(figures::draw))
        .routes(routes!(codebooks::upload, codebooks::list))
        .routes(routes!(codebooks::get, codebooks::rename, codebooks::delete))
        .routes(routes!(channels::upload, channels::list))
        .routes(routes!(channels::get, channels::rename, channels::delete))
        .routes(routes!(precoders::upload))
        .routes(routes!(precoders::list))
        .routes(routes!(precoders::get, precoders::rename, precoders::delete))
        .routes(routes!(schema::get))
        .routes(routes!(presets::list))
        .routes(routes!(presets::get))
        .routes(routes!(status::get))
        .merge(downloads::router())
}

/// The whole service.
pub fn router(app: App) -> Router {
    let app = Arc::new(app);
    let (routes, description) = OpenApiRouter::new()
        .nest("/api/v1", api())
        .routes(routes!(status::health))
        .routes(routes!(metrics::get))
        .split_for_parts();
    let description = openapi::describe(description);
    let operations = query::Operations::new(&description);
    routes
        .merge(openapi::pages(description))
        .route("/", get(assets::page))
        .route("/static/{*path}", get(assets::file))
        .route("/manual", get(async || Redirect::to("/manual/")))
        .route("/manual/", get(manual::contents))
        .route("/manual/{*path}", get(manual::file))
        .fallback(|uri: Uri| async move {
            Problem::not_found(format!(
                "there is no route {}; the API is under /api/v1, and /docs lists it",
                uri.path()
            ))
        })
        .method_not_allowed_fallback(|method: Method, uri: Uri| async move {
            Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("{} does not take {method}", uri.path()),
            )
        })
        .layer(middleware::from_fn_with_state(operations, query::check))
        .layer(CatchPanicLayer::custom(Problem::from_panic))
        .layer(middleware::from_fn(proxy::relocate))
        .layer(middleware::from_fn(caching::revalidate))
        .layer(caching::compression())
        .layer(middleware::from_fn_with_state(app.clone(), access::guard))
        .layer(middleware::from_fn_with_state(app.clone(), metrics::observe))
        .with_state(app)
}
