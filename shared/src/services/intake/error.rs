//! The reasons for refusing a submission. Each route formats them in its own response envelope.

use crate::Error;
use crate::domain::forms::field_names;
use crate::domain::forms::schema::FieldError;
use crate::domain::forms::upload_settings::FileError;
use crate::domain::submissions::refused::{RefusalCause, RefusalCode};
use crate::http::body::BodyError;
use crate::types::error::{Code, FieldFault};
use crate::types::validate;

const RELAY_HINT: &str = "A server that relays for visitors needs the relay key, sent as x-api-key.";

#[derive(Debug)]
pub enum SubmitError {
    FormNotFound,
    AmbiguousSlug,
    Disabled,
    RateLimited {
        retry_after_seconds: u32,
        keyed: bool,
    },
    MissingKey,
    UnknownKey,
    KeyOutOfScope,
    /// `host` is the host of the calling page, if the request names a page.
    Origin {
        host: Option<String>,
    },
    Body(BodyError),
    /// Nothing was filled in, on a form that requires nothing.
    Empty,
    Invalid(Vec<FieldError>),
    /// `name` is the name of the refused file.
    File {
        error: FileError,
        name: String,
    },
    IdempotencyKeyReused,
    MonthlyLimit {
        limit: u32,
        retry_after_seconds: u32,
    },
    Failed(Error),
}

impl From<Error> for SubmitError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<BodyError> for SubmitError {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl SubmitError {
    /// The cause, as a sentence that says what to do about it.
    pub fn explanation(&self) -> String {
        match self {
            Self::RateLimited { keyed: false, .. } | Self::Origin { .. } => format!("{} {RELAY_HINT}", self.cause()),
            _ => self.cause(),
        }
    }

    /// Like [`SubmitError::explanation`], without the hint for relaying servers.
    pub fn cause(&self) -> String {
        match self {
            Self::FormNotFound => "No form has this id or slug.".into(),
            Self::AmbiguousSlug => "Several workspaces have this slug. Use the form's id, or send X-Tenant-Id.".into(),
            Self::Disabled => "This form is not taking submissions.".into(),
            Self::RateLimited { retry_after_seconds, .. } => {
                format!("Please try again in {retry_after_seconds} seconds.")
            }
            Self::MissingKey => "Send the form's key as Authorization: Bearer.".into(),
            Self::UnknownKey => "The API key is not known. It may have been rotated.".into(),
            Self::KeyOutOfScope => "This API key cannot submit here. The form's own key can.".into(),
            Self::Origin { host: Some(host) } => format!("The site {host} is not one of the form's allowed_domains."),
            Self::Origin { host: None } => {
                "The request names no page: its Origin is missing or null and it has no Referer, as under a \
                 no-referrer policy."
                    .into()
            }
            Self::Body(error) => error.to_string(),
            Self::Empty => "The submission has none of the form's fields filled in.".into(),
            Self::Invalid(errors) => errors.iter().map(|error| error.message.as_str()).collect::<Vec<_>>().join("; "),
            Self::File { error, name } => error.describe(name),
            Self::IdempotencyKeyReused => "This Idempotency-Key was already used with a different body.".into(),
            Self::MonthlyLimit { limit, .. } => {
                format!("This form has reached its monthly limit of {limit} submissions.")
            }
            Self::Failed(error) => error.message.clone(),
        }
    }

    /// The cause to store for the owner, or `None` if this kind of refusal is not stored.
    pub(super) fn cause_for_owner(&self) -> Option<RefusalCause> {
        let (code, message) = match self {
            Self::FormNotFound
            | Self::AmbiguousSlug
            | Self::RateLimited { .. }
            | Self::MissingKey
            | Self::UnknownKey
            | Self::KeyOutOfScope
            | Self::Failed(_) => return None,
            Self::Disabled => (RefusalCode::FormDisabled, "The form was switched off.".to_owned()),
            Self::Origin { host: Some(host) } => {
                (RefusalCode::OriginNotAllowed, format!("It came from {host}, which is not an allowed domain."))
            }
            Self::Origin { host: None } => {
                (RefusalCode::OriginNotAllowed, "The request did not say which site it came from.".to_owned())
            }
            Self::Body(BodyError::Upload { .. }) => {
                (RefusalCode::UploadsOff, "It came with a file, and the form does not take files.".to_owned())
            }
            Self::Body(BodyError::TooLarge(cause)) => (RefusalCode::BodyTooLarge, validate::capitalised(cause) + "."),
            Self::Body(error) => (RefusalCode::BodyUnreadable, validate::capitalised(&error.to_string()) + "."),
            Self::Empty => (RefusalCode::Empty, self.cause()),
            Self::Invalid(_) => (RefusalCode::ValidationFailed, field_names::label(&self.cause()) + "."),
            Self::File { error, .. } => (code_of(*error), self.cause()),
            Self::IdempotencyKeyReused => (RefusalCode::IdempotencyKeyReused, self.cause()),
            Self::MonthlyLimit { .. } => (RefusalCode::MonthlyLimit, self.cause()),
        };
        let host = if let Self::Origin { host } = self { host.as_deref() } else { None };
        let errors = if let Self::Invalid(errors) = self { &errors[..] } else { &[] };
        Some(RefusalCause {
            code,
            message: validate::abridged(&message, 500),
            host: host.map(|host| validate::abridged(host, 253)),
            fields: errors.iter().take(50).map(|error| crate::http::body::excerpt(&error.key())).collect(),
        })
    }

    /// Converts to the [`Error`] that the standard envelope reports.
    pub fn into_error(self) -> Error {
        let because = |summary: &str| format!("{summary}. {}", self.explanation());
        match self {
            Self::FormNotFound => Error::not_found("form"),
            Self::AmbiguousSlug => Error::bad_request("form slug is ambiguous"),
            Self::Disabled => Error::forbidden("form is disabled"),
            Self::RateLimited { retry_after_seconds, .. } => {
                Error::too_many(because("too many requests"), retry_after_seconds)
            }
            Self::MissingKey | Self::UnknownKey => Error::unauthorized(self.explanation()),
            Self::KeyOutOfScope => Error::forbidden(self.explanation()),
            Self::Origin { .. } => Error::forbidden(because("origin not allowed")),
            Self::Body(error) => error.into(),
            Self::Empty => Error::bad_request(self.explanation()),
            Self::Invalid(errors) => Error::bad_request("validation failed").with_fields(
                errors.iter().map(|error| FieldFault { key: error.key(), message: error.code.to_owned() }),
            ),
            Self::File { error: FileError::TooLarge { .. }, .. } => Error::too_large(self.explanation()),
            Self::File { error: FileError::DailyLimit, .. } => Error::new(Code::TooMany, self.explanation()),
            Self::File { .. } => Error::bad_request(self.explanation()),
            Self::IdempotencyKeyReused => Error::new(Code::Conflict, self.explanation()),
            Self::MonthlyLimit { retry_after_seconds, .. } => Error::too_many(self.explanation(), retry_after_seconds),
            Self::Failed(error) => error,
        }
    }
}

fn code_of(error: FileError) -> RefusalCode {
    match error {
        FileError::UploadsOff => RefusalCode::UploadsOff,
        FileError::TooLarge { .. } => RefusalCode::FileTooLarge,
        FileError::TooMany { .. } => RefusalCode::TooManyFiles,
        FileError::WrongType => RefusalCode::FileTypeNotAllowed,
        FileError::DailyLimit => RefusalCode::UploadDailyLimit,
        FileError::NotReceived => RefusalCode::FileNotReceived,
    }
}
