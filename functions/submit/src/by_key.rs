//! `POST /submit`: the form is the one whose key is sent, and errors are `{error, message, details}`.

use ::http::StatusCode;
use postern_core::forms::schema::FieldError;
use postern_core::http::{self, Request, Response};
use postern_core::intake::{Receipt, Refusal};
use serde_json::{Map, Value, json};

use crate::api_forms::summary;

pub fn reply(_: &Request, result: Result<Receipt, Refusal>) -> Response {
    match result {
        Ok(receipt) if receipt.blocked => {
            let message = "Your submission appears to be spam and has been blocked.";
            http::json(
                StatusCode::TOO_MANY_REQUESTS,
                &json!({ "error": "Submission could not be processed", "message": message }),
            )
        }
        Ok(receipt) => {
            let message = receipt.success_message.as_deref().unwrap_or("Form submitted successfully");
            let mut body = json!({ "success": true, "message": message, "submission_id": receipt.submission_id });
            receipt.unlock_token.into_iter().for_each(|token| body["unlock_token"] = token.into());
            http::json(StatusCode::OK, &body)
        }
        Err(refusal) => {
            let body = match &refusal {
                Refusal::Invalid(errors) => {
                    json!({ "error": "Validation failed", "message": refusal.explanation(), "details": issues(errors) })
                }
                Refusal::MonthlyLimit { limit, .. } => json!({
                    "error": summary(&refusal),
                    "message": format!("You have reached your monthly limit of {limit} submissions. Please upgrade your plan."),
                    "limit": limit,
                    "remainingSubmissions": 0,
                }),
                _ => {
                    json!({ "error": summary(&refusal), "message": refusal.explanation(), "details": {} })
                }
            };
            http::refusal(&refusal.into_error(), &body)
        }
    }
}

/// The errors grouped by top-level field, in the shape of Zod's.
fn issues(errors: &[FieldError]) -> Map<String, Value> {
    let mut fields = Map::new();
    for error in errors {
        let field = error.path.first().cloned().unwrap_or_default();
        let group = fields.entry(field).or_insert_with(|| json!({ "issues": [], "name": "ZodError" }));
        group["issues"].as_array_mut().into_iter().for_each(|issues| issues.push(error.zod_issue()));
    }
    fields
}
