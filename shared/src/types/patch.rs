//! Deserializes an owner's JSON into typed settings, either whole or as a merge patch (RFC 7396).

pub use postern_merge_patch::Patch;
use postern_merge_patch::merge;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::types::error::FieldFault;
use crate::{Error, Result};

/// Deserializes `value` as a `T`. The error names the invalid field.
pub fn read<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|error| refusal(&error))
}

/// The 400 for input that does not fit its type.
pub fn refusal<E: std::fmt::Display>(error: &serde_path_to_error::Error<E>) -> Error {
    let (path, fault) = (error.path().to_string(), error.inner().to_string());
    if error.path().iter().next().is_none() {
        return Error::bad_request(fault);
    }
    Error::bad_request(format!("{path}: {fault}")).with_fields([FieldFault { key: path, message: fault }])
}

/// Returns `current` with `patch` merged in. A null resets a field to its default.
pub fn apply<T: Serialize + DeserializeOwned>(current: &T, patch: &Patch) -> Result<T> {
    let Value::Object(mut fields) = serde_json::to_value(current)? else {
        return Err(Error::internal("only an object can be patched"));
    };
    // The merge would silently ignore a misspelt field name whose value is null.
    if let Some((unknown, _)) = patch.iter().find(|(name, value)| value.is_null() && !fields.contains_key(*name)) {
        return Err(Error::invalid(unknown, "is an unknown field"));
    }
    merge(&mut fields, patch);
    read(Value::Object(fields))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn objects_merge_lists_are_replaced_and_null_removes() {
        let current = json!({"a": {"b": 1, "c": 2}, "d": [1, 2], "e": 1, "f": 1});
        let patch = json!({"a": {"b": null, "x": {"y": null}}, "d": [3], "e": null});
        let merged = apply(&current, patch.as_object().unwrap()).unwrap();
        assert_eq!(merged.to_string(), r#"{"a":{"c":2,"x":{}},"d":[3],"f":1}"#);
    }

    #[test]
    fn a_null_for_an_unknown_field_is_refused() {
        let error = apply(&json!({"name": "x"}), json!({"nmae": null}).as_object().unwrap()).unwrap_err();
        assert_eq!(error.message, "nmae is an unknown field");
    }
}
