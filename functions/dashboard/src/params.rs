//! The names and values of a query or a posted form, exactly as a browser sends them.

use postern_core::types::patch;
use postern_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde_json::json;

/// A rejected form is sent back HTML-escaped, and must still fit into a Lambda response.
const MAX_BODY_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Params(Vec<(String, String)>);

impl Params {
    pub fn parse(encoded: &[u8]) -> Self {
        let pairs = form_urlencoded::parse(encoded);
        Self(pairs.map(|(name, value)| (name.into_owned(), value.replace("\r\n", "\n"))).collect())
    }

    pub fn from_body(body: &[u8]) -> Result<Self> {
        if body.len() > MAX_BODY_BYTES {
            return Err(Error::too_large("a form can send at most 1 MB"));
        }
        Ok(Self::parse(body))
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// Returns an empty string if the parameter is absent.
    pub fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    /// Returns `None` if the parameter is absent or blank.
    pub fn read<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let text = self.get(name).trim();
        let value = (!text.is_empty()).then(|| patch::read(json!(text))).transpose();
        value.map_err(|error| Error::bad_request(format!("{name}: {error}")))
    }

    /// A copy of the parameters with `name` set to `value`. An empty value removes the parameter.
    pub fn with(&self, name: &str, value: impl ToString) -> Self {
        let others = self.0.iter().filter(|(own, _)| own != name).cloned();
        Self(others.chain([(name.to_owned(), value.to_string())]).filter(|(_, value)| !value.is_empty()).collect())
    }

    /// `path` with these parameters as its query string.
    pub fn on(&self, path: &str) -> String {
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(&self.0).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }
}
