//! The rules that both spellings of a schema are parsed into, and their public JSON form.

use regex_lite::Regex;
use serde_json::{Value, json};

use crate::http::body::Fields;

#[derive(Debug)]
pub struct Field {
    pub key: String,
    pub rule: Rule,
}

#[derive(Debug)]
pub struct Rule {
    pub(super) kind: Kind,
    pub(super) required: bool,
    pub(super) default: Option<Value>,
    /// Bounds on a text's length, a number's value or a list's item count.
    pub(super) bounds: Bounds,
    /// The values allowed; empty allows any.
    pub(super) options: Vec<String>,
    /// The rule as the owner wrote it, without any nested rules.
    pub(super) written: Fields,
}

#[derive(Debug)]
pub(super) enum Kind {
    Text {
        format: Option<Format>,
        pattern: Option<Regex>,
    },
    Number {
        whole: bool,
    },
    Boolean,
    /// A boolean for which `required` means ticked, as it does in HTML.
    Checkbox,
    Object(Option<Vec<Field>>),
    List(Option<Box<Rule>>),
    /// A type Postern does not know, which passes unchecked.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Email,
    Url,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Field {
    pub(super) fn public(&self) -> Value {
        let mut public = Fields::new();
        public.insert("key".into(), json!(self.key));
        public.insert("label".into(), json!(self.key));
        public.extend(self.rule.public());
        public.into()
    }
}

impl Rule {
    pub fn takes_text(&self) -> bool {
        matches!(self.kind, Kind::Text { .. } | Kind::Any)
    }

    pub fn is_checkbox(&self) -> bool {
        matches!(self.kind, Kind::Checkbox)
    }

    pub(super) fn is_email(&self) -> bool {
        matches!(self.kind, Kind::Text { format: Some(Format::Email), .. })
    }

    fn public(&self) -> Fields {
        let mut public = self.written.clone();
        if let Some(options) = public.shift_remove("enum") {
            public.insert("options".into(), options);
        }
        public.insert("type".into(), self.input_type().into());
        public.insert("required".into(), self.required.into());
        match &self.kind {
            Kind::Object(Some(fields)) => {
                public.insert("fields".into(), fields.iter().map(Field::public).collect());
            }
            Kind::List(Some(items)) if self.input_type() == "array" => {
                public.insert("items".into(), items.public().into());
            }
            _ => {}
        }
        public
    }

    /// The HTML input type. The array spelling uses input types, while the map spelling uses JSON types.
    fn input_type(&self) -> &str {
        match (self.written.get("type").and_then(Value::as_str), &self.kind) {
            (Some("boolean"), _) => "checkbox",
            (Some("integer"), _) => "number",
            (Some(written), _) if written != "string" => written,
            _ if !self.options.is_empty() => "select",
            (_, Kind::Text { format: Some(Format::Email), .. }) => "email",
            (_, Kind::Text { format: Some(Format::Url), .. }) => "url",
            _ => "text",
        }
    }
}
