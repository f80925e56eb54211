//! `multipart/form-data`. A text part is a field, a file's name is the value of its field, and an empty file input is
//! left out.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};
use multer::Multipart;
use percent_encoding::percent_decode;

use super::charset::{self, Charset, Decoder, RawField};
use super::{BodyError, header_parameters, limits};

/// A file uploaded in the body. The name and content type come from the sender.
#[derive(Clone, Debug, PartialEq)]
pub struct FilePart {
    pub field: String,
    pub name: String,
    pub content_type: String,
    pub content: Bytes,
}

pub(super) struct Parts {
    pub pairs: Vec<(String, String)>,
    pub files: Vec<FilePart>,
}

/// A file's position among the fields, its type and its content.
type RawFile = (usize, String, Bytes);

pub(super) fn parse(
    content_type: &str,
    bytes: &[u8],
    charset: Charset,
    decoder: &mut Decoder,
) -> Result<Parts, BodyError> {
    let boundary = header_parameters::parameter(content_type.as_bytes(), "boundary")
        .and_then(|boundary| String::from_utf8(boundary).ok())
        .filter(|boundary| !boundary.is_empty())
        .ok_or_else(|| malformed("its Content-Type has no boundary; with FormData, leave that header unset"))?;

    let stream = stream::iter([Ok::<_, Infallible>(Bytes::copy_from_slice(bytes))]);
    // The whole stream is in memory, so the parser never has to wait.
    let read = read_parts(Multipart::new(stream, boundary)).now_or_never();
    let (fields, files) = read.unwrap_or_else(|| Err(malformed("it ends early")))?;
    let file_bytes: usize = files.iter().map(|(.., content)| content.len()).sum();
    limits::check_wire_size(&bytes[file_bytes..])?;

    let pairs = decoder.fields(&fields, charset)?;
    let mut pairs: Vec<_> = pairs.into_iter().map(|(name, value)| (unescape_name(&name), value)).collect();
    let file = |(position, content_type, content): RawFile| {
        let (field, name) = &mut pairs[position];
        *name = super::file_name(&unescape_name(name));
        FilePart { field: field.clone(), name: name.clone(), content_type, content }
    };
    let files = files.into_iter().map(file).collect();
    Ok(Parts { pairs, files })
}

async fn read_parts(mut parts: Multipart<'_>) -> Result<(Vec<RawField>, Vec<RawFile>), BodyError> {
    let (mut fields, mut files) = (Vec::new(), Vec::new());
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        let header = |name| part.headers().get(name).map_or(&[][..], |value| value.as_bytes());
        let disposition = |name| header_parameters::parameter(header("content-disposition"), name);
        let name = disposition("name").ok_or_else(|| malformed("a part has no name"))?;
        let encoded_file_name = disposition("filename*").map(|value| extended_value(&value));

        if let Some(value) = encoded_file_name.or_else(|| disposition("filename")) {
            let content_type = String::from_utf8_lossy(header("content-type")).into_owned();
            let content = part.bytes().await.map_err(unreadable)?;
            if !content.is_empty() {
                files.push((fields.len(), content_type, content));
                fields.push(RawField { name, value, charset: None });
            }
        } else {
            let charset = charset::declared(header("content-type"))?;
            fields.push(RawField { name, value: part.bytes().await.map_err(unreadable)?.into(), charset });
        }
        limits::check_count(fields.len())?;
    }
    Ok((fields, files))
}

/// The text of an RFC 8187 value, such as `utf-8''r%C3%A9sum%C3%A9.pdf`.
fn extended_value(value: &[u8]) -> Vec<u8> {
    percent_decode(value.splitn(3, |&byte| byte == b'\'').last().unwrap_or_default()).collect()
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
