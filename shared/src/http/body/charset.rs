//! Bytes to text: which character set applies, and what to assume when nothing says.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::{BodyError, excerpt, header_parameters};

/// The character set a sender named, if any.
pub(super) type Charset = Option<&'static Encoding>;

/// A flat field whose character set may not be known until the whole body has been seen.
pub(super) struct RawField {
    pub name: Vec<u8>,
    pub value: Vec<u8>,
    /// A multipart part can name a character set for its own value.
    pub charset: Charset,
}

/// The `charset=` parameter of a `Content-Type`.
pub(super) fn declared(content_type: &[u8]) -> Result<Charset, BodyError> {
    let Some(label) = header_parameters::parameter(content_type, "charset").filter(|it| !it.is_empty()) else {
        return Ok(None);
    };
    Encoding::for_label_no_replacement(&label).map(Some).ok_or_else(|| {
        let label = excerpt(&String::from_utf8_lossy(&label));
        BodyError::UnsupportedType(format!("the charset `{label}` is not supported"))
    })
}

/// Browsers fill a hidden `_charset_` input with the name of the character set they used.
pub(super) fn announced(fields: &[RawField]) -> Charset {
    let field = fields.iter().find(|field| field.name.eq_ignore_ascii_case(b"_charset_"))?;
    Encoding::for_label_no_replacement(&field.value).map(Encoding::output_encoding)
}

/// `None` when the bytes are not valid in the character set that was named.
pub(super) fn decode(bytes: &[u8], charset: Charset) -> Option<Cow<'_, str>> {
    match (charset, str::from_utf8(bytes)) {
        (Some(charset), _) => charset.decode_without_bom_handling_and_without_replacement(bytes),
        (None, Ok(text)) => Some(text.into()),
        (None, Err(_)) if is_mostly_utf8(bytes) => {
            Some(bytes.utf8_chunks().map(|chunk| chunk.valid().to_owned() + &legacy(chunk.invalid())).collect())
        }
        (None, Err(_)) => Some(legacy(bytes)),
    }
}

/// Decodes as Windows-1252, which browsers use for a page that declares no character set. Every byte is valid in it.
fn legacy(bytes: &[u8]) -> Cow<'_, str> {
    WINDOWS_1252.decode_without_bom_handling(bytes).0
}

/// Whether valid non-ASCII characters outnumber invalid sequences, so that one stray byte does not garble every
/// accented letter. Windows-1252 text such as `ß“` can be valid UTF-8 by chance, but rarely is.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let accents = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii());
    accents.count() > bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

/// The character set that a byte-order mark names, or else the declared one, and the bytes after the mark.
pub(super) fn marked(bytes: &[u8], declared: Charset) -> (Charset, &[u8]) {
    Encoding::for_bom(bytes).map_or((declared, bytes), |(charset, length)| (Some(charset), &bytes[length..]))
}

/// Decodes the text of one body, and remembers the character set if it had to be guessed.
pub(super) struct Decoder<'a> {
    country: Option<&'a str>,
    guessed: Charset,
}

impl<'a> Decoder<'a> {
    pub fn new(country: Option<&'a str>) -> Self {
        // The detector panics on anything but lower-case ASCII.
        Self { country: country.filter(|code| code.bytes().all(|byte| byte.is_ascii_lowercase())), guessed: None }
    }

    pub fn guessed_name(&self) -> Option<&'static str> {
        self.guessed.map(Encoding::name)
    }

    /// Decodes a whole body as a single string.
    pub fn whole<'b>(&mut self, bytes: &'b [u8], charset: Charset) -> Result<Cow<'b, str>, BodyError> {
        if charset.is_none() {
            self.guess(&[bytes]);
        }
        self.decode(bytes, charset).ok_or_else(|| invalid("the body", charset))
    }

    pub fn fields(&mut self, fields: &[RawField], declared: Charset) -> Result<Vec<(String, String)>, BodyError> {
        let charset = declared.map(Encoding::output_encoding).or_else(|| announced(fields));
        if charset.is_none() {
            let values = fields.iter().filter(|field| field.charset.is_none()).map(|field| &field.value[..]);
            self.guess(&fields.iter().map(|field| &field.name[..]).chain(values).collect::<Vec<_>>());
        }
        let decode_field = |field: &RawField| {
            let name = self.decode(&field.name, charset).ok_or_else(|| invalid("a field name", charset))?;
            let charset = field.charset.or(charset);
            let value =
                self.decode(&field.value, charset).ok_or_else(|| invalid(&format!("`{}`", excerpt(&name)), charset))?;
            Ok((name.into_owned(), value.into_owned()))
        };
        fields.iter().map(decode_field).collect()
    }

    /// A page has one character set, so the guess is made from all of its texts together.
    fn guess(&mut self, texts: &[&[u8]]) {
        if texts.iter().all(|text| str::from_utf8(text).is_ok()) {
            return;
        }
        let all = texts.join(&b' ');
        self.guessed = Some(if is_mostly_utf8(&all) {
            UTF_8
        } else {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&all, true);
            detector.guess(self.country.map(str::as_bytes), Utf8Detection::Deny)
        });
    }

    /// Under a guess of Windows-1252, a field that is valid UTF-8 is still read as UTF-8.
    fn decode<'b>(&self, bytes: &'b [u8], named: Charset) -> Option<Cow<'b, str>> {
        let guessed = self.guessed.filter(|&guessed| named.is_none() && guessed != WINDOWS_1252);
        guessed.and_then(|guessed| decode(bytes, Some(guessed))).or_else(|| decode(bytes, named))
    }
}

pub(super) fn invalid(what: &str, charset: Charset) -> BodyError {
    let charset = charset.map_or("text", Encoding::name);
    BodyError::Malformed(format!("{what} is not valid {charset}, the charset it was sent as"))
}
