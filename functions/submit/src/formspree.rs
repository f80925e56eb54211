//! `POST /f/{form}`, as Formspree's clients read it. They ignore the status: success is a string `next` and no `errors`.

use ::http::StatusCode;
use postern_core::body::BodyError;
use postern_core::http::{self, Request, RequestExt, Response};
use postern_core::intake::{Receipt, Refusal};
use serde_json::{Value, json};

use crate::api_forms::summary;
use crate::pages;

pub fn reply(request: &Request, result: Result<Receipt, Refusal>) -> Response {
    match result {
        result if request.is_navigation() => pages::reply(result),
        Ok(receipt) => {
            let mut body = json!({
                "ok": true,
                "success": true,
                "next": receipt.redirect_url.as_deref().unwrap_or_default(),
                "message": receipt.success_message.as_deref().unwrap_or(pages::THANKS),
                "redirect_url": receipt.redirect_url,
            });
            receipt.unlock_token.into_iter().for_each(|token| body["unlock_token"] = token.into());
            http::json(StatusCode::OK, &body)
        }
        Err(refusal) => {
            let body = json!({ "error": summary(&refusal), "errors": errors(&refusal) });
            http::refusal(&refusal.into_error(), &body)
        }
    }
}

fn errors(refusal: &Refusal) -> Vec<Value> {
    let code = match refusal {
        Refusal::Invalid(errors) => {
            let errors = errors.iter();
            return errors
                .map(|e| json!({ "field": e.key(), "code": e.formspree_code(), "message": e.message }))
                .collect();
        }
        Refusal::FormNotFound | Refusal::AmbiguousSlug => "FORM_NOT_FOUND",
        Refusal::Disabled => "INACTIVE",
        Refusal::Body(BodyError::Upload { .. }) => "NO_FILE_UPLOADS",
        Refusal::Empty => "EMPTY",
        Refusal::Body(_) | Refusal::IdempotencyKeyReused | Refusal::Failed(_) => "UNSPECIFIED",
        Refusal::RateLimited { .. }
        | Refusal::MonthlyLimit { .. }
        | Refusal::Origin { .. }
        | Refusal::MissingKey
        | Refusal::UnknownKey
        | Refusal::KeyOutOfScope => "BLOCKED",
    };
    vec![json!({ "code": code, "message": refusal.explanation() })]
}
