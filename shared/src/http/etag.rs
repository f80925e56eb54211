//! Replies that anyone may keep for a while, and then ask about.

use http::StatusCode;
use sha2::{Digest, Sha256};

use super::{Request, RequestExt, Response, ResponseExt, empty};

/// Gives a success an `ETag` and `seconds` to live, or a 304 in its place if the caller has it already.
pub fn cacheable(response: Response, request: &Request, seconds: u32) -> Response {
    if response.status() != StatusCode::OK {
        return response;
    }
    let tag = format!("\"{}\"", hex::encode(&Sha256::digest(response.body().as_ref())[..12]));
    // A proxy that compresses the reply weakens its tag.
    let mut known = request.header("if-none-match").into_iter().flat_map(|tags| tags.split(','));
    let unchanged = known.any(|known| [tag.as_str(), "*"].contains(&known.trim().trim_start_matches("W/")));
    let response = if unchanged { empty(StatusCode::NOT_MODIFIED) } else { response };
    response.with("etag", tag).with("cache-control", format!("public, max-age={seconds}"))
}
