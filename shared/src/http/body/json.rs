//! Parses JSON bodies. By default `serde_json` keeps only the last of two equal keys and rounds long integers. This
//! parser rejects duplicate keys, keeps long integers as strings, and checks the limits as it reads.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::charset::{self, Charset, Decoder};
use super::{BodyError, Fields, excerpt, limits, nesting};

/// Form encoders escape `{` and `[`, so a body that opens with one is meant as JSON.
pub(super) fn is_likely(bytes: &[u8]) -> bool {
    // In UTF-16, half of each ASCII character is a zero.
    let first = charset::marked(bytes, None).1.iter().find(|&&byte| byte != 0 && !byte.is_ascii_whitespace());
    matches!(first, Some(b'{' | b'['))
}

pub(super) fn parse(bytes: &[u8], charset: Charset, decoder: &mut Decoder) -> Result<Fields, BodyError> {
    limits::check_wire_size(bytes)?;
    let (charset, bytes) = charset::marked(bytes, charset);
    let text = decoder.whole(bytes, charset)?;

    match read(&quote_long_integers(&text))? {
        Value::Object(fields) => Ok(fields),
        Value::Array(items) if items.len() > 1 && items.iter().all(is_named_value) => from_list(items),
        // Zapier's "wrap request in array" option.
        Value::Array(items) => match <[Value; 1]>::try_from(items) {
            Ok([Value::Object(fields)]) => Ok(fields),
            Ok(_) => Err(not_an_object()),
            Err(items) => Err(BodyError::Malformed(format!(
                "the body is an array of {} items; send one submission per request",
                items.len()
            ))),
        },
        _ => Err(not_an_object()),
    }
}

/// Reads a list of named values. The output of jQuery's `serializeArray` is read as the form that it describes. A form
/// builder's list has more properties per field, so it is kept whole under `fields`.
fn from_list(items: Vec<Value>) -> Result<Fields, BodyError> {
    let input = |item: &Value| {
        let pair = item["name"]
            .as_str()
            .zip(item["value"].as_str())
            .filter(|_| item.as_object().is_some_and(|it| it.len() == 2));
        pair.map(|(name, value)| (name.to_owned(), value.to_owned()))
    };
    match items.iter().map(input).collect() {
        Some(inputs) => nesting::nest(inputs),
        None => Ok(Fields::from_iter([("fields".to_owned(), items.into())])),
    }
}

fn is_named_value(item: &Value) -> bool {
    item.get("value").is_some() && ["name", "label", "key", "title"].iter().any(|key| item[key].is_string())
}

fn not_an_object() -> BodyError {
    BodyError::Malformed("the body must be a JSON object of fields".into())
}

fn read(text: &str) -> Result<Value, BodyError> {
    let mut progress = Progress::default();
    let mut deserializer = serde_json::Deserializer::from_str(text);
    // A wrapping array is not a level of nesting.
    let depth = if text.trim_start().starts_with('[') { 0 } else { 1 };
    Reader { progress: &mut progress, depth }
        .deserialize(&mut deserializer)
        .and_then(|value| deserializer.end().map(|()| value))
        .map_err(|error| {
            let syntax = || BodyError::Malformed(format!("the body is not valid JSON: {error}"));
            progress.refusal.unwrap_or_else(syntax)
        })
}

/// Turns integers that do not fit 64 bits into strings, which keeps every digit of a long reference number. This must
/// happen before parsing, because a serde `Visitor` receives such a number already rounded.
fn quote_long_integers(text: &str) -> Cow<'_, str> {
    let is_numeric = |byte: &u8| matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.' | b'e' | b'E');
    let bytes = text.as_bytes();
    let mut quoted = String::new();
    let (mut at, mut copied, mut in_string) = (0, 0, false);

    while let Some(byte) = bytes.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => at += 1,
            b'0'..=b'9' | b'-' if !in_string => {
                at += bytes[at..].iter().take_while(|byte| is_numeric(byte)).count();
                if is_long_integer(&text[start..at]) {
                    quoted.extend([&text[copied..start], "\"", &text[start..at], "\""]);
                    copied = at;
                }
            }
            _ => {}
        }
    }
    if copied == 0 { text.into() } else { (quoted + &text[copied..]).into() }
}

fn is_long_integer(number: &str) -> bool {
    let digits = number.strip_prefix('-').unwrap_or(number);
    !digits.is_empty()
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && number.parse::<i64>().is_err()
        && number.parse::<u64>().is_err()
}

#[derive(Default)]
struct Progress {
    values: usize,
    /// Serde's errors carry only text, so the typed error is kept here.
    refusal: Option<BodyError>,
}

impl Progress {
    fn check<E: de::Error>(&mut self, outcome: Result<(), BodyError>) -> Result<(), E> {
        outcome.map_err(|refusal| E::custom(self.refusal.insert(refusal)))
    }
}

/// Reads one value. If that is a list or an object, its members are at level `depth`.
struct Reader<'a> {
    progress: &'a mut Progress,
    depth: usize,
}

impl Reader<'_> {
    fn member(&mut self) -> Reader<'_> {
        Reader { progress: self.progress, depth: self.depth + 1 }
    }

    fn count<E: de::Error>(self, value: impl Into<Value>) -> Result<Value, E> {
        self.progress.values += 1;
        self.progress.check(limits::check_count(self.progress.values))?;
        Ok(value.into())
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        self.count(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Value, E> {
        self.count(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Value, E> {
        self.count(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        self.count(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        self.count(value)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.progress.check(limits::check_size(value.len()))?;
        self.count(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut access: A) -> Result<Value, A::Error> {
        self.progress.check(limits::check_depth(self.depth))?;
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self.member())? {
            items.push(item);
        }
        if items.is_empty() { self.count(items) } else { Ok(items.into()) }
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut access: A) -> Result<Value, A::Error> {
        self.progress.check(limits::check_depth(self.depth))?;
        let mut fields = Fields::new();
        while let Some(key) = access.next_key::<String>()? {
            if fields.contains_key(&key) {
                let cause = format!("the JSON key `{}` appears twice", excerpt(&key));
                self.progress.check(Err(BodyError::Malformed(cause)))?;
            }
            fields.insert(key, access.next_value_seed(self.member())?);
        }
        if fields.is_empty() { self.count(fields) } else { Ok(fields.into()) }
    }
}
