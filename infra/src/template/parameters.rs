//! Checks parameters as CloudFormation would, but before the build. SAM also drops an unknown name without a word.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use regex_lite::Regex;
use serde_json::Value;

use super::Template;
use super::document::entries;
use crate::local_aws::items;

impl Template {
    pub(crate) fn check_parameters(&self, values: &BTreeMap<String, String>) -> Result<()> {
        for (name, value) in values {
            let Some(declared) = self.parameters.get(name) else {
                let known: Vec<_> = entries(&self.parameters).map(|(name, _)| name).collect();
                bail!("there is no parameter named {name}. The parameters are {}", known.join(", "));
            };
            check(declared, value).with_context(|| format!("{name} cannot be `{value}`"))?;
        }
        let is_set = |name| !self.parameter(values, name).is_empty();
        ensure!(!is_set("DomainName") || is_set("CertificateArn"), "DomainName needs a CertificateArn");
        Ok(())
    }

    /// The parameter's value in `values`, or else its default.
    pub(crate) fn parameter(&self, values: &BTreeMap<String, String>, name: &str) -> String {
        values.get(name).cloned().unwrap_or_else(|| text(&self.parameters[name]["Default"]))
    }
}

fn check(declared: &Value, value: &str) -> Result<()> {
    let allowed: Vec<_> = items(&declared["AllowedValues"]).iter().map(text).collect();
    ensure!(allowed.is_empty() || allowed.iter().any(|it| it == value), "it must be one of {}", allowed.join(", "));
    if let Some(pattern) = declared["AllowedPattern"].as_str() {
        ensure!(Regex::new(pattern)?.is_match(value), "it {}", text(&declared["ConstraintDescription"]));
    }
    if declared["Type"] == "Number" {
        let number = value.parse::<f64>().ok().filter(|number| number.is_finite()).context("it must be a number")?;
        let (min, max) = (&declared["MinValue"], &declared["MaxValue"]);
        ensure!(min.as_f64().is_none_or(|min| number >= min), "it must be at least {min}");
        ensure!(max.as_f64().is_none_or(|max| number <= max), "it must be at most {max}");
    }
    Ok(())
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_name_or_value_is_named_with_its_cure() {
        let template = Template::load().unwrap();
        let check = |name: &str, value: &str| template.check_parameters(&[(name.into(), value.into())].into());
        for (name, value, cure) in [
            ("AlarmMail", "ops@example.com", "AlarmEmail"),
            ("AlarmEmail", "ops.example.com", "one bare address"),
            ("Architecture", "aarch64", "x86_64, arm64"),
            ("WorkerConcurrency", "1", "at least 2"),
            ("RequestBurst", "many", "a number"),
            ("DomainName", "https://forms.example.com", "bare host name"),
            ("DomainName", "forms.example.com", "CertificateArn"),
        ] {
            assert!(format!("{:#}", check(name, value).unwrap_err()).contains(cure), "{name}={value}");
        }
        for (name, value) in [("AlarmEmail", ""), ("AlarmEmail", "o+ps@example.com"), ("LogRetentionDays", "90")] {
            check(name, value).unwrap();
        }
    }
}
