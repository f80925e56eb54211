//! Applies a schema's rules to values, and collects every error.

use serde_json::Value;
use url::Url;

use super::coerce;
use super::field_error::{Fault, FieldError, JsonType};
use super::rule::{Bounds, Field, Format, Kind, Rule};
use crate::http::body::{self, Fields, MAX_BYTES, MAX_FIELDS};
use crate::types::email_address::EmailAddress;

pub struct Validator {
    typed: bool,
    keep_undeclared: bool,
    path: Vec<String>,
    /// The size of the defaults added so far. Every row of a list can add defaults, so no more are added once the
    /// record is certain to be too large.
    default_bytes: usize,
    pub errors: Vec<FieldError>,
    /// Dotted names of the undeclared members removed from declared objects.
    pub dropped: Vec<String>,
}

impl Validator {
    pub fn new(typed: bool, keep_undeclared: bool) -> Self {
        let (path, errors, dropped) = Default::default();
        Self { typed, keep_undeclared, path, default_bytes: 0, errors, dropped }
    }

    /// The value to store for a field, if any. An invalid value is reported in `errors` and still returned.
    pub fn check(&mut self, key: &str, rule: &Rule, sent: Option<Value>) -> Option<Value> {
        self.path.push(key.to_owned());
        let value = match sent {
            Some(value) if !self.is_unanswered(&value) => Some(self.answered(rule, value)),
            blank => self.unanswered(rule, blank.is_some()),
        };
        self.path.pop();
        value
    }

    /// An empty list or object is deliberate in JSON. In a form encoding it means that the inputs were left empty.
    fn is_unanswered(&self, value: &Value) -> bool {
        !(self.typed && (value.is_array() || value.is_object())) && body::is_blank(value)
    }

    fn unanswered(&mut self, rule: &Rule, was_sent: bool) -> Option<Value> {
        // Browsers send nothing for an unticked box, so a missing value is false, whatever the default.
        let is_unticked = !self.typed && matches!(rule.kind, Kind::Boolean | Kind::Checkbox);
        let value = if is_unticked { Some(&Value::Bool(false)) } else { rule.default.as_ref() };

        if rule.required && value.is_none_or(|value| is_empty(rule, value)) {
            self.report(Fault::Required { expected: json_type(&rule.kind), was_sent });
        }
        let value = value.filter(|_| self.default_bytes <= MAX_BYTES)?;
        self.default_bytes += body::stored_size(value);
        Some(value.clone())
    }

    fn answered(&mut self, rule: &Rule, value: Value) -> Value {
        let mut value = if self.typed { value } else { coerce::from_text(&rule.kind, value) };
        let expected = json_type(&rule.kind);
        if rule.required && is_empty(rule, &value) {
            self.report(Fault::Required { expected, was_sent: true });
            return value;
        }

        match (&rule.kind, &mut value) {
            (Kind::Text { format, pattern }, Value::String(text)) => {
                // Browsers count a line break as one character, then send two.
                let length = text.chars().count() - text.matches("\r\n").count();
                self.bounded(rule.bounds, length as f64, expected);
                self.formatted(*format, text);
                if pattern.as_ref().is_some_and(|pattern| !pattern.is_match(text)) {
                    self.report(Fault::Pattern);
                }
            }
            (Kind::Number { whole }, Value::Number(number)) => {
                let number = number.as_f64().unwrap_or_default();
                if *whole && number.fract() != 0.0 {
                    self.report(Fault::Fraction);
                }
                self.bounded(rule.bounds, number, expected);
            }
            (Kind::List(item_rule), Value::Array(items)) => {
                self.bounded(rule.bounds, items.len() as f64, expected);
                if let Some(item_rule) = item_rule {
                    self.items(item_rule, items);
                }
            }
            (Kind::Object(Some(fields)), Value::Object(members)) => self.members(fields, members),
            (Kind::Object(None), Value::Object(_))
            | (Kind::Boolean | Kind::Checkbox, Value::Bool(_))
            | (Kind::Any, _) => {}
            (_, wrong) => {
                self.report(Fault::WrongType { expected, received: JsonType::of(wrong) });
                return value;
            }
        }

        if !rule.options.is_empty() && !rule.options.contains(&body::text(&value)) {
            self.report(Fault::NotAnOption);
        }
        value
    }

    fn bounded(&mut self, bounds: Bounds, measure: f64, of: JsonType) {
        if let Some(min) = bounds.min.filter(|&min| measure < min) {
            self.report(Fault::TooSmall { of, min });
        }
        if let Some(max) = bounds.max.filter(|&max| measure > max) {
            self.report(Fault::TooBig { of, max });
        }
    }

    fn formatted(&mut self, format: Option<Format>, text: &str) {
        match format {
            Some(Format::Email) if EmailAddress::parse(text).is_err() => self.report(Fault::Email),
            Some(Format::Url) if !is_web_url(text.trim()) => self.report(Fault::Url),
            _ => {}
        }
    }

    fn items(&mut self, rule: &Rule, items: &mut [Value]) {
        for (index, item) in items.iter_mut().enumerate() {
            self.path.push(index.to_string());
            *item = self.answered(rule, item.take());
            self.path.pop();
        }
    }

    fn members(&mut self, fields: &[Field], members: &mut Fields) {
        if !self.keep_undeclared {
            members.retain(|name, _| {
                let is_declared = fields.iter().any(|field| field.key == *name);
                if !is_declared {
                    self.dropped.push(format!("{}.{name}", self.path.join(".")));
                }
                is_declared
            });
        }
        for Field { key, rule } in fields {
            match self.check(key, rule, members.get_mut(key).map(Value::take)) {
                Some(value) => members.insert(key.clone(), value),
                None => members.shift_remove(key),
            };
        }
    }

    fn report(&mut self, fault: Fault) {
        // Every row of a list can add errors, so their number is capped.
        if self.errors.len() < MAX_FIELDS {
            self.errors.push(FieldError::new(self.path.clone(), fault));
        }
    }
}

/// Whether a value of the right type still leaves a required field unanswered.
fn is_empty(rule: &Rule, value: &Value) -> bool {
    match (&rule.kind, value) {
        (Kind::Checkbox, Value::Bool(ticked)) => !ticked,
        (Kind::List(_), Value::Array(items)) => items.is_empty(),
        _ => false,
    }
}

/// Owners click these URLs, so `javascript:` and other schemes are rejected.
fn is_web_url(text: &str) -> bool {
    !text.contains(char::is_whitespace) && Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

fn json_type(kind: &Kind) -> JsonType {
    match kind {
        Kind::Text { .. } | Kind::Any => JsonType::String,
        Kind::Number { .. } => JsonType::Number,
        Kind::Boolean | Kind::Checkbox => JsonType::Boolean,
        Kind::Object(_) => JsonType::Object,
        Kind::List(_) => JsonType::Array,
    }
}
