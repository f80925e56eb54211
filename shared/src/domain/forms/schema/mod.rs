//! A form's schema: the fields it declares and what each must hold.
//!
//! Owners write either `{"fields": [{"key": .., ..}]}` (Steeren's spelling) or a map of name to rule (Formonger's).
//! Both are parsed into the same rules, which `Validator` applies.

mod coerce;
mod field_error;
mod parse;
mod rule;
mod validator;

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

pub use field_error::FieldError;
pub use parse::InvalidSchema;
pub(super) use rule::Field;
pub(super) use validator::Validator;

use super::field_names;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub struct Schema {
    /// The schema as the owner wrote it. The API returns this unchanged.
    source: Arc<Value>,
    fields: Arc<[Field]>,
}

impl Schema {
    /// Whether every valid submission has an address.
    pub fn requires_email(&self) -> bool {
        self.email_field().is_some_and(|field| field.rule.required)
    }

    /// The fields that a page needs to render the form, always in the array spelling.
    pub fn public_fields(&self) -> Vec<Value> {
        self.fields.iter().map(Field::public).collect()
    }

    /// The keys of the fields whose type is `file`.
    pub fn file_fields(&self) -> impl Iterator<Item = &str> {
        let is_file = |field: &&Field| field.rule.written.get("type").is_some_and(|name| name == "file");
        self.fields.iter().filter(is_file).map(|field| field.key.as_str())
    }

    pub(super) fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(super) fn declares(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.key == name)
    }

    /// The field for the visitor's email address: a field with an email name or, failing that, with an email type.
    pub(super) fn email_field(&self) -> Option<&Field> {
        let texts = || self.fields.iter().filter(|field| field.rule.takes_text());
        let named = texts().filter_map(|field| match field_names::standard_field(&field.key)? {
            (field_names::EMAIL, quality) => Some((quality, field)),
            _ => None,
        });
        named
            .min_by_key(|(quality, _)| *quality)
            .map(|(_, field)| field)
            .or_else(|| texts().filter(|field| field.rule.is_email()).min_by_key(|field| !field.rule.required))
    }
}

impl TryFrom<Value> for Schema {
    type Error = InvalidSchema;

    fn try_from(source: Value) -> Result<Self, InvalidSchema> {
        Ok(Self { fields: parse::schema(&source)?.into(), source: source.into() })
    }
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Serialize for Schema {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::serialize(&self.source, serializer)
    }
}

impl JsonSchema for Schema {
    fn schema_name() -> Cow<'static, str> {
        "FormSchema".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> schemars::Schema {
        json_schema!({
            "type": "object",
            "description": "Either `{fields: [{key, label, type, ..}]}` or a map of name to rule.",
            "additionalProperties": true,
        })
    }
}
