//! Why a command failed: a message for people and an exit code for scripts.

use std::fmt::Display;
use std::path::Path;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Exit {
    Failed = 1,
    Usage = 2,
    BadFile = 3,
    KeyRefused = 4,
    Unreachable = 5,
    NeedsAttention = 6,
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
    /// Set when the server understood the request and rejected it.
    pub refusal: Option<ApiError>,
}

#[derive(Debug)]
pub struct ApiError {
    pub status: u16,
    /// The path of the field at fault, such as `actions[1].title`.
    pub field: Option<String>,
}

impl Failure {
    pub fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), refusal: None }
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(Exit::Usage, message)
    }

    pub fn in_file(path: &Path, message: impl Display) -> Self {
        Self::new(Exit::BadFile, format_args!("{}: {message}", path.display()))
    }

    /// Uses the `path:line:` format, which editors and CI logs turn into a link.
    pub fn at_line(path: &Path, line: usize, message: impl Display) -> Self {
        Self::new(Exit::BadFile, format_args!("{}:{line}: {message}", path.display()))
    }

    /// Returns the values if every result is `Ok`. Errors in files are combined, so that one run shows them all. Any
    /// other failure is returned at once.
    pub fn gather<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let (mut values, mut mistakes) = (Vec::new(), Vec::new());
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(failure) if failure.exit == Exit::BadFile => mistakes.push(failure.message),
                Err(failure) => return Err(failure),
            }
        }
        if mistakes.is_empty() { Ok(values) } else { Err(Self::new(Exit::BadFile, mistakes.join("\n"))) }
    }

    /// Appends a line that tells the user what to do next.
    pub fn advise(self, advice: impl Display) -> Self {
        Self { message: format!("{}\n{advice}", self.message), ..self }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(Exit::Failed, error)
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::new(Exit::Failed, format_args!("the server's reply is not what Postern sends: {error}"))
    }
}
