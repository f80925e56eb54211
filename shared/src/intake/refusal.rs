//! Why a submission was not taken. Each route words these in its own envelope.

use crate::Error;
use crate::body::BodyError;
use crate::error::{Code, FieldFault};
use crate::forms::schema::FieldError;

const RELAY_HINT: &str = "A server that relays for visitors needs the relay key, sent as x-api-key.";

#[derive(Debug)]
pub enum Refusal {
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
    /// `host` is the page's, if the request names one.
    Origin {
        host: Option<String>,
    },
    Body(BodyError),
    /// Nothing was filled in, on a form that requires nothing.
    Empty,
    Invalid(Vec<FieldError>),
    IdempotencyKeyReused,
    MonthlyLimit {
        limit: u32,
        retry_after_seconds: u32,
    },
    Failed(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<BodyError> for Refusal {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl Refusal {
    /// The cause, as a sentence that says what to do about it.
    pub fn explanation(&self) -> String {
        match self {
            Self::RateLimited { keyed: false, .. } | Self::Origin { .. } => format!("{} {RELAY_HINT}", self.cause()),
            _ => self.cause(),
        }
    }

    /// The same without the advice to servers, for a page that a visitor reads.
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
            Self::IdempotencyKeyReused => "This Idempotency-Key was already used with a different body.".into(),
            Self::MonthlyLimit { limit, .. } => {
                format!("This form has reached its monthly limit of {limit} submissions.")
            }
            Self::Failed(error) => error.message.clone(),
        }
    }

    /// The refusal in the standard envelope's terms.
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
            Self::IdempotencyKeyReused => Error::new(Code::Conflict, self.explanation()),
            Self::MonthlyLimit { retry_after_seconds, .. } => Error::too_many(self.explanation(), retry_after_seconds),
            Self::Failed(error) => error,
        }
    }
}
