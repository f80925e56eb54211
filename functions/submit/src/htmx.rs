//! Replies to htmx, which puts a fragment of HTML into the page that sent the form.

use ::http::StatusCode;
use askama::Template;
use postern_core::http::{self, Response, ResponseExt};
use postern_core::services::intake::{Receipt, SubmitError};

use crate::visitor_text::{self, THANKS};

#[derive(Template)]
#[template(path = "fragment.html")]
struct Fragment<'a> {
    refused: bool,
    message: &'a str,
    errors: Vec<String>,
}

pub fn reply(result: Result<Receipt, SubmitError>) -> Response {
    match result {
        Ok(Receipt { redirect_url, success_message, .. }) => {
            let message = success_message.as_deref().unwrap_or(THANKS);
            let fragment = http::page(StatusCode::OK, &Fragment { refused: false, message, errors: Vec::new() });
            let target = redirect_url.and_then(|url| postern_core::types::validate::web_url("redirect", &url).ok());
            target.into_iter().fold(fragment, |fragment, url| fragment.with("hx-redirect", url))
        }
        Err(refusal) => {
            let errors =
                visitor_text::field_errors(&refusal).iter().map(|it| visitor_text::sentence(it, None)).collect();
            let (title, advice) = visitor_text::explain(&refusal);
            let error = refusal.into_error();
            error.log();
            // htmx swaps in only a 2xx response, and the visitor must see what to correct. A 5xx keeps its status.
            let status = Some(error.code.status()).filter(StatusCode::is_server_error).unwrap_or(StatusCode::OK);
            let fragment = Fragment { refused: true, message: &format!("{title}. {advice}"), errors };
            // Appending leaves the form, and what was typed, in place.
            http::page(status, &fragment).with("hx-reswap", "beforeend").with_retry_after(&error)
        }
    }
}
