//! The routes that take a form. Each is a wire format over the one pipeline in `postern_core::intake`.

pub mod api_forms;
pub mod by_key;
pub mod formspree;
mod pages;
pub mod public_v1;

use ::http::{Method, StatusCode};
use postern_core::http::{self, Request, RequestExt, Response};
use postern_core::intake::{self, Receipt, Refusal};
use postern_core::{App, Error};

type Dialect = fn(&Request, Result<Receipt, Refusal>) -> Response;

pub async fn handle(app: &App, request: Request) -> Response {
    let segments = request.segments();
    let segments: Vec<_> = segments.iter().map(String::as_str).collect();
    let (form, dialect): (Option<&str>, Option<Dialect>) = match segments[..] {
        ["api", "forms", form] => (Some(form), Some(api_forms::reply)),
        ["public", "v1", "forms", form, "submit"] => (Some(form), Some(public_v1::reply)),
        ["submit"] => (None, Some(by_key::reply)),
        ["f", form] => (Some(form), Some(formspree::reply)),
        ["public", "v1", "forms", form] => (Some(form), None),
        ["public", "v1", "posts", post, "contact-form-submissions"] => {
            return http::cors(public_v1::inline(app, post, &request).await, &request, true);
        }
        _ => return http::error(&Error::not_found("route")),
    };
    let (page_allowed, response) = match (request.method(), form, dialect) {
        (&Method::OPTIONS, form, _) => {
            (preflight_allows(app, form, &request).await, http::empty(StatusCode::NO_CONTENT))
        }
        (&Method::POST, form, Some(dialect)) => {
            let outcome = intake::submit(app, form, &request).await;
            (outcome.page_allowed, dialect(&request, outcome.result))
        }
        (&Method::GET, Some(form), None) => public_v1::describe(app, form, &request).await,
        _ => (true, http::error(&Error::not_found("route"))),
    };
    http::cors(response, &request, page_allowed)
}

/// A preflight has none of the request's headers, so the form may not be found yet. The request itself is checked.
async fn preflight_allows(app: &App, form: Option<&str>, request: &Request) -> bool {
    let Some(form) = form else { return true };
    intake::look_up(app, form, request).await.map_or(true, |found| found.page_allowed)
}
