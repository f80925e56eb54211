//! The fields of a submission, as a JSON object that keeps their order.

/// What a visitor sent, in the order they sent it.
pub type Fields = serde_json::Map<String, serde_json::Value>;

/// Rejects field names that `serde_json` reserves as internal markers. An object with such a key could be stored but
/// never deserialized again.
pub fn check_names(fields: &Fields) -> Result<(), String> {
    const RESERVED: &str = "$serde_json::private::";

    fn has_reserved(value: &serde_json::Value) -> bool {
        value.as_array().is_some_and(|items| items.iter().any(has_reserved))
            || value.as_object().is_some_and(|fields| check_names(fields).is_err())
    }
    match fields.iter().any(|(name, value)| name.starts_with(RESERVED) || has_reserved(value)) {
        true => Err(format!("a field's name cannot start with {RESERVED}")),
        false => Ok(()),
    }
}
