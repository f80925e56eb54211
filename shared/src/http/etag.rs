//! Publicly cacheable responses, with `ETag` revalidation.

use http::StatusCode;
use sha2::{Digest, Sha256};

use super::{Request, RequestExt, Response, ResponseExt, empty};

/// Adds an `ETag` and a `max-age` of `seconds` to a 200 response. Returns a 304 instead if `If-None-Match` matches.
pub fn cacheable(response: Response, request: &Request, seconds: u32) -> Response {
    if response.status() != StatusCode::OK {
        return response;
    }
    let tag = format!("\"{}\"", hex::encode(&Sha256::digest(response.body().as_ref())[..12]));
    // A proxy that compresses the response makes the ETag weak (`W/`).
    let mut known = request.header("if-none-match").into_iter().flat_map(|tags| tags.split(','));
    let unchanged = known.any(|known| [tag.as_str(), "*"].contains(&known.trim().trim_start_matches("W/")));
    let response = if unchanged { empty(StatusCode::NOT_MODIFIED) } else { response };
    response.with("etag", tag).with("cache-control", format!("public, max-age={seconds}"))
}
