//! Flat form fields to a tree: repeated names and `topic[]` make lists, `address[city]` nests.

use std::collections::HashMap;

use serde_json::Value;

use super::{BodyError, Fields, limits};

/// The steps of a bracketed name: `a[b][]` is `a`, `b` and an empty step. A name whose brackets
/// do not have that shape is a single step.
pub fn segments(name: &str) -> Vec<&str> {
    let bracketed = || {
        let (root, rest) = name.split_once('[').filter(|(root, _)| !root.is_empty())?;
        let steps: Vec<_> = [root].into_iter().chain(rest.strip_suffix(']')?.split("][")).collect();
        steps.iter().all(|step| !step.contains(['[', ']'])).then_some(steps)
    };
    bracketed().unwrap_or_else(|| vec![name])
}

struct Field<'a> {
    name: &'a str,
    steps: Vec<&'a str>,
    value: &'a str,
}

pub(super) fn nest(pairs: Vec<(String, String)>) -> Result<Fields, BodyError> {
    // A family is the fields that share a first step. Families keep their order of arrival.
    let mut families: Vec<Vec<Field>> = Vec::new();
    let mut positions = HashMap::new();
    for (name, value) in &pairs {
        let steps = segments(name);
        limits::check_depth(steps.len())?;
        let position = *positions.entry(steps[0]).or_insert_with(|| {
            families.push(Vec::new());
            families.len() - 1
        });
        families[position].push(Field { name, steps, value });
    }

    let mut fields: Fields = families.iter().flat_map(|family| tree(family)).collect();
    for value in fields.values_mut() {
        finish(value, 1)?;
    }
    Ok(fields)
}

fn tree(family: &[Field]) -> Fields {
    let mut nested = Fields::new();
    if family.iter().all(|field| insert(&mut nested, &field.steps, field.value)) {
        return nested;
    }
    // `a=1&a[b]=2` has no shape that holds both, so each stays under its whole name.
    let mut flat = Fields::new();
    for field in family {
        append(flat.entry(field.name).or_insert(Value::Null), field.value);
    }
    flat
}

/// Returns false if the slot already holds a value of another shape. Null marks an empty slot.
fn insert(fields: &mut Fields, steps: &[&str], text: &str) -> bool {
    let [key, rest @ ..] = steps else { return false };
    insert_at(fields.entry(*key).or_insert(Value::Null), rest, text)
}

fn insert_at(slot: &mut Value, steps: &[&str], text: &str) -> bool {
    match (steps, &mut *slot) {
        ([], _) => append(slot, text),
        (["", ..], Value::Null) => {
            *slot = Value::Array(Vec::new());
            insert_at(slot, steps, text)
        }
        ([""], _) => append(slot, text),
        (["", rest @ ..], Value::Array(items)) => {
            // As in Rails, `rows[][a]` and `rows[][b]` fill one row until a name repeats.
            let last_row = items.last().and_then(Value::as_object);
            if last_row.is_none_or(|row| row.contains_key(rest[0])) {
                items.push(Value::Null);
            }
            items.last_mut().is_some_and(|row| insert_at(row, rest, text))
        }
        (["", ..], _) => false,
        (_, Value::Null) => {
            *slot = Value::Object(Fields::new());
            insert_at(slot, steps, text)
        }
        (_, Value::Object(fields)) => insert(fields, steps, text),
        _ => false,
    }
}

fn append(slot: &mut Value, text: &str) -> bool {
    match slot {
        Value::Null => *slot = text.into(),
        Value::Array(items) => items.push(text.into()),
        Value::Object(_) => return false,
        first => *first = Value::Array(vec![first.take(), text.into()]),
    }
    true
}

/// Turns objects with the keys `a[0]`, `a[1]`, … into lists. Other numbers stay object keys: they may be ids, and
/// `a[999999999]` must not allocate a huge list. Depth is checked again because a repeated name adds a level.
fn finish(value: &mut Value, depth: usize) -> Result<(), BodyError> {
    limits::check_depth(depth)?;
    if let Value::Object(fields) = value
        && fields.keys().enumerate().all(|(index, key)| *key == index.to_string())
    {
        *value = fields.values_mut().map(Value::take).collect();
    }
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| finish(item, depth + 1)),
        Value::Object(fields) => fields.values_mut().try_for_each(|item| finish(item, depth + 1)),
        _ => Ok(()),
    }
}
