//! The one error type. Its message is written for the caller; its cause is for the log.

use std::fmt::{self, Display};

use http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

pub type Result<T, E = Error> = std::result::Result<T, E>;
type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "ErrorCode")]
pub enum Code {
    BadRequest,
    Unauthorized,
    Forbidden,
    NotFound,
    Conflict,
    TooLarge,
    UnsupportedMediaType,
    TooMany,
    Unavailable,
    Internal,
}

impl Code {
    pub fn status(self) -> StatusCode {
        match self {
            Self::BadRequest => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::Conflict => StatusCode::CONFLICT,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::TooMany => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[schemars(rename = "ErrorDetails")]
pub struct Details {
    /// The fields at fault.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<FieldFault>,
    /// How many automation rules a confirmed delete would remove.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule_count: Option<usize>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct FieldFault {
    pub key: String,
    pub message: String,
}

#[derive(Debug)]
pub struct Error {
    pub code: Code,
    pub message: String,
    pub details: Details,
    pub retry_after_seconds: Option<u32>,
    stale: bool,
    rejected: bool,
    cause: Option<Cause>,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        let details = Details::default();
        Self {
            code,
            message: message.into(),
            details,
            retry_after_seconds: None,
            stale: false,
            rejected: false,
            cause: None,
        }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(Code::BadRequest, message)
    }

    /// A 400 about one field. `fault` completes a sentence that starts with the field's name.
    pub fn invalid(field: impl Display, fault: impl Display) -> Self {
        let fault = FieldFault { key: field.to_string(), message: fault.to_string() };
        Self::bad_request(format!("{} {}", fault.key, fault.message)).with_fields([fault])
    }

    pub fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(Code::Unauthorized, message)
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(Code::Forbidden, message)
    }

    pub fn not_found(what: &str) -> Self {
        Self::new(Code::NotFound, format!("{what} not found"))
    }

    pub fn conflict(message: impl Into<String>) -> Self {
        Self::new(Code::Conflict, message)
    }

    pub fn too_large(message: impl Into<String>) -> Self {
        Self::new(Code::TooLarge, message)
    }

    pub fn too_many(message: impl Into<String>, retry_after_seconds: u32) -> Self {
        Self { retry_after_seconds: Some(retry_after_seconds), ..Self::new(Code::TooMany, message) }
    }

    /// A 503: a service that Postern depends on did not answer.
    pub fn unavailable(cause: impl Into<Cause>) -> Self {
        let error = Self::new(Code::Unavailable, "the database is unavailable; please try again in a moment");
        Self { cause: Some(cause.into()), retry_after_seconds: Some(5), ..error }
    }

    /// A 500: a fault in Postern itself.
    pub fn internal(cause: impl Into<Cause>) -> Self {
        Self { cause: Some(cause.into()), ..Self::new(Code::Internal, "something went wrong on our side") }
    }

    /// An optimistic lock failure: the write lost a race and changed nothing. [`crate::storage::table::retry`] runs the
    /// operation again on this error.
    pub fn stale(cause: impl Into<Cause>) -> Self {
        Self { stale: true, ..Self::unavailable(cause) }
    }

    /// A write that the table turned down, as when it throttles, and that is known to have changed nothing.
    pub(crate) fn rejected(cause: impl Into<Cause>) -> Self {
        Self { rejected: true, ..Self::unavailable(cause) }
    }

    pub(crate) fn is_rejected(&self) -> bool {
        self.rejected
    }

    pub fn is_stale(&self) -> bool {
        self.stale
    }

    pub fn with_fields(mut self, fields: impl IntoIterator<Item = FieldFault>) -> Self {
        self.details.fields.extend(fields);
        self
    }

    /// The chain of causes on one line, or the message if there is none.
    pub fn report(&self) -> String {
        std::error::Error::source(self).map_or_else(|| self.message.clone(), chain)
    }

    /// Logs server errors (5xx). Client errors are not logged.
    pub fn log(&self) {
        if self.code.status().is_server_error() {
            tracing::error!(cause = self.report(), "request failed");
        }
    }
}

/// An error and its causes on one line.
pub fn chain(error: &(dyn std::error::Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}

impl From<askama::Error> for Error {
    fn from(error: askama::Error) -> Self {
        Self::internal(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}
