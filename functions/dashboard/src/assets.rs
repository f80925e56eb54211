//! The style sheet, the script and the icon. Their URLs carry a content hash, so browsers can cache them indefinitely.

use std::sync::LazyLock;

use axum::http::StatusCode;
use postern_core::http::{self, Response, ResponseExt};
use postern_core::{Error, Result};
use sha2::{Digest, Sha256};

use crate::params::Params;

const STYLE: &str = concat!(
    include_str!("../assets/frame.css"),
    include_str!("../assets/blocks.css"),
    include_str!("../assets/controls.css"),
);

const ASSETS: [(&str, &str, &str); 3] = [
    ("style.css", "text/css; charset=utf-8", STYLE),
    ("copy.js", "text/javascript; charset=utf-8", include_str!("../assets/copy.js")),
    ("icon.svg", "image/svg+xml", include_str!("../assets/icon.svg")),
];

static VERSION: LazyLock<String> =
    LazyLock::new(|| hex::encode(&Sha256::digest(ASSETS.map(|(_, _, text)| text).concat())[..6]));

pub fn url(name: &str) -> String {
    at!("/assets/{name}?v={}", *VERSION)
}

pub fn serve(name: &str, query: &Params) -> Result<Response> {
    let (_, kind, text) = ASSETS.into_iter().find(|(own, ..)| *own == name).ok_or_else(|| Error::not_found("file"))?;
    // During a deploy, the old function can be asked for the new version. That response must not be cached.
    let caching = if query.get("v") == *VERSION { "public, max-age=31536000, immutable" } else { "no-store" };
    Ok(http::typed(StatusCode::OK, kind, text).with("cache-control", caching))
}
