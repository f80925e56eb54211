//! The functions' IAM policies, evaluated far enough for the tests to check each call against them.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::document::entries;
use crate::local_aws::items;

#[derive(Clone, Debug)]
pub(super) struct Statement {
    actions: Vec<String>,
    resources: Vec<String>,
    conditions: Vec<Condition>,
}

#[derive(Clone, Debug)]
struct Condition {
    key: String,
    has_wildcards: bool,
    values: Vec<String>,
}

/// Reads a function's `Policies`. What this module cannot evaluate is an error, so that it is never passed over.
pub(super) fn statements(policies: &Value) -> Result<Vec<Statement>> {
    let all = items(policies).iter().flat_map(|policy| items(&policy["Statement"]));
    all.filter(|statement| !statement["Sid"].as_str().is_some_and(|id| id.starts_with("Trigger")))
        .map(|statement| {
            ensure!(statement["Effect"] == "Allow", "only Allow statements are supported");
            let mut conditions = Vec::new();
            for (operator, keys) in entries(&statement["Condition"]) {
                ensure!(matches!(operator, "StringEquals" | "StringLike"), "{operator} is not supported");
                for (key, values) in entries(keys) {
                    conditions.push(Condition {
                        key: key.into(),
                        has_wildcards: operator == "StringLike",
                        values: texts(values)?,
                    });
                }
            }
            Ok(Statement {
                actions: texts(&statement["Action"])?,
                resources: texts(&statement["Resource"])?,
                conditions,
            })
        })
        .collect()
}

/// One value or a list, with each `!Ref` and `!GetAtt` written as it would be in a `!Sub`.
fn texts(value: &Value) -> Result<Vec<String>> {
    let text = |value: &Value| {
        let reference = value["!Ref"].as_str().or(value["!GetAtt"].as_str()).map(|name| format!("${{{name}}}"));
        let text = value.as_str().or(value["!Sub"].as_str()).map(str::to_owned).or(reference);
        text.with_context(|| format!("{value} is not supported in a policy"))
    };
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text).collect()
}

impl Statement {
    pub fn scoped_actions(&self) -> impl Iterator<Item = String> {
        let is_of_index = self.resources.iter().any(|resource| resource.contains("/index/"));
        self.actions.iter().map(move |action| format!("{action}{}", if is_of_index { " on an index" } else { "" }))
    }

    pub fn allows(&self, action: &str, resource: &str, keys: &[(&str, &str)]) -> bool {
        self.actions.iter().any(|allowed| allowed == action)
            && self.resources.iter().any(|pattern| matches(pattern, resource))
            && self.conditions.iter().all(|condition| keys.iter().any(|&(key, value)| condition.accepts(key, value)))
    }
}

impl Condition {
    fn accepts(&self, key: &str, value: &str) -> bool {
        let accepts = |allowed: &String| allowed == value || self.has_wildcards && matches(allowed, value);
        self.key == key && self.values.iter().any(accepts)
    }
}

/// In `pattern`, `*` stands for any text.
fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let Some(text) = text.strip_prefix(start) else { return false };
    (0..=text.len()).filter_map(|skipped| text.get(skipped..)).any(|tail| matches(rest, tail))
}
