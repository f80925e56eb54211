//! Reads settings from environment variables. An empty value counts as unset.

#[derive(Debug, thiserror::Error)]
#[error("the environment variable {0} is missing or unusable")]
pub struct EnvError(pub &'static str);

pub fn optional(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn required(name: &'static str) -> Result<String, EnvError> {
    optional(name).ok_or(EnvError(name))
}
