//! Request bodies: JSON, urlencoded or multipart bytes in, one tree of fields out.
//!
//! A body is either read without losing anything or refused with the reason.

mod charset;
mod header;
mod json;
mod limits;
mod multipart;
mod nesting;
mod urlencoded;
mod value;

#[cfg(test)]
mod properties;
#[cfg(test)]
mod tests;

pub use limits::{MAX_BYTES, MAX_DEPTH, MAX_FIELDS, MAX_WIRE_BYTES, stored_size};
pub use nesting::segments;
pub use urlencoded::pairs;
pub use value::{as_bool, is_blank, is_truthy, sole, text};

/// What a visitor sent, in the order they sent it.
pub type Fields = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub fields: Fields,
    /// Whether the values have types of their own, as in JSON. Otherwise they are all text.
    pub typed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BodyError {
    #[error("{0}")]
    Malformed(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("{0}")]
    UnsupportedType(String),
    #[error("file uploads are not accepted, and `{field}` holds a file")]
    Upload { field: String },
}

pub fn parse(content_type: Option<&str>, bytes: &[u8]) -> Result<Body, BodyError> {
    let content_type = content_type.unwrap_or_default();
    let encoding = Encoding::of(content_type, bytes)?;
    let charset = charset::declared(content_type.as_bytes())?;
    let fields = match encoding {
        Encoding::Json => json::parse(bytes, charset)?,
        Encoding::Urlencoded => nesting::nest(urlencoded::parse(bytes, charset)?)?,
        Encoding::Multipart => nesting::nest(multipart::parse(content_type, bytes, charset)?)?,
    };
    limits::check_size(stored_size(&fields))?;
    check_names(&fields).map_err(BodyError::Malformed)?;
    Ok(Body { fields, typed: encoding == Encoding::Json })
}

/// `serde_json` takes an object with one of its own marker keys for something else, so such an object could be stored
/// but never read again.
pub fn check_names(fields: &Fields) -> Result<(), String> {
    const RESERVED: &str = "$serde_json::private::";

    fn has_reserved(value: &serde_json::Value) -> bool {
        value.as_array().is_some_and(|items| items.iter().any(has_reserved))
            || value.as_object().is_some_and(|fields| check_names(fields).is_err())
    }
    match fields.iter().any(|(name, value)| name.starts_with(RESERVED) || has_reserved(value)) {
        true => Err(format!("a field's name cannot start with {RESERVED}")),
        false => Ok(()),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Json,
    Urlencoded,
    Multipart,
}

impl Encoding {
    /// Clients fill in a default type when the caller gives none (`fetch` says `text/plain`,
    /// `curl -d` says urlencoded), so for those types the bytes have the last word.
    fn of(content_type: &str, bytes: &[u8]) -> Result<Self, BodyError> {
        const URLENCODED: &str = "application/x-www-form-urlencoded";

        let essence = content_type.split([';', ',']).next().unwrap_or_default();
        match essence.trim().to_ascii_lowercase().as_str() {
            "multipart/form-data" => Ok(Self::Multipart),
            "application/json" | "text/json" => Ok(Self::Json),
            other if other.ends_with("+json") => Ok(Self::Json),
            "" | "text/plain" | URLENCODED if json::is_likely(bytes) => Ok(Self::Json),
            URLENCODED => Ok(Self::Urlencoded),
            "" | "text/plain" if urlencoded::is_likely(bytes) => Ok(Self::Urlencoded),
            other => Err(BodyError::UnsupportedType(format!(
                "cannot read this body as {}; send application/json, {URLENCODED} or \
                 multipart/form-data",
                if other.is_empty() { "it has no Content-Type".into() } else { excerpt(other) },
            ))),
        }
    }
}

/// Enough of a sender's name for something to recognise it by, however long it is.
pub fn excerpt(name: &str) -> String {
    const MAX_LENGTH: usize = 100;

    match name.get(..name.floor_char_boundary(MAX_LENGTH)) {
        Some(start) if start.len() < name.len() => format!("{start}…"),
        _ => name.to_owned(),
    }
}
