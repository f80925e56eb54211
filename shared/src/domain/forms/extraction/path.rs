//! Reads and edits nested fields by path.

use serde_json::Value;

use crate::http::body::{self, Fields};

/// Keys from the top of the fields down. A step into a list is its index.
pub type Path = Vec<String>;

/// Where the input with this HTML name is, if it was sent. JSON keeps `a[b]` as one key, while
/// the form encodings nest it.
pub fn of_name(fields: &Fields, name: &str) -> Option<Path> {
    if fields.contains_key(name) {
        return Some(vec![name.to_owned()]);
    }
    let steps = body::segments(name).into_iter().filter(|step| !step.is_empty());
    Some(steps.map(str::to_owned).collect()).filter(|path: &Path| get(fields, path).is_some())
}

/// The HTML name of the input at `path`, such as `fields[email][value]`.
pub fn name(path: &[String]) -> String {
    path.iter().enumerate().map(|(index, step)| if index == 0 { step.clone() } else { format!("[{step}]") }).collect()
}

pub fn get<'a>(fields: &'a Fields, path: &[String]) -> Option<&'a Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(fields.get(first)?, |value, step| match value {
        Value::Array(items) => items.get(step.parse::<usize>().ok()?),
        _ => value.get(step),
    })
}

pub fn get_mut<'a>(fields: &'a mut Fields, path: &[String]) -> Option<&'a mut Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(fields.get_mut(first)?, |value, step| match value {
        Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
        _ => value.get_mut(step),
    })
}

/// Replaces a value anywhere, or adds one at the top.
pub fn set(fields: &mut Fields, path: &[String], value: Value) {
    if let Some(slot) = get_mut(fields, path) {
        *slot = value;
    } else if let [name] = path {
        fields.insert(name.clone(), value);
    }
}

/// Removes a value, and any parent object left empty. List items are never removed, since that would shift the indexes
/// of the others.
pub fn remove(fields: &mut Fields, path: &[String]) -> Option<Value> {
    let (first, rest) = path.split_first()?;
    if rest.is_empty() {
        return fields.shift_remove(first);
    }
    let inner = fields.get_mut(first)?.as_object_mut()?;
    let removed = remove(inner, rest)?;
    if inner.is_empty() {
        fields.shift_remove(first);
    }
    Some(removed)
}

/// Removes and returns whatever is not at, under or on the way to one of `kept`.
pub fn keep_only(fields: &mut Fields, kept: &[&Path]) -> Vec<(Path, Value)> {
    let mut removed = Vec::new();
    prune(fields, &[], kept, &mut removed);
    removed
}

fn prune(fields: &mut Fields, parent: &[String], kept: &[&Path], removed: &mut Vec<(Path, Value)>) {
    fields.retain(|name, value| {
        let here = [parent, std::slice::from_ref(name)].concat();
        let through: Vec<_> = kept.iter().copied().filter(|path| path.starts_with(&here)).collect();
        if through.is_empty() {
            removed.push((here, value.take()));
            return false;
        }
        if let Value::Object(inner) = value
            && !through.contains(&&here)
        {
            prune(inner, &here, &through, removed);
        }
        true
    });
}
