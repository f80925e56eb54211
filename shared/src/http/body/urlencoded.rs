//! Parses `application/x-www-form-urlencoded`. The `form_urlencoded` crate assumes UTF-8, but decoding other character
//! sets needs the raw bytes.

use percent_encoding::percent_decode;

use super::charset::{self, Charset, Decoder, RawField};
use super::{BodyError, MAX_FIELDS, limits};

/// Whether a body with no useful type is urlencoded. White space rules out `enctype="text/plain"`
/// forms, which escape nothing and so cannot be read reliably.
pub(super) fn is_likely(bytes: &[u8]) -> bool {
    bytes.is_empty() || (bytes.contains(&b'=') && !bytes.iter().any(u8::is_ascii_whitespace))
}

pub(super) fn parse(bytes: &[u8], charset: Charset, decoder: &mut Decoder) -> Result<Vec<(String, String)>, BodyError> {
    limits::check_wire_size(bytes)?;
    // A body that was saved as a file can have a byte-order mark and a trailing line break. Encoders escape both, so
    // neither can be data.
    let (mark, bytes) = charset::marked(bytes, None);
    let text =
        mark.map(|_| charset::decode(bytes, mark).ok_or_else(|| charset::invalid("the body", mark))).transpose()?;
    let bytes = text.as_deref().map_or(bytes, str::as_bytes).trim_ascii();
    let fields: Vec<_> = split(bytes).take(MAX_FIELDS + 1).collect();
    limits::check_count(fields.len())?;
    decoder.fields(&fields, mark.or(charset))
}

/// The flat, decoded pairs, with no limits applied and nothing refused.
pub fn pairs(bytes: &[u8]) -> Vec<(String, String)> {
    let fields: Vec<_> = split(bytes).collect();
    let charset = charset::announced(&fields);
    let decode =
        |bytes: &[u8]| charset::decode(bytes, charset).unwrap_or_else(|| String::from_utf8_lossy(bytes)).into();
    fields.iter().map(|field| (decode(&field.name), decode(&field.value))).collect()
}

fn split(bytes: &[u8]) -> impl Iterator<Item = RawField> {
    bytes.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut halves = pair.splitn(2, |&byte| byte == b'=').map(unescape);
        let name = halves.next().unwrap_or_default();
        RawField { name, value: halves.next().unwrap_or_default(), charset: None }
    })
}

fn unescape(bytes: &[u8]) -> Vec<u8> {
    let spaced: Vec<_> = bytes.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}
