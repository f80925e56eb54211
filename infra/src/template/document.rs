//! A CloudFormation document as JSON, and the references between its resources.

use anyhow::{Context, Result};
use serde_json::{Value, json};
use serde_yaml_ng::Value as Yaml;

pub(super) struct Document(pub Value);

impl Document {
    pub fn parse(yaml: &str) -> Result<Self> {
        Ok(Self(to_json(serde_yaml_ng::from_str(yaml)?)?))
    }

    /// The resources of one type, with their logical ids.
    pub fn resources(&self, kind: &str) -> impl Iterator<Item = (&str, &Value)> {
        entries(&self.0["Resources"]).filter(move |(_, resource)| resource["Type"] == kind)
    }

    /// The resource that `reference` names.
    pub fn follow(&self, reference: &Value) -> Result<&Value> {
        (target(reference).and_then(|id| self.0["Resources"].get(id)))
            .with_context(|| format!("{reference} names no resource"))
    }
}

/// The logical id in a `!Ref`, a `!GetAtt` or the first placeholder of a `!Sub`.
pub(super) fn target(reference: &Value) -> Option<&str> {
    let name = match reference["!Sub"].as_str() {
        Some(text) => text.split_once("${")?.1,
        None => reference["!Ref"].as_str().or(reference["!GetAtt"].as_str())?,
    };
    name.split(['.', '}']).next()
}

pub(super) fn entries(map: &Value) -> impl Iterator<Item = (&str, &Value)> {
    map.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}

/// `!Ref Table` becomes `{"!Ref": "Table"}`.
fn to_json(yaml: Yaml) -> Result<Value> {
    Ok(match yaml {
        Yaml::Tagged(tagged) => json!({tagged.tag.to_string(): to_json(tagged.value)?}),
        Yaml::Sequence(list) => list.into_iter().map(to_json).collect::<Result<_>>()?,
        Yaml::Mapping(map) => (map.into_iter())
            .map(|(key, value)| Ok((serde_yaml_ng::from_value::<String>(key)?, to_json(value)?)))
            .collect::<Result<_>>()?,
        scalar => serde_json::to_value(scalar)?,
    })
}
