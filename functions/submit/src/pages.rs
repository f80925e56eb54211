//! The pages that a browser shows: a form's own page, the thank-you page and the error page.

use ::http::StatusCode;
use postern_core::App;
use postern_core::domain::forms::FormSettings;
use postern_core::http::body::{self, Body, Fields};
use postern_core::http::{self, Notice, Request, Response, ResponseExt};
use postern_core::services::intake::{self, Lookup, RETRY_PARAMETER, Receipt, RefusingForm, SubmitError};

use crate::form_page::FormPage;
use crate::visitor_text::{self, THANKS};

const BACK_TO_SITE: &str = "Back to the site";

pub fn thanks(Receipt { redirect_url, success_message, site_url, .. }: Receipt) -> Response {
    if let Some(url) = redirect_url {
        return http::redirect(StatusCode::FOUND, &url);
    }
    let notice = Notice::good("Thank you", success_message.as_deref().unwrap_or(THANKS));
    site_url.iter().fold(notice, |notice, url| notice.linking(BACK_TO_SITE, url)).reply(StatusCode::OK)
}

/// The error page, which shows the error above the visitor's input. `path` is the route that a retry posts to.
pub fn refusal(app: &App, path: &str, request: &Request, refusal: SubmitError, by: Option<RefusingForm>) -> Response {
    let sent = intake::parse_body(request).ok();
    let (body, files) = sent.map_or_else(|| (no_fields(), Vec::new()), |sent| (sent.body, sent.files));
    let action = by.as_ref().filter(|_| visitor_text::can_retry(&refusal)).and_then(|by| {
        Some(app.link(format_args!("{path}/{}?{RETRY_PARAMETER}={}", by.form.id, by.retry_token.as_ref()?)))
    });
    let (settings, site_url) = by.map_or_else(|| (FormSettings::default(), None), |by| (by.form.settings, by.site_url));
    let (title, advice) = visitor_text::explain(&refusal);
    let page = FormPage::for_retry(&settings, body, &files, visitor_text::field_errors(&refusal));
    let page = FormPage { title: title.to_owned(), advice: Some(advice), action, site_url, ..page };
    let error = refusal.into_error();
    error.log();
    page.reply(app, error.code.status()).with_retry_after(&error)
}

/// `GET /f/{form}`. It stores nothing.
pub async fn hosted_form(app: &App, form: &str, request: &Request) -> Response {
    let form = match intake::look_up(app, form, request).await {
        Ok(Lookup { form, .. }) if form.settings.hosted_page => form,
        Err(SubmitError::Failed(error)) => return Notice::failure(&error),
        _ => return not_found(),
    };
    if !form.settings.enabled {
        return Notice::bad("This form is closed", "It is not taking submissions.").reply(StatusCode::FORBIDDEN);
    }
    let query = request.uri().query().unwrap_or_default().as_bytes();
    let query = body::parse(Some("application/x-www-form-urlencoded"), query).unwrap_or_else(|_| no_fields());
    let page = FormPage { action: Some(format!("/f/{}", form.id)), ..FormPage::from_link(&form.settings, query) };
    page.reply(app, StatusCode::OK)
}

pub fn home(app: &App) -> Response {
    let message = "This is the back end of a website. It takes that site’s forms, event sign-ups and subscriptions.";
    Notice::plain("Postern", message).linking("Sign in to the dashboard", &app.link("/dashboard")).reply(StatusCode::OK)
}

pub fn not_found() -> Response {
    let message =
        "If you were sending a form, it has not been sent. Go back, and reach the site’s owner in another way.";
    Notice::bad("There is no page here", message).reply(StatusCode::NOT_FOUND)
}

fn no_fields() -> Body {
    Body { fields: Fields::new(), typed: false }
}
