//! Turns a parsed body into what is stored: sets aside honeypots and control fields, applies the
//! schema, and finds the standard fields.

mod controls;
mod finder;
mod path;
mod roles;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde_json::Value;

pub use controls::Controls;
pub use roles::{Role, Roles};

use self::finder::Finder;
use self::path::Path;
use super::names::{self, EMAIL};
use super::schema::{Checker, Field, FieldError, Schema};
use crate::body::{self, Body, Fields, MAX_BYTES};

/// With names cut to about 100 bytes, this bounds what `dropped_fields` adds to a record.
const MAX_DROPPED_NAMES: usize = 100;

/// The settings of a form that decide how it is read.
#[derive(Clone, Copy, Debug)]
pub struct Rules<'a> {
    pub schema: Option<&'a Schema>,
    /// From the name as sent to our name for it.
    pub field_map: &'a BTreeMap<String, String>,
    pub honeypot_fields: &'a [String],
    pub keep_undeclared: bool,
}

impl Rules<'_> {
    /// An owner who declares or maps a default honeypot's name, such as `website_url`, is really asking for it.
    fn honeypots(&self) -> impl Iterator<Item = &str> {
        let is_wanted = |name| self.field_map.contains_key(name) || self.schema.is_some_and(|it| it.declares(name));
        let names = self.honeypot_fields.iter().map(String::as_str);
        names.filter(move |name| !(super::names::DEFAULT_HONEYPOTS.contains(name) && is_wanted(*name)))
    }
}

/// Complete even with errors or a filled honeypot, since spam is stored and may be released.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// Every kept field, under the name and in the order it was sent; defaults come last.
    pub data: Fields,
    pub roles: Roles,
    pub dropped_fields: Vec<String>,
    pub errors: Vec<FieldError>,
    /// The name of a honeypot that was filled.
    pub honeypot: Option<String>,
    pub controls: Controls,
}

pub fn read(body: Body, rules: &Rules) -> Reading {
    let Body { fields: mut data, typed } = body;
    let honeypot = controls::take_honeypots(&mut data, rules);
    let controls = Controls::take(&mut data, rules);
    let finder = Finder::new(&data, rules);

    let mut checker = Checker::new(typed, rules.keep_undeclared);
    let mut declared = Vec::new();
    if let Some(schema) = rules.schema {
        declared = check_declared(&mut data, schema, rules, &finder, &mut checker);
    }
    let Checker { mut errors, mut dropped, .. } = checker;

    let roles = finder.roles(&data);
    if rules.schema.is_some() && !rules.keep_undeclared {
        let kept: Vec<_> = declared.iter().map(|(_, path)| path).chain(roles.paths()).collect();
        let removed = path::keep_only(&mut data, &kept);
        dropped.splice(..0, removed.into_iter().filter(is_a_loss).map(|(path, _)| path.join(".")));
    }
    errors.extend(email_error(&data, &roles, rules, &declared, &errors));

    if body::stored_size(&data) > MAX_BYTES {
        errors.push(FieldError::oversized());
        dropped.extend(shed_overflow(&mut data));
    }
    let dropped_fields = dropped.iter().take(MAX_DROPPED_NAMES).map(|it| body::excerpt(it)).collect();
    Reading { data, roles, dropped_fields, errors, honeypot, controls }
}

/// Checks and converts each declared field where it lies, and says where that is.
fn check_declared<'a>(
    data: &mut Fields,
    schema: &'a Schema,
    rules: &Rules,
    finder: &Finder,
    checker: &mut Checker,
) -> Vec<(&'a Field, Path)> {
    let mut declared = finder.declared(data, schema);
    declared.retain(|(field, _)| rules.honeypots().all(|name| name != field.key));

    for (field, path) in &declared {
        let sent = path::get_mut(data, path).map(Value::take);
        match checker.check(&field.key, &field.rule, sent) {
            Some(value) => path::set(data, path, value),
            None => drop(path::remove(data, path)),
        }
    }
    declared
}

/// A standard field left blank was read, not dropped.
fn is_a_loss((path, value): &(Path, Value)) -> bool {
    !body::is_blank(value) || path.last().and_then(|name| names::meaning(name)).is_none()
}

/// The address must be valid whatever the schema says of it, and present if there is no schema.
fn email_error(
    data: &Fields,
    roles: &Roles,
    rules: &Rules,
    declared: &[(&Field, Path)],
    reported: &[FieldError],
) -> Option<FieldError> {
    let Some(path) = roles.path(EMAIL) else {
        let was_sent = data.keys().any(|name| matches!(names::meaning(name), Some((EMAIL, _))));
        return rules.schema.is_none().then(|| FieldError::required(EMAIL, was_sent));
    };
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
