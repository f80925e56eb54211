//! The standard fields of a submission, read out of its data on demand.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::path::{self, Path};
use crate::domain::forms::checkbox;
use crate::domain::forms::field_names::{self, EMAIL};
use crate::http::body::{self, Fields};
use crate::types::email_address::EmailAddress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardField {
    Email,
    Name,
    FirstName,
    LastName,
    Phone,
    Company,
    /// `message`, then `notes`.
    Message,
    IsSubscribed,
    OptInSource,
}

impl StandardField {
    pub fn key(self) -> &'static str {
        match self {
            Self::Email => EMAIL,
            Self::Name => "name",
            Self::FirstName => "first_name",
            Self::LastName => "last_name",
            Self::Phone => "phone",
            Self::Company => "company",
            Self::Message => "message",
            Self::IsSubscribed => "is_subscribed",
            Self::OptInSource => "opt_in_source",
        }
    }
}

/// Where in a submission's data each standard field is, as in `{"email": ["E-mail"]}`.
///
/// The paths are stored with the submission, so the visitor's text is stored only once and a later change to the form
/// does not change what the submission meant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StandardFields(BTreeMap<String, Path>);

impl StandardFields {
    pub(super) fn new(paths: BTreeMap<String, Path>) -> Self {
        Self(paths)
    }

    pub fn path(&self, key: &str) -> Option<&Path> {
        self.0.get(key)
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.values()
    }

    /// The standard field that the value at `path` became.
    pub fn key_at(&self, path: &[String]) -> Option<&str> {
        self.0.iter().find(|(_, own)| *own == path).map(|(key, _)| key.as_str())
    }

    /// Maps each standard field to the name of the input that it came from, in the spelling that `field_map` accepts.
    pub fn mapping(&self) -> BTreeMap<String, String> {
        self.0.iter().map(|(key, path)| (key.clone(), path::name(path))).collect()
    }

    /// Whether this standard field came from the top-level field `name`.
    pub fn is_at(&self, role: StandardField, name: &str) -> bool {
        self.path(role.key()).is_some_and(|path| *path == [name])
    }

    fn value<'a>(&self, data: &'a Fields, key: &str) -> Option<&'a Value> {
        path::get(data, self.path(key)?).filter(|value| !body::is_blank(value))
    }

    /// `None` when blank. A message is kept exactly; the others are trimmed.
    pub fn text(&self, data: &Fields, role: StandardField) -> Option<String> {
        let text = |key| self.value(data, key).map(|value| body::text(body::sole(value)));
        if role != StandardField::Message {
            return text(role.key()).map(|text| text.trim().to_owned());
        }
        match (text(role.key()), text("notes")) {
            (Some(message), Some(notes)) if message != notes => Some(format!("{message}\n\n{notes}")),
            (message, notes) => message.or(notes),
        }
    }

    pub fn email(&self, data: &Fields) -> Option<EmailAddress> {
        EmailAddress::parse(body::sole(self.value(data, EMAIL)?).as_str()?).ok()
    }

    /// The first and last name. A part that was not sent in its own field is taken from `name`.
    pub fn names(&self, data: &Fields) -> (Option<String>, Option<String>) {
        let (first, last) = (self.text(data, StandardField::FirstName), self.text(data, StandardField::LastName));
        let Some(name) = self.text(data, StandardField::Name) else { return (first, last) };
        let words: Vec<_> = name.split_whitespace().collect();
        let join = |words: &[&str]| Some(words.join(" ")).filter(|text| !text.is_empty());

        match (first, last) {
            (None, None) => match words.split_first() {
                Some((first, rest)) => (join(&[first]), join(rest)),
                None => (None, None),
            },
            // When only the first or the last name was sent, `name` is either the full name or the missing part.
            (Some(first), None) => {
                let known: Vec<_> = first.split_whitespace().collect();
                let last = join(words.strip_prefix(&known[..]).unwrap_or(&words));
                (Some(first), last)
            }
            (None, Some(last)) => {
                let known: Vec<_> = last.split_whitespace().collect();
                (join(words.strip_suffix(&known[..]).unwrap_or(&words)), Some(last))
            }
            both => both,
        }
    }

    pub fn full_name(&self, data: &Fields) -> Option<String> {
        let has = |role: StandardField| self.value(data, role.key()).is_some();
        if has(StandardField::Name) && has(StandardField::FirstName) == has(StandardField::LastName) {
            return self.text(data, StandardField::Name);
        }
        match self.names(data) {
            (Some(first), Some(last)) => Some(format!("{first} {last}")),
            (first, last) => first.or(last),
        }
    }

    pub fn subscribes(&self, data: &Fields) -> bool {
        self.value(data, StandardField::IsSubscribed.key()).is_some_and(checkbox::is_consent)
    }

    /// The data without its standard fields.
    pub fn custom(&self, data: &Fields) -> Fields {
        let mut custom = data.clone();
        // Steeren's clients read `custom.company_name`, so that field is both standard and custom.
        for path in self.paths().filter(|path| **path != ["company_name"]) {
            path::remove(&mut custom, path);
        }
        custom.retain(|name, value| !body::is_blank(value) || field_names::standard_field(name).is_none());
        custom
    }
}
