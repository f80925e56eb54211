//! Serves `examples/site` from an origin of its own, pointed at this stack.

use std::path::{Component, Path};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, Uri, header},
    response::{IntoResponse, Response},
};

const ROOT: &str = "examples/site";

#[derive(Clone)]
struct Site {
    api_url: String,
    public_key: String,
}

pub fn router(api_url: &str, public_key: &str) -> Router {
    let site = Site { api_url: api_url.into(), public_key: public_key.into() };
    Router::new().fallback(file).with_state(site)
}

async fn file(State(site): State<Site>, uri: Uri) -> Result<Response, StatusCode> {
    let relative = Path::new(uri.path().trim_start_matches('/'));
    if !relative.components().all(|part| matches!(part, Component::Normal(_))) {
        return Err(StatusCode::NOT_FOUND);
    }
    let mut path = Path::new(ROOT).join(relative);
    if path.is_dir() {
        path.push("index.html");
    }

    let bytes = tokio::fs::read(&path).await.map_err(|_| StatusCode::NOT_FOUND)?;
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => (text.replace("http://127.0.0.1:9000", &site.api_url))
            .replace("YOUR_PUBLIC_KEY", &site.public_key)
            .into_bytes(),
        Err(binary) => binary.into_bytes(),
    };
    let headers = [(header::CONTENT_TYPE, content_type(&path)), (header::CACHE_CONTROL, "no-store")];
    Ok((headers, bytes).into_response())
}

fn content_type(path: &Path) -> &'static str {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js" | "mjs") => "text/javascript; charset=utf-8",
        Some("json") => "application/json",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        _ => "text/plain; charset=utf-8",
    }
}
