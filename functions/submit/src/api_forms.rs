//! `POST /api/forms/{form}`: a redirect or JSON, and errors as `{error: text}`.

use ::http::StatusCode;
use postern_core::body::BodyError;
use postern_core::http::{self, Request, RequestExt, Response};
use postern_core::intake::{Receipt, Refusal};
use serde_json::json;

use crate::pages;

pub fn reply(request: &Request, result: Result<Receipt, Refusal>) -> Response {
    match result {
        result if request.is_navigation() => pages::reply(result),
        Ok(Receipt { redirect_url: Some(url), .. }) if !request.accepts_json() => {
            http::redirect(StatusCode::FOUND, &url)
        }
        Ok(receipt) => {
            let mut body =
                json!({ "success": true, "contact_id": receipt.contact_id, "submission_id": receipt.submission_id });
            for (name, value) in [("redirect_url", receipt.redirect_url), ("unlock_token", receipt.unlock_token)] {
                value.into_iter().for_each(|value| body[name] = value.into());
            }
            http::json(StatusCode::OK, &body)
        }
        Err(refusal) => refuse(refusal),
    }
}

/// The short text in `error`, which clients match on.
pub fn summary(refusal: &Refusal) -> String {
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
        Refusal::Body(_) | Refusal::Empty | Refusal::Invalid(_) | Refusal::IdempotencyKeyReused => {
            return refusal.explanation();
        }
    };
    fixed.to_owned()
}

fn refuse(refusal: Refusal) -> Response {
    let mut body = json!({ "error": summary(&refusal) });
    // The plain 404 says all there is to say.
    if !matches!(refusal, Refusal::FormNotFound) {
        body["message"] = refusal.explanation().into();
    }
    let error = refusal.into_error();
    if !error.details.fields.is_empty() {
        body["details"] = json!(error.details);
    }
    http::refusal(&error, &body)
}
