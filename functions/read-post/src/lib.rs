//! What a static site loads: a post, whole or locked.

use ::http::{Method, StatusCode};
use postern_core::http::{self, Data, Request, RequestExt, Response, ResponseExt};
use postern_core::{App, Error, readers};

pub async fn handle(app: &App, request: Request) -> Response {
    let segments = request.segments();
    let segments: Vec<_> = segments.iter().map(String::as_str).collect();
    let response = match segments[..] {
        _ if request.method() == Method::OPTIONS => http::empty(StatusCode::NO_CONTENT),
        ["public", "v1", "posts", post] => match readers::read(app, post, &request).await {
            // Readers get different bodies, and an open post can be gated at any moment.
            Ok(data) => http::json(StatusCode::OK, &Data { data }).with("cache-control", "private, no-store"),
            Err(error) => http::error(&error),
        },
        _ => http::error(&Error::not_found("route")),
    };
    http::cors(response, &request, true)
}
