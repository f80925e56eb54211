//! Reads a schema in either spelling, and refuses one that would not do what its owner meant.

use regex_lite::{Regex, RegexBuilder};
use serde_json::Value;

use super::rule::{Bounds, Field, Format, Kind, Rule};
use super::validator::Validator;
use crate::http::body::{self, Fields, MAX_DEPTH, MAX_FIELDS};

/// Bounded because every submission loads the schema with its form.
const MAX_SCHEMA_BYTES: usize = 64 * 1024;
const MAX_KEY_BYTES: usize = 200;
/// Matching time is proportional to the text's length times the compiled pattern's size.
const MAX_COMPILED_PATTERN_BYTES: usize = 64 * 1024;

/// Keys that affect only how the form is rendered. Any key that starts with `x-` is treated the same way.
#[rustfmt::skip]
const PRESENTATION: &[&str] = &[
    "label", "title", "description", "placeholder", "help", "help_text", "helpText", "hint",
    "autocomplete", "rows", "step", "width", "id", "name",
];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSchema(String);

type Result<T> = std::result::Result<T, InvalidSchema>;

pub(super) fn schema(source: &Value) -> Result<Vec<Field>> {
    let root = SchemaPath::default();
    if body::stored_size(source) > MAX_SCHEMA_BYTES {
        return Err(root.fault(format!("it is larger than {} KB", MAX_SCHEMA_BYTES / 1024)));
    }
    let Value::Object(map) = source else {
        return Err(root.fault("it must be {\"fields\": [..]} or a map of name to rule"));
    };
    match map.get("fields").filter(|fields| fields.is_array()) {
        Some(array) => match map.keys().find(|key| *key != "fields" && !is_presentation(key)) {
            Some(key) => Err(root.fault(format!("`{key}` cannot stand beside a `fields` array"))),
            None => fields(array, &root),
        },
        None => fields(source, &root),
    }
}

fn is_presentation(key: &str) -> bool {
    PRESENTATION.contains(&key) || key.starts_with("x-")
}

/// Where in the schema a rule is.
#[derive(Clone, Default)]
struct SchemaPath<'a> {
    path: Vec<&'a str>,
    in_array_spelling: bool,
}

impl<'a> SchemaPath<'a> {
    fn enter(&self, key: &'a str, in_array_spelling: bool) -> Self {
        Self { path: [&self.path[..], &[key]].concat(), in_array_spelling }
    }

    fn fault(&self, fault: impl AsRef<str>) -> InvalidSchema {
        let fault = fault.as_ref();
        InvalidSchema(match self.path[..] {
            [] => format!("invalid schema: {fault}"),
            _ => format!("invalid schema field `{}`: {fault}", self.path.join(".")),
        })
    }
}

fn fields<'a>(source: &'a Value, parent: &SchemaPath<'a>) -> Result<Vec<Field>> {
    let keyed = |(index, rule): (usize, &'a Value)| match rule.get("key").and_then(Value::as_str) {
        Some(key) => Ok((key, rule)),
        None => Err(parent.fault(format!("field {} has no `key`", index + 1))),
    };
    let entries: Vec<(&str, &Value)> = match source {
        Value::Array(rules) => rules.iter().enumerate().map(keyed).collect::<Result<_>>()?,
        Value::Object(rules) => rules.iter().map(|(key, rule)| (key.as_str(), rule)).collect(),
        _ => return Err(parent.fault("its fields must be an array or a map of name to rule")),
    };
    if entries.len() > MAX_FIELDS {
        return Err(parent.fault(format!("it has more than {MAX_FIELDS} fields")));
    }

    let mut fields: Vec<Field> = Vec::new();
    for (key, written) in entries {
        let location = parent.enter(key, source.is_array());
        if key.trim().is_empty() || key.len() > MAX_KEY_BYTES {
            return Err(location.fault(format!("a key must be 1 to {MAX_KEY_BYTES} bytes long")));
        }
        if fields.iter().any(|field| field.key == key) {
            return Err(location.fault("it is declared twice"));
        }
        fields.push(Field { key: key.to_owned(), rule: rule(written, location)? });
    }
    Ok(fields)
}

fn rule<'a>(source: &'a Value, location: SchemaPath<'a>) -> Result<Rule> {
    if location.path.len() > MAX_DEPTH {
        return Err(location.fault(format!("it is nested more than {MAX_DEPTH} deep")));
    }
    let Value::Object(written) = source else {
        return Err(location.fault("a rule must be an object, like {\"type\": \"string\"}"));
    };
    RuleReader { written, location, known: vec!["key"] }.read()
}

/// Parses one rule. It records each key that it reads, so that unknown keys can be rejected: a misspelt `requierd` must
/// not silently mean optional.
struct RuleReader<'a> {
    written: &'a Fields,
    location: SchemaPath<'a>,
    known: Vec<&'static str>,
}

impl<'a> RuleReader<'a> {
    fn read(mut self) -> Result<Rule> {
        let type_name = self.get(&["type"], "a string", Value::as_str)?.unwrap_or("text");
        let mut kind = self.kind(type_name)?;
        let mut options = match kind {
            Kind::Text { .. } | Kind::Number { .. } | Kind::Checkbox => self.options()?,
            _ => Vec::new(),
        };
        if type_name == "select" && options.is_empty() {
            return Err(self.location.fault("a select needs `options`"));
        }
        let is_group = type_name == "checkbox" && !options.is_empty();
        if is_group || (type_name == "select" && self.flag("multiple")?) {
            kind = Kind::List(Some(Box::new(choice(std::mem::take(&mut options)))));
        }

        let mut written = self.written.clone();
        written.retain(|key, _| !["properties", "fields", "items"].contains(&key.as_str()));
        let mut rule = Rule {
            required: self.flag("required")?,
            bounds: self.bounds(&kind)?,
            default: None,
            kind,
            options,
            written,
        };
        rule.default = self.default(&rule)?;

        let is_known = |key: &str| self.known.contains(&key) || is_presentation(key);
        match self.written.keys().find(|key| !is_known(key)) {
            Some(key) => Err(self.location.fault(format!("`{key}` is not a rule of type {type_name}"))),
            None => Ok(rule),
        }
    }

    fn kind(&mut self, type_name: &str) -> Result<Kind> {
        Ok(match type_name {
            "string" | "text" | "textarea" | "phone" | "select" | "email" | "url" => {
                Kind::Text { format: self.format(type_name)?, pattern: self.pattern()? }
            }
            "number" => Kind::Number { whole: false },
            "integer" => Kind::Number { whole: true },
            "boolean" => Kind::Boolean,
            "checkbox" => Kind::Checkbox,
            "object" => {
                let members = self.get(&["properties", "fields"], "", Some)?;
                Kind::Object(members.map(|members| fields(members, &self.location)).transpose()?)
            }
            "array" => {
                let location = self.location.enter("items", self.location.in_array_spelling);
                let items = self.get(&["items"], "", Some)?;
                Kind::List(items.map(|items| rule(items, location).map(Box::new)).transpose()?)
            }
            // The value is the name of a file, or a list of names.
            "file" => {
                self.known.extend(["options", "multiple", "min", "max", "accept"]);
                Kind::Any
            }
            // The array spelling's types are HTML input types, an open set (`date`, `radio`, `range`). Their attributes
            // are only for rendering and are not checked.
            _ if self.location.in_array_spelling => {
                self.known.extend(["options", "multiple", "min", "max"]);
                Kind::Any
            }
            _ => {
                return Err(self.location.fault(format!(
                    "`{type_name}` is not a type; use string, number, integer, boolean, object, \
                     array, text, textarea, email, url, phone, select, checkbox or file"
                )));
            }
        })
    }

    fn format(&mut self, type_name: &str) -> Result<Option<Format>> {
        let named = |name: &str| match name {
            "email" => Some(Format::Email),
            "url" | "uri" => Some(Format::Url),
            _ => None,
        };
        let formats = [
            named(type_name),
            self.get(&["format"], "email or url", |format| named(format.as_str()?))?,
            self.flag("email")?.then_some(Format::Email),
            self.flag("url")?.then_some(Format::Url),
        ];
        if formats.contains(&Some(Format::Email)) && formats.contains(&Some(Format::Url)) {
            return Err(self.location.fault("it cannot be both an email and a url"));
        }
        Ok(formats.into_iter().flatten().next())
    }

    fn pattern(&mut self) -> Result<Option<Regex>> {
        let pattern = self.get(&["pattern"], "a string", Value::as_str)?;
        let compile = |pattern| {
            RegexBuilder::new(pattern)
                .size_limit(MAX_COMPILED_PATTERN_BYTES)
                .build()
                .map_err(|error| self.location.fault(format!("`pattern` cannot be used: {error}")))
        };
        pattern.map(compile).transpose()
    }

    fn options(&mut self) -> Result<Vec<String>> {
        let value = |option: &Value| {
            let value = option.get("value").unwrap_or(option);
            (value.is_string() || value.is_number()).then(|| body::text(value))
        };
        let values = |options: &Value| options.as_array().filter(|list| !list.is_empty())?.iter().map(value).collect();
        let expected = "a non-empty list of strings or of {label, value} objects";
        Ok(self.get(&["options", "enum"], expected, values)?.unwrap_or_default())
    }

    fn bounds(&mut self, kind: &Kind) -> Result<Bounds> {
        let (min, max): (&[_], &[_]) = match kind {
            Kind::Text { .. } => (&["min", "minLength", "min_length"], &["max", "maxLength", "max_length"]),
            Kind::List(_) => (&["min", "minItems", "minLength"], &["max", "maxItems", "maxLength"]),
            Kind::Number { .. } => (&["min", "minimum"], &["max", "maximum"]),
            _ => return Ok(Bounds::default()),
        };
        let mut bound = |keys| match kind {
            Kind::Number { .. } => self.get(keys, "a number", Value::as_f64),
            _ => self.get(keys, "a whole number, 0 or more", |it| it.as_u64().and(it.as_f64())),
        };
        match (bound(min)?, bound(max)?) {
            (Some(min), Some(max)) if min > max => {
                Err(self.location.fault(format!("its minimum, {min}, is above its maximum, {max}")))
            }
            (min, max) => Ok(Bounds { min, max }),
        }
    }

    fn default(&mut self, rule: &Rule) -> Result<Option<Value>> {
        let Some(default) = self.get(&["default"], "", Some)? else { return Ok(None) };
        // A required box that starts unticked, or a text that starts empty, is not a mistake.
        let is_unanswered = body::is_blank(default) || *default == false;
        let mut validator = Validator::new(true, true);
        let default = validator.check("`default`", rule, Some(default.clone()));
        match validator.errors.iter().find(|error| !(is_unanswered && error.code == "required")) {
            Some(error) => Err(self.location.fault(&error.message)),
            None => Ok(default),
        }
    }

    fn flag(&mut self, key: &'static str) -> Result<bool> {
        Ok(self.get(&[key], "true or false", Value::as_bool)?.unwrap_or(false))
    }

    fn get<T>(
        &mut self,
        spellings: &[&'static str],
        expected: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        self.known.extend(spellings);
        let mut given =
            spellings.iter().filter_map(|key| Some((key, self.written.get(*key).filter(|it| !it.is_null())?)));
        let Some((key, value)) = given.next() else { return Ok(None) };
        if let Some((other, _)) = given.find(|(_, other)| *other != value) {
            return Err(self.location.fault(format!("`{key}` and `{other}` disagree")));
        }
        read(value).map(Some).ok_or_else(|| self.location.fault(format!("`{key}` must be {expected}")))
    }
}

/// The rule for each answer to a multiple select or a group of checkboxes.
fn choice(options: Vec<String>) -> Rule {
    Rule {
        kind: Kind::Text { format: None, pattern: None },
        required: false,
        default: None,
        bounds: Bounds::default(),
        options,
        written: Fields::new(),
    }
}
