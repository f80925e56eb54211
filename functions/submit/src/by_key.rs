//! `POST /submit`: the API key identifies the form, and errors are `{error, message, details}`.

use ::http::StatusCode;
use postern_core::domain::forms::schema::FieldError;
use postern_core::http::{self, Request, Response};
use postern_core::services::intake::{Receipt, SubmitError};
use postern_core::types::ids::SubmissionId;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::api_forms::summary;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "KeyedAccepted")]
pub struct Accepted {
    success: bool,
    message: String,
    submission_id: SubmissionId,
    #[serde(skip_serializing_if = "Option::is_none")]
    redirect_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unlock_token: Option<String>,
}

#[derive(Default, Serialize, JsonSchema)]
#[schemars(rename = "KeyedRefused")]
pub struct Refused {
    error: String,
    message: String,
    /// Validation errors by field, in the format of Zod's issues.
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<u32>,
    #[serde(rename = "remainingSubmissions", skip_serializing_if = "Option::is_none")]
    remaining: Option<u32>,
}

pub(crate) fn reply(_: &Request, result: Result<Receipt, SubmitError>) -> Response {
    match result {
        Ok(Receipt { blocked: true, .. }) => {
            let error = "Submission could not be processed".to_owned();
            let message = "Your submission appears to be spam and has been blocked.".to_owned();
            http::json(StatusCode::TOO_MANY_REQUESTS, &Refused { error, message, ..Refused::default() })
        }
        Ok(Receipt { success_message, submission_id, redirect_url, unlock_token, .. }) => {
            let message = success_message.unwrap_or_else(|| "Form submitted successfully".to_owned());
            http::json(StatusCode::OK, &Accepted { success: true, message, submission_id, redirect_url, unlock_token })
        }
        Err(refusal) => {
            let plain = Refused { error: summary(&refusal), message: refusal.explanation(), ..Refused::default() };
            let body = match &refusal {
                SubmitError::Invalid(errors) => {
                    Refused { error: "Validation failed".to_owned(), details: Some(issues(errors)), ..plain }
                }
                SubmitError::MonthlyLimit { limit, .. } => {
                    let message = format!(
                        "You have reached your monthly limit of {limit} submissions. Please upgrade your plan."
                    );
                    Refused { message, limit: Some(*limit), remaining: Some(0), ..plain }
                }
                _ => Refused { details: Some(Map::new()), ..plain },
            };
            http::refusal(&refusal.into_error(), &body)
        }
    }
}

/// The errors grouped by top-level field, each group in the shape of a `ZodError`.
fn issues(errors: &[FieldError]) -> Map<String, Value> {
    let mut fields = Map::new();
    for error in errors {
        let field = error.path.first().cloned().unwrap_or_default();
        let group = fields.entry(field).or_insert_with(|| json!({ "issues": [], "name": "ZodError" }));
        group["issues"].as_array_mut().into_iter().for_each(|issues| issues.push(error.zod_issue()));
    }
    fields
}
