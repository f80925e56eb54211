//! Identifies the page that a request comes from, which may be one of Postern's own pages.

use serde::{Deserialize, Serialize};
use url::Url;

use super::caller;
use crate::App;
use crate::http::{Request, RequestExt};
use crate::types::clock::DAY;
use crate::types::token::Claims;

/// The query parameter that carries the retry token when an error page resubmits.
pub const RETRY_PARAMETER: &str = "retry";

/// The form's id, the page of the first attempt, and the expiry in epoch seconds. The token proves that the first
/// attempt passed the domain check, which the error page itself would fail.
#[derive(Serialize, Deserialize)]
struct RetryToken(String, Option<Url>, i64);

impl Claims for RetryToken {
    const PURPOSE: &'static str = "retry submission";
}

pub(super) enum Page {
    /// Any page that is not Postern's, if the request names one.
    Site(Option<Url>),
    /// The form's hosted page.
    Hosted(Url),
    /// An error page on which the visitor corrected the form. Holds the page of the first attempt.
    Retry(Option<Url>),
}

impl Page {
    pub fn of(app: &App, form: &str, request: &Request) -> Self {
        let page = caller::page(request.header("origin"), request.header("referer"));
        let Some(own) = page.clone().filter(|page| is_own(app, page)) else { return Self::Site(page) };
        match request.query(RETRY_PARAMETER).and_then(|token| app.signer.verify(&token)) {
            Some(RetryToken(of, first, expires_at)) if of == form && expires_at > app.now().seconds() => {
                Self::Retry(first)
            }
            _ => Self::Hosted(own),
        }
    }

    pub fn url(&self) -> Option<&Url> {
        match self {
            Self::Site(url) | Self::Retry(url) => url.as_ref(),
            Self::Hosted(url) => Some(url),
        }
    }

    pub fn retry_token(&self, app: &App, form: String) -> String {
        // The gateway takes only 10 KB of URL and headers.
        let page = self.url().filter(|url| url.as_str().len() <= 1000).cloned();
        app.signer.sign(&RetryToken(form, page, (app.now() + DAY).seconds()))
    }
}

pub(super) fn is_own(app: &App, page: &Url) -> bool {
    let origin = &page[..url::Position::BeforePath];
    app.public_url.strip_prefix(origin).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
