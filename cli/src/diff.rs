//! The difference between two sets of settings, as a merge patch and as lines for people.

use serde_json::{Map, Value};

use crate::config_document::join;

pub type Fields = Map<String, Value>;

/// The merge patch that sets each field of `wanted` on `current`. Top-level fields that `wanted` lacks, such as the id,
/// are left alone.
pub fn between(current: &Value, wanted: &Fields) -> Fields {
    let mut patch = postern_merge_patch::diff(current, &wanted.clone().into());
    patch.retain(|name, _| wanted.contains_key(name));
    patch
}

/// One value that differs.
#[derive(Debug, serde::Serialize)]
pub struct Difference {
    pub field: String,
    pub from: Value,
    pub to: Value,
}

/// The values that `patch` changes in `current`. Arrays of objects are compared item by item, so that editing one
/// campaign step does not show the whole array as changed.
pub fn differences(current: &Value, patch: &Fields) -> Vec<Difference> {
    fn walk(field: String, from: &Value, to: &Value, is_patch: bool, found: &mut Vec<Difference>) {
        match (from, to) {
            _ if from == to => {}
            (Value::Object(old), Value::Object(new)) => {
                let removed = old.keys().filter(|name| !is_patch && !new.contains_key(*name));
                new.keys()
                    .chain(removed)
                    .for_each(|name| walk(join(&field, name), &from[name], &to[name], is_patch, found));
            }
            (Value::Array(old), Value::Array(new)) if old.iter().chain(new).all(Value::is_object) => {
                (0..old.len().max(new.len()))
                    .for_each(|i| walk(format!("{field}[{i}]"), &from[i], &to[i], false, found));
            }
            _ => found.push(Difference { field, from: from.clone(), to: to.clone() }),
        }
    }
    let mut found = Vec::new();
    walk(String::new(), current, &patch.clone().into(), true, &mut found);
    found
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_patch_removes_what_a_table_no_longer_has_and_reads_field_by_field() {
        let current = json!({"id": 1, "a": 1, "b": 2, "map": {"x": 1, "y": 2}, "steps": [{"n": 1}, {"n": 2, "m": 3}]});
        let wanted = json!({"a": 1, "b": null, "map": {"x": 1, "z": 3}, "steps": [{"n": 1}, {"n": 2}]});
        let patch = between(&current, wanted.as_object().unwrap());
        assert_eq!(json!(patch), json!({"b": null, "map": {"z": 3, "y": null}, "steps": wanted["steps"]}));
        let fields: Vec<_> = differences(&current, &patch).into_iter().map(|it| it.field).collect();
        assert_eq!(fields, ["b", "map.z", "map.y", "steps[1].m"]);
    }
}
