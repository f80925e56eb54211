//! `POST /api/forms/{form}`: a redirect or JSON, and errors as `{error: text}`.

use ::http::StatusCode;
use postern_core::body::BodyError;
use postern_core::error::Details;
use postern_core::http::{self, Request, RequestExt, Response};
use postern_core::ids::{ContactId, SubmissionId};
use postern_core::intake::{Receipt, Refusal};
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

pub(crate) fn reply(request: &Request, result: Result<Receipt, Refusal>) -> Response {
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
pub(crate) fn summary(refusal: &Refusal) -> String {
    let fixed = match refusal {
        Refusal::FormNotFound => "Form not found",
        Refusal::AmbiguousSlug => "form slug is ambiguous",
        Refusal::Disabled => "Form is disabled",
        Refusal::RateLimited { .. } => "Too many requests",
        Refusal::MissingKey | Refusal::UnknownKey => "Invalid or missing API key",
        Refusal::KeyOutOfScope => "API key doesn't have permission",
        Refusal::Origin { .. } => "Origin not allowed",
        Refusal::Body(BodyError::Malformed(_)) => "Could not parse request body",
        Refusal::MonthlyLimit { .. } => "Submission limit exceeded",
        Refusal::Failed(_) => "Service unavailable",
        Refusal::Body(_)
        | Refusal::Empty
        | Refusal::Invalid(_)
        | Refusal::File { .. }
        | Refusal::IdempotencyKeyReused => {
            return refusal.explanation();
        }
    };
    fixed.to_owned()
}

fn refuse(refusal: Refusal) -> Response {
    // The plain 404 says all there is to say.
    let message = (!matches!(refusal, Refusal::FormNotFound)).then(|| refusal.explanation());
    let (summary, error) = (summary(&refusal), refusal.into_error());
    let details = (!error.details.fields.is_empty()).then(|| error.details.clone());
    http::refusal(&error, &Refused { error: summary, message, details })
}
