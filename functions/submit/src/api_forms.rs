//! `POST /api/forms/{form}`: a redirect or JSON, and errors as `{error: text}`.

use ::http::StatusCode;
use postern_core::http::body::BodyError;
use postern_core::http::{self, Request, RequestExt, Response};
use postern_core::services::intake::{Receipt, SubmitError};
use postern_core::types::error::Details;
use postern_core::types::ids::{ContactId, SubmissionId};
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "FormAccepted")]
pub struct Accepted {
    success: bool,
    contact_id: Option<ContactId>,
    submission_id: SubmissionId,
    #[serde(skip_serializing_if = "Option::is_none")]
    redirect_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unlock_token: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "FormRefused")]
pub struct Refused {
    error: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<Details>,
}

pub(crate) fn reply(request: &Request, result: Result<Receipt, SubmitError>) -> Response {
    match result {
        Ok(Receipt { redirect_url: Some(url), .. }) if !request.accepts_json() && !request.is_from_script() => {
            http::redirect(StatusCode::FOUND, &url)
        }
        Ok(Receipt { contact_id, submission_id, redirect_url, unlock_token, .. }) => http::json(
            StatusCode::OK,
            &Accepted { success: true, contact_id, submission_id, redirect_url, unlock_token },
        ),
        Err(refusal) => refuse(refusal),
    }
}

/// The short text in `error`, which clients match on.
pub(crate) fn summary(refusal: &SubmitError) -> String {
    let fixed = match refusal {
        SubmitError::FormNotFound => "Form not found",
        SubmitError::AmbiguousSlug => "form slug is ambiguous",
        SubmitError::Disabled => "Form is disabled",
        SubmitError::RateLimited { .. } => "Too many requests",
        SubmitError::MissingKey | SubmitError::UnknownKey => "Invalid or missing API key",
        SubmitError::KeyOutOfScope => "API key doesn't have permission",
        SubmitError::Origin { .. } => "Origin not allowed",
        SubmitError::Body(BodyError::Malformed(_)) => "Could not parse request body",
        SubmitError::MonthlyLimit { .. } => "Submission limit exceeded",
        SubmitError::Failed(_) => "Service unavailable",
        SubmitError::Body(_)
        | SubmitError::Empty
        | SubmitError::Invalid(_)
        | SubmitError::File { .. }
        | SubmitError::IdempotencyKeyReused => {
            return refusal.explanation();
        }
    };
    fixed.to_owned()
}

fn refuse(refusal: SubmitError) -> Response {
    // A 404 needs no explanation beyond its summary.
    let message = (!matches!(refusal, SubmitError::FormNotFound)).then(|| refusal.explanation());
    let (summary, error) = (summary(&refusal), refusal.into_error());
    let details = (!error.details.fields.is_empty()).then(|| error.details.clone());
    http::refusal(&error, &Refused { error: summary, message, details })
}
