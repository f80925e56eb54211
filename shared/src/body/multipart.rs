//! `multipart/form-data`: text parts are fields, empty file inputs are nothing, files are refused.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};
use multer::Multipart;

use super::charset::{self, Charset, RawField};
use super::{BodyError, MAX_WIRE_BYTES, excerpt, header, limits};

pub(super) fn parse(content_type: &str, bytes: &[u8], charset: Charset) -> Result<Vec<(String, String)>, BodyError> {
    let boundary = header::parameter(content_type.as_bytes(), "boundary")
        .and_then(|boundary| String::from_utf8(boundary).ok())
        .filter(|boundary| !boundary.is_empty())
        .ok_or_else(|| malformed("its Content-Type has no boundary; with FormData, leave that header unset"))?;

    // An oversized body is nearly always a file, and saying so helps more than naming the size
    // limit. So its start is read, to find out.
    let start = bytes.get(..MAX_WIRE_BYTES).unwrap_or(bytes);
    let stream = stream::iter([Ok::<_, Infallible>(Bytes::copy_from_slice(start))]);
    // The whole stream is in memory, so the parser never has to wait.
    let fields =
        read_parts(Multipart::new(stream, boundary)).now_or_never().unwrap_or_else(|| Err(malformed("it ends early")));
    if !matches!(fields, Err(BodyError::Upload { .. })) {
        limits::check_wire_size(bytes)?;
    }

    let pairs = charset::decode_fields(&fields?, charset)?;
    Ok(pairs.into_iter().map(|(name, value)| (unescape_name(&name), value)).collect())
}

async fn read_parts(mut parts: Multipart<'_>) -> Result<Vec<RawField>, BodyError> {
    let mut fields = Vec::new();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        let header = |name| part.headers().get(name).map_or(&[][..], |value| value.as_bytes());
        let disposition = |name| header::parameter(header("content-disposition"), name);
        let name = disposition("name").ok_or_else(|| malformed("a part has no name"))?;

        if disposition("filename").or_else(|| disposition("filename*")).is_some() {
            if part.bytes().await.is_ok_and(|content| content.is_empty()) {
                continue;
            }
            return Err(BodyError::Upload { field: excerpt(&String::from_utf8_lossy(&name)) });
        }

        limits::check_count(fields.len() + 1)?;
        let charset = charset::declared(header("content-type"))?;
        let value = part.bytes().await.map_err(unreadable)?.into();
        fields.push(RawField { name, value, charset });
    }
    Ok(fields)
}

/// These three are the only characters browsers escape in a part's name.
fn unescape_name(name: &str) -> String {
    name.replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n")
}

fn unreadable(error: multer::Error) -> BodyError {
    match error {
        multer::Error::IncompleteStream | multer::Error::IncompleteFieldData { .. } => malformed(
            "it ends early, does not use the boundary in its Content-Type, or has lines that do not end in CRLF",
        ),
        _ => malformed("a part's headers cannot be read"),
    }
}

fn malformed(cause: &str) -> BodyError {
    BodyError::Malformed(format!("the body is not valid multipart: {cause}"))
}
