//! The pages behind a confirmation link. Mail scanners follow links, so only the button's POST changes anything.

use ::http::{Method, StatusCode};
use askama::Template;
use postern_core::domain::forms::field_names;
use postern_core::domain::submissions::confirmation::{self, Confirmed, DeadLink, PendingConfirmation};
use postern_core::http::{self, Notice, Request, RequestExt, Response};
use postern_core::{App, Result};

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    site: &'a str,
    form: &'a str,
    fields: Vec<(String, String)>,
    subscribes: bool,
    consent_text: Option<&'a str>,
    action: &'a str,
    token: &'a str,
}

pub async fn handle(app: &App, request: Request) -> Response {
    let token = request.field("token").unwrap_or_default();
    let outcome: Result<_> = if request.method() == Method::POST {
        confirmation::confirm(app, &token).await.map(|link| link.map(thank))
    } else {
        confirmation::inspect(app, &token).await.map(|link| link.map(|pending| ask(&pending, &token)))
    };
    outcome.map_or_else(|error| Notice::failure(&error), |link| link.unwrap_or_else(explain))
}

fn ask(PendingConfirmation { workspace, submission }: &PendingConfirmation, token: &str) -> Response {
    let page = ConfirmPage {
        site: workspace.sender_name(),
        form: &submission.terms.form_name,
        fields: submission
            .readable_fields()
            .into_iter()
            .map(|(name, value)| (field_names::label(&name), value))
            .collect(),
        subscribes: submission.subscribes(),
        consent_text: submission.terms.consent_text.as_deref(),
        action: confirmation::PATH,
        token,
    };
    http::page(StatusCode::OK, &page)
}

fn thank(confirmed: Confirmed) -> Response {
    match confirmed.redirect {
        Some(url) => http::redirect(StatusCode::SEE_OTHER, &url),
        None => {
            let message =
                confirmed.message.as_deref().unwrap_or("Your submission is confirmed. You can close this page.");
            Notice::good("Thank you", message).reply(StatusCode::OK)
        }
    }
}

fn explain(link: DeadLink) -> Response {
    match link {
        DeadLink::Used => Notice::good("Already confirmed", "This link has been used, so there is nothing more to do.")
            .reply(StatusCode::GONE),
        DeadLink::Expired => {
            let message = "A link works for 24 hours. To get a new one, please fill in the form again.";
            Notice::bad("This link has expired", message).reply(StatusCode::GONE)
        }
        DeadLink::Unknown => Notice::unknown_link(),
    }
}
