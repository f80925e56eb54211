//! JSON merge patches (RFC 7396): applying one, and computing the one between two objects.

use serde_json::{Map, Value};

pub type Patch = Map<String, Value>;

/// Applies `patch` to `target`. Objects are merged, a null removes a member, and any other value replaces it.
pub fn merge(target: &mut Patch, patch: &Patch) {
    for (name, value) in patch {
        match value {
            Value::Null => drop(target.shift_remove(name)),
            Value::Object(inner) => {
                let slot = target.entry(name).or_insert(Value::Null);
                let mut fields = if let Value::Object(fields) = slot.take() { fields } else { Map::new() };
                merge(&mut fields, inner);
                *slot = Value::Object(fields);
            }
            value => drop(target.insert(name.clone(), value.clone())),
        }
    }
}

/// The patch that turns `old` into `new`. A member that is null counts as absent.
pub fn diff(old: &Value, new: &Value) -> Patch {
    let members = |value: &Value| value.as_object().cloned().unwrap_or_default().into_iter();
    let removed = members(old).filter(|(name, value)| !value.is_null() && new.get(name).is_none());
    let changed = members(new).filter(|(name, value)| old[name] != *value).map(|(name, value)| {
        let inner = (old[&name].is_object() && value.is_object()).then(|| diff(&old[&name], &value));
        (name, inner.map_or(value, Value::Object))
    });
    changed.chain(removed.map(|(name, _)| (name, Value::Null))).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_diff_holds_only_what_changed_and_merging_it_gives_the_new_object() {
        let old = json!({"same": 1, "gone": 2, "list": [1, 2], "inner": {"same": 1, "gone": 2}});
        let new = json!({"same": 1, "list": [1], "inner": {"same": 1, "added": 3}});
        let patch = diff(&old, &new);
        assert_eq!(json!(patch), json!({"gone": null, "list": [1], "inner": {"gone": null, "added": 3}}));

        let mut merged = old.as_object().unwrap().clone();
        merge(&mut merged, &patch);
        assert_eq!(json!(merged), new);
    }
}
