//! Turns a parsed body into what is stored: sets aside honeypots and control fields, applies the
//! schema, and finds the standard fields.

mod control_fields;
mod field_guesser;
mod field_matcher;
pub mod flatten;
pub mod path;
mod standard_fields;
pub mod value_shapes;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde_json::Value;

pub use control_fields::ControlFields;
pub use standard_fields::{StandardField, StandardFields};

use self::field_matcher::FieldMatcher;
use self::path::Path;
use super::checkbox;
use super::field_names::{self, EMAIL};
use super::schema::{Field, FieldError, Schema, Validator};
use crate::http::body::{self, Body, Fields, MAX_BYTES};
use crate::types::email_address::EmailAddress;

/// With names cut to about 100 bytes, this bounds what `dropped_fields` adds to a record.
pub const MAX_DROPPED_NAMES: usize = 100;

/// The form settings that control how fields are extracted from a body.
#[derive(Clone, Copy, Debug)]
pub struct ExtractOptions<'a> {
    pub schema: Option<&'a Schema>,
    /// Maps a field's name as sent to its standard or declared name.
    pub field_map: &'a BTreeMap<String, String>,
    pub honeypot_fields: &'a [String],
    pub keep_undeclared: bool,
}

impl ExtractOptions<'_> {
    /// Whether the input with this name is the subscribe box.
    pub fn is_consent(&self, name: &str) -> bool {
        let ours = [name, &format!("{name}[]")].iter().find_map(|name| self.field_map.get(*name));
        matches!(field_names::standard_field(ours.map_or(name, String::as_str)), Some(("is_subscribed", _)))
    }

    /// The active honeypots. A default honeypot such as `website_url` is an ordinary field if the owner declares or
    /// maps it.
    pub(super) fn honeypots(&self) -> impl Iterator<Item = &str> {
        let is_wanted = |name| self.field_map.contains_key(name) || self.schema.is_some_and(|it| it.declares(name));
        let names = self.honeypot_fields.iter().map(String::as_str);
        names.filter(move |name| !(super::field_names::DEFAULT_HONEYPOTS.contains(name) && is_wanted(*name)))
    }
}

/// What the route and the request add to a form's [`ExtractOptions`].
#[derive(Clone, Copy, Debug, Default)]
pub struct ExtractContext<'a> {
    pub email: EmailRule,
    /// The addresses that the form notifies. A hidden field that holds one is not the visitor's address.
    pub own_addresses: &'a [EmailAddress],
    /// The names of the inputs that hold files.
    pub file_fields: &'a [String],
}

/// Whether a submission must have an email address. A schema can require one regardless of this rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EmailRule {
    Required,
    #[default]
    RequiredWithoutSchema,
    /// Without a schema, required if the body has an address field and no phone number.
    RequiredIfAsked,
    Optional,
}

/// The result of extraction. It is complete even with errors or a filled honeypot, since spam is stored and may be
/// released.
#[derive(Clone, Debug, PartialEq)]
pub struct ExtractedFields {
    /// Every kept field, under the name and in the order it was sent; defaults come last.
    pub data: Fields,
    pub roles: StandardFields,
    pub dropped_fields: Vec<String>,
    pub errors: Vec<FieldError>,
    /// The name of a honeypot that was filled.
    pub honeypot: Option<String>,
    /// The honeypot's value would suit a real field of that name, so the value stays in `data`.
    pub honeypot_looks_real: bool,
    pub controls: ControlFields,
}

pub fn extract(body: Body, options: &ExtractOptions) -> ExtractedFields {
    extract_in(body, options, &ExtractContext::default())
}

pub fn extract_in(body: Body, options: &ExtractOptions, context: &ExtractContext) -> ExtractedFields {
    let Body { fields: mut data, typed } = body;
    let files: Vec<_> = context.file_fields.iter().filter_map(|name| path::of_name(&data, name)).collect();
    let excluded = files.iter().cloned().chain(site_names(&data)).collect();
    let (honeypot, honeypot_looks_real) = control_fields::take_honeypots(&mut data, options);
    let controls = ControlFields::take(&mut data, options);
    let matcher = FieldMatcher::new(&data, options, context, excluded);

    let mut validator = Validator::new(typed, options.keep_undeclared);
    let mut declared = Vec::new();
    if let Some(schema) = options.schema {
        declared = check_declared(&mut data, schema, options, &matcher, &mut validator);
    }
    let Validator { mut errors, mut dropped, .. } = validator;

    let roles = matcher.roles(&data);
    let missing_email = missing_email(&data, &roles, &matcher, options, context.email);
    if options.schema.is_some() && !options.keep_undeclared {
        let suspect = honeypot.clone().filter(|_| honeypot_looks_real).map(|name| vec![name]);
        let kept: Vec<_> =
            declared.iter().map(|(_, path)| path).chain(roles.paths()).chain(&files).chain(&suspect).collect();
        let removed = path::keep_only(&mut data, &kept);
        dropped.splice(..0, removed.into_iter().filter(is_a_loss).map(|(path, _)| path.join(".")));
    }
    errors.extend(email_error(&data, &roles, &declared, &errors));
    errors.extend(missing_email.filter(|_| errors.iter().all(|error| !is_about_email(error, options))));

    if body::stored_size(&data) > MAX_BYTES {
        errors.push(FieldError::oversized());
        dropped.extend(shed_overflow(&mut data));
    }
    let dropped_fields = dropped.iter().take(MAX_DROPPED_NAMES).map(|it| body::excerpt(it)).collect();
    ExtractedFields { data, roles, dropped_fields, errors, honeypot, honeypot_looks_real, controls }
}

/// The fields that hold the name of the site or of the form: Web3Forms' `from_name`, and `name` in Webflow's envelope.
fn site_names(data: &Fields) -> impl Iterator<Item = Path> {
    let has_any = |names: &[&str]| names.iter().any(|name| data.contains_key(*name));
    let is_web3forms = has_any(&["access_key", "botcheck"]);
    let is_webflow = has_any(&["site", "siteId"]) && data.get("data").is_some_and(Value::is_object);
    [is_web3forms.then_some("from_name"), is_webflow.then_some("name")].into_iter().flatten().map(|it| vec![it.into()])
}

/// Validates and converts each declared field in place, and returns each field with its path.
fn check_declared<'a>(
    data: &mut Fields,
    schema: &'a Schema,
    options: &ExtractOptions,
    matcher: &FieldMatcher,
    validator: &mut Validator,
) -> Vec<(&'a Field, Path)> {
    let mut declared = matcher.declared(data, schema);
    declared.retain(|(field, _)| options.honeypots().all(|name| name != field.key));

    for (field, path) in &declared {
        let mut sent = path::get_mut(data, path).map(Value::take);
        // A checkbox's text becomes a boolean here, so this is the last chance to see a negation in it.
        if field.rule.is_checkbox() && options.is_consent(&field.key) {
            sent =
                sent.map(|value| if value.is_boolean() || checkbox::is_consent(&value) { value } else { false.into() });
        }
        match validator.check(&field.key, &field.rule, sent) {
            Some(value) => path::set(data, path, value),
            None => drop(path::remove(data, path)),
        }
    }
    declared
}

/// Whether to report a removed field in `dropped_fields`. A blank standard field is not reported.
fn is_a_loss((path, value): &(Path, Value)) -> bool {
    !body::is_blank(value) || path.last().and_then(|name| field_names::standard_field(name)).is_none()
}

/// The error, if any, of a submission in which no address was found.
fn missing_email(
    data: &Fields,
    roles: &StandardFields,
    matcher: &FieldMatcher,
    options: &ExtractOptions,
    rule: EmailRule,
) -> Option<FieldError> {
    if roles.path(EMAIL).is_some() || (options.schema.is_some() && rule != EmailRule::Required) {
        return None;
    }
    match (matcher.email_input(data), rule) {
        (Some((path, true)), _) => Some(FieldError::invalid_email(path)),
        (_, EmailRule::Optional) | (None, EmailRule::RequiredIfAsked) => None,
        (_, EmailRule::RequiredIfAsked) if roles.path("phone").is_some() => None,
        (input, _) => Some(FieldError::required(EMAIL, input.is_some())),
    }
}

fn is_about_email(error: &FieldError, options: &ExtractOptions) -> bool {
    options.schema.and_then(Schema::email_field).is_some_and(|field| error.key() == field.key)
}

/// The email address must be valid even if the schema does not check it.
fn email_error(
    data: &Fields,
    roles: &StandardFields,
    declared: &[(&Field, Path)],
    reported: &[FieldError],
) -> Option<FieldError> {
    let path = roles.path(EMAIL)?;
    let name = match declared.iter().find(|(_, at)| at == path) {
        Some((field, _)) => vec![field.key.clone()],
        None => path.clone(),
    };
    let is_new = reported.iter().all(|error| error.path != name);
    (is_new && roles.email(data).is_none()).then(|| FieldError::invalid_email(name))
}

/// Removes the fields that do not fit. Defaults come last, so they are the first to go.
fn shed_overflow(data: &mut Fields) -> Vec<String> {
    let mut room = MAX_BYTES - "{".len();
    let mut shed = Vec::new();
    data.retain(|name, value| {
        let size = body::stored_size(name) + body::stored_size(value) + ":,".len();
        let fits = size <= room;
        if fits {
            room -= size;
        } else {
            shed.push(name.clone());
        }
        fits
    });
    shed
}
