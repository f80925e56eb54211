//! Decides which sent field is meant by a standard or a declared name.

use serde_json::Value;

use super::field_guesser::{FieldGuesser, Paths};
use super::flatten::{self, Answer};
use super::path::{self, Path};
use super::{ExtractContext, ExtractOptions, StandardFields, value_shapes};
use crate::domain::forms::field_names::{self, EMAIL, MatchQuality};
use crate::domain::forms::schema::{Field, Schema};
use crate::http::body::{self, Fields};
use crate::types::email_address::EmailAddress;

/// Why a field might be a standard one, strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Mapped,
    Named(MatchQuality),
    Wrapped(MatchQuality),
    /// The schema types it as an address.
    Typed,
}

pub(super) struct FieldMatcher<'a> {
    schema: Option<&'a Schema>,
    /// Top-level objects that hold the form's fields.
    wrappers: Vec<String>,
    /// The sent fields that `field_map` names, each with the name that it maps to.
    mapped: Vec<(Path, &'a str)>,
    /// The fields that are never guessed at, such as those that hold files.
    excluded: Vec<Path>,
    own_addresses: &'a [EmailAddress],
}

impl<'a> FieldMatcher<'a> {
    pub fn new(data: &Fields, options: &ExtractOptions<'a>, context: &ExtractContext<'a>, excluded: Vec<Path>) -> Self {
        let (schema, own_addresses) = (options.schema, context.own_addresses);
        let mut matcher =
            Self { schema, wrappers: wrappers(data, schema), mapped: Vec::new(), excluded, own_addresses };
        matcher.mapped = (options.field_map.iter())
            .filter_map(|(sent, ours)| Some((matcher.locate(data, sent)?, ours.as_str())))
            .collect();
        matcher
    }

    /// Picks the best non-blank candidate for each standard field; on a tie, the first one sent. Standard fields
    /// without a candidate are guessed.
    pub fn roles(&self, data: &Fields) -> StandardFields {
        let mut candidates = self.candidates(data);
        candidates.sort_by_key(|(_, claim, _)| *claim);
        let guesser = self.guesser(data, &candidates);

        let mut paths = Paths::new();
        for (key, claim, path) in &candidates {
            let Some(value) = path::get(data, path).filter(|value| can_be(key, *claim, value)) else { continue };
            // Formspree's `_replyto` sometimes holds the name of the address field, and not an address.
            let is_outranked = *key == EMAIL
                && *claim == Claim::Named(MatchQuality::Alias)
                && EmailAddress::parse(&body::text(body::sole(value))).is_err()
                && guesser.named_email().is_some();
            if !is_outranked {
                paths.entry((*key).to_owned()).or_insert_with(|| path.clone());
            }
        }
        guesser.add_email(&mut paths, candidates.iter().any(|(key, ..)| *key == EMAIL));
        let answers = self.answers(data);
        let email = answers.iter().find(|answer| Some(&answer.path) == paths.get(EMAIL));
        guesser.add_others(&mut paths, email);
        StandardFields::new(paths)
    }

    /// The form's address field when it holds no valid address, and whether it was filled in.
    pub fn email_input(&self, data: &Fields) -> Option<(Path, bool)> {
        let candidates = self.candidates(data);
        let blank = candidates.iter().find(|(key, ..)| *key == EMAIL).map(|(.., path)| (path.clone(), false));
        self.guesser(data, &candidates).email_input().into_iter().chain(blank).max_by_key(|(_, filled)| *filled)
    }

    fn guesser<'d>(&'d self, data: &'d Fields, candidates: &[(&str, Claim, Path)]) -> FieldGuesser<'d> {
        let known = candidates.iter().map(|(.., path)| path);
        let known: Vec<_> = known.chain(self.mapped.iter().map(|(path, _)| path)).chain(&self.excluded).collect();
        let is_unknown = |answer: &Answer| known.iter().all(|path| !answer.path.starts_with(path));
        FieldGuesser::new(self.answers(data).into_iter().filter(is_unknown), self.schema.is_none(), self.own_addresses)
    }

    /// Without a schema, each value of a repeated name is an answer of its own, since pages often copy an input and
    /// leave its name as it was.
    fn answers<'d>(&self, data: &'d Fields) -> Vec<Answer<'d>> {
        let split = |answer: Answer<'d>| match body::sole(answer.value).as_array().filter(|_| self.schema.is_none()) {
            Some(items) => (items.iter().enumerate())
                .map(|(index, value)| {
                    let path = [&answer.path[..], &[index.to_string()]].concat();
                    Answer { path, value, names: answer.names.clone(), ..answer }
                })
                .collect(),
            None => vec![answer],
        };
        flatten::all(data).into_iter().flat_map(split).collect()
    }

    /// The path at which each declared field was sent or, for a missing field, the path for its default.
    pub fn declared<'s>(&self, data: &Fields, schema: &'s Schema) -> Vec<(&'s Field, Path)> {
        let is_answered = |path: &Path| path::get(data, path).is_some_and(|it| !body::is_blank(it));
        let by_name = |field: &'s Field| {
            let mut mapped = self.mapped.iter().filter(|(_, ours)| *ours == field.key);
            let path = (mapped.find(|(path, _)| is_answered(path)).map(|(path, _)| path.clone()))
                .or_else(|| self.locate(data, &field.key))
                .unwrap_or_else(|| vec![field.key.clone()]);
            (field, path)
        };
        let mut declared: Vec<_> = schema.fields().iter().map(by_name).collect();

        // A declared standard field may also arrive under any other of its names.
        let roles = self.roles(data);
        let email_key = schema.email_field().map(|field| &field.key);
        for index in 0..declared.len() {
            let (field, path) = &declared[index];
            let standard = match field_names::standard_field(&field.key) {
                _ if email_key == Some(&field.key) => Some(EMAIL),
                Some((key, quality)) if field.rule.takes_text() || quality <= MatchQuality::Respelled => Some(key),
                _ => None,
            };
            if let Some(found) = standard.and_then(|key| roles.path(key))
                && !is_answered(path)
                && declared.iter().all(|(_, taken)| !found.starts_with(taken))
            {
                declared[index].1 = found.clone();
            }
        }
        declared
    }

    /// The path to the value of the field with this name or label.
    fn locate(&self, data: &Fields, name: &str) -> Option<Path> {
        let in_wrapper = |wrapper: &String| {
            let inner = path::of_name(data.get(wrapper)?.as_object()?, name)?;
            Some([vec![wrapper.clone()], inner].concat())
        };
        let in_envelope = || {
            data.values().find(|value| value.is_object() || value.get(0).is_some_and(Value::is_object))?;
            let mut nested = flatten::all(data).into_iter().filter(|it| it.path.len() > 1 && it.is_top_level());
            nested.find(|answer| answer.names.contains(&name)).map(|answer| answer.path)
        };
        let in_wrappers = || self.wrappers.iter().find_map(in_wrapper).map(|path| to_value(data, path));
        path::of_name(data, name).or_else(in_wrappers).or_else(in_envelope)
    }

    fn candidates(&self, data: &Fields) -> Vec<(&'static str, Claim, Path)> {
        let mut found = Vec::new();
        for (name, value) in data {
            if let Some((key, quality)) = field_names::standard_field(name) {
                // Of several inputs that are all called `name`, the first is the name.
                let is_copied = self.schema.is_none() && key.ends_with("name") && body::sole(value).is_array();
                let path = [name.clone()].into_iter().chain(is_copied.then(|| "0".to_owned())).collect();
                found.push((key, Claim::Named(quality), path));
            }
            let is_wrapper = self.wrappers.contains(name);
            let is_split_name = matches!(field_names::standard_field(name), Some(("name", _)));
            for member in value.as_object().into_iter().flat_map(Fields::keys) {
                let meaning = match member.as_str() {
                    _ if is_wrapper => field_names::standard_field(member),
                    "first" if is_split_name => Some(("first_name", MatchQuality::Alias)),
                    "last" if is_split_name => Some(("last_name", MatchQuality::Alias)),
                    _ => None,
                };
                if let Some((key, quality)) = meaning {
                    found.push((key, Claim::Wrapped(quality), to_value(data, vec![name.clone(), member.clone()])));
                }
            }
        }
        let email_key = self.schema.and_then(Schema::email_field).map(|field| field.key.as_str());
        let typed = email_key.and_then(|key| self.locate(data, key));
        found.extend(typed.map(|path| (EMAIL, Claim::Typed, path)));

        // A mapped field means what the map says, and nothing else.
        found
            .retain(|(.., path)| self.mapped.iter().all(|(mapped, _)| mapped != path) && !self.excluded.contains(path));
        for (path, ours) in &self.mapped {
            match field_names::standard_field(ours) {
                Some((key, _)) => found.push((key, Claim::Mapped, path.clone())),
                None if email_key == Some(ours) => found.push((EMAIL, Claim::Typed, path.clone())),
                None => {}
            }
        }
        found
    }
}

/// Extends `path` to the answer, if it leads to an object that describes a field.
fn to_value(data: &Fields, mut path: Path) -> Path {
    path.extend(path::get(data, &path).and_then(flatten::value_key).map(str::to_owned));
    path
}

/// Whether `value` suits the standard field `key`. A checkbox named `mobile` is not a phone number, and an object named
/// `company` is not a company name. An object sent as the email address does match, so that validation rejects it.
fn can_be(key: &str, claim: Claim, value: &Value) -> bool {
    match (value, claim) {
        (Value::Bool(_), _) => key == "is_subscribed",
        (Value::Object(_), _) if key != EMAIL => false,
        (_, Claim::Named(quality) | Claim::Wrapped(quality)) if key == "phone" => {
            let (text, is_alias) = (body::text(value), quality > MatchQuality::Respelled);
            !body::is_blank(value) && !value_shapes::is_url(&text) && (!is_alias || value_shapes::digits(&text) > 0)
        }
        _ => !body::is_blank(value),
    }
}

fn wrappers(data: &Fields, schema: Option<&Schema>) -> Vec<String> {
    let objects = || data.iter().filter_map(|(name, value)| Some((name, value.as_object()?)));
    let known: Vec<_> = objects().filter(|(name, _)| field_names::is_wrapper(name)).collect();
    let has_standard_field =
        data.iter().any(|(name, value)| !value.is_object() && field_names::standard_field(name).is_some());
    if !known.is_empty() || has_standard_field {
        return known.into_iter().map(|(name, _)| name.clone()).collect();
    }

    // Frameworks wrap a form in its model's name, as in `booking[email]`. An unknown object counts as a wrapper only
    // when no other field could describe the visitor, since `friend[email]` is someone else.
    let mut with_email = objects().filter(|(name, members)| {
        name.len() <= field_names::MAX_NAME
            && members.keys().any(|member| matches!(field_names::standard_field(member), Some((EMAIL, _))))
    });
    match (with_email.next(), with_email.next()) {
        (Some((name, _)), None) if !schema.is_some_and(|it| it.declares(name)) => {
            vec![name.clone()]
        }
        _ => Vec::new(),
    }
}
