//! What a static site loads: a post, whole or locked, and the script that draws it.

use std::sync::LazyLock;

use ::http::{Method, StatusCode};
use postern_core::http::{self, Data, Request, RequestExt, Response, ResponseExt};
use postern_core::services::read_post;
use postern_core::{App, Error};

/// The script without its indentation and its comment lines, which every visitor would otherwise download.
static EMBED: LazyLock<String> = LazyLock::new(|| {
    let lines = include_str!("embed.js").lines().map(str::trim_start);
    let is_comment = |line: &str| line.starts_with(['/', '*']) && (!line.contains("*/") || line.ends_with("*/"));
    lines.filter(|line| !line.is_empty() && !is_comment(line)).flat_map(|line| [line, "\n"]).collect()
});

pub async fn handle(app: &App, request: Request) -> Response {
    let segments = request.segments();
    let segments: Vec<_> = segments.iter().map(String::as_str).collect();
    let response = match segments[..] {
        _ if request.method() == Method::OPTIONS => http::empty(StatusCode::NO_CONTENT),
        ["public", "v1", "posts", post] => match read_post::read(app, post, &request).await {
            // Never cached: the body differs between readers, and an open post can be gated at any moment.
            Ok(data) => http::json(StatusCode::OK, &Data { data }).with("cache-control", "private, no-store"),
            Err(error) => http::error(&error),
        },
        ["embed.js"] => http::typed(StatusCode::OK, "text/javascript; charset=utf-8", EMBED.as_str())
            .with("cache-control", "public, max-age=3600"),
        _ => http::error(&Error::not_found("route")),
    };
    http::cors(response, &request, true)
}
