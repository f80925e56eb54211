//! The event's page in its three states: the empty form, the form with an error and the visitor's input, and the
//! confirmation. The page runs no script.

use ::http::StatusCode;
use askama::Template;
use postern_core::domain::events::registrations::Status;
use postern_core::domain::events::signup::SignupError;
use postern_core::domain::events::{self, ConsentMode, Event, EventWithWorkspace, Seats};
use postern_core::http::{self, Notice, Request, RequestExt, Response, ResponseExt, body};
use postern_core::services::intake::rsvp::{Outcome, RsvpError};
use postern_core::types::validate;
use postern_core::{App, Error, Result};

use crate::json_ld;

/// A description with more characters or lines than these is folded behind "Read more".
const LONG: (usize, usize) = (450, 7);

/// The form's inputs: name, label, type and `autocomplete` token.
const INPUTS: [[&str; 4]; 3] = [
    ["first_name", "First name", "text", "given-name"],
    ["last_name", "Last name", "text", "family-name"],
    ["email", "Email", "email", "email"],
];

#[derive(Template)]
#[template(path = "event.html")]
struct EventPage<'a> {
    site: &'a str,
    event: &'a Event,
    url: String,
    /// The month and the day, for the calendar icon.
    leaf: [String; 2],
    preview: String,
    structured: String,
    is_long: bool,
    /// The status that a new registration would get. `None` if the event is full.
    offer: Option<Status>,
    inputs: Vec<Input>,
    ticked: bool,
    /// An error that belongs to no single field.
    alert: Option<String>,
    /// Whether the page answers a rejected POST, in which case it draws the visitor's attention to the form.
    refused: bool,
}

struct Input {
    name: &'static str,
    label: &'static str,
    kind: &'static str,
    autocomplete: &'static str,
    value: String,
    fault: Option<String>,
}

#[derive(Template)]
#[template(path = "registered.html")]
struct Registered<'a> {
    event: &'a Event,
    title: &'a str,
    message: &'a str,
    has_seat: bool,
    must_confirm: bool,
}

impl<'a> EventPage<'a> {
    fn new(app: &App, EventWithWorkspace { workspace, event }: &'a EventWithWorkspace, offer: Option<Status>) -> Self {
        let (site, settings) = (workspace.sender_name(), &event.settings);
        let start = settings.start_time.timestamp().to_zoned_datetime(settings.zone());
        let summary = event.description.as_ref().map(|description| description.summary.as_str());
        let date = settings.display_date();
        let preview: Vec<_> =
            [Some(date.as_str()), settings.location.as_deref(), summary].into_iter().flatten().collect();
        let input = |[name, label, kind, autocomplete]: [&'static str; 4]| Input {
            name,
            label,
            kind,
            autocomplete,
            value: String::new(),
            fault: None,
        };
        Self {
            site,
            event,
            url: event.page_url(app),
            leaf: ["%b", "%-d"].map(|part| start.strftime(part).to_string()),
            preview: validate::abridged(&validate::one_line(&preview.join(" · "), usize::MAX), 200),
            structured: json_ld::event(app, site, event, offer),
            is_long: summary.is_some_and(|text| text.chars().count() > LONG.0 || text.lines().count() > LONG.1),
            offer,
            inputs: INPUTS.map(input).into(),
            ticked: false,
            alert: None,
            refused: false,
        }
    }

    fn refusing(mut self, error: &Error, request: &Request) -> Self {
        let sent = request.fields().map(|body| body.fields).unwrap_or_default();
        for input in &mut self.inputs {
            input.value = validate::one_line(&sent.get(input.name).map(body::text).unwrap_or_default(), 400);
            let fault = error.details.fields.iter().find(|fault| fault.key == input.name);
            input.fault = fault.map(|fault| format!("{} {}.", input.label, fault.message));
        }
        let alert = match error.code.status().is_server_error() {
            true => "We could not save your registration just now. Please try again.".to_owned(),
            false => validate::capitalised(&error.message),
        };
        let alert = error.details.fields.is_empty().then_some(alert);
        Self { alert, ticked: sent.get("is_subscribed").is_some_and(body::is_truthy), refused: true, ..self }
    }

    /// The first input with an error gets the focus.
    fn has_focus(&self, input: &Input) -> bool {
        self.inputs.iter().find(|input| input.fault.is_some()).is_some_and(|first| first.name == input.name)
    }
}

/// One page for every event that is missing, unpublished, over or on Eventbrite.
pub fn unavailable() -> Response {
    let message = "This event is not open for registration. It may have ended, or the link may be wrong.";
    Notice::bad("Registration Unavailable", message).reply(StatusCode::NOT_FOUND)
}

pub async fn show(app: &App, id: &str) -> Result<Response> {
    let Some(found) = events::open(app, id).await? else { return Ok(unavailable()) };
    Ok(http::page(StatusCode::OK, &EventPage::new(app, &found, offer(app, &found.event).await?)))
}

async fn offer(app: &App, event: &Event) -> Result<Option<Status>> {
    let seats = if event.settings.capacity.is_some() { Seats::load(app, event.id).await? } else { Seats::default() };
    Ok(seats.offer(event))
}

/// The page shown after the registration form is submitted.
pub async fn answer(app: &App, Outcome { hosted: found, result }: Outcome, request: &Request) -> Response {
    match (found, result) {
        (Some(found), Ok(status)) => welcome(&found.event, status, request),
        (None, Err(RsvpError::Failed(error))) if error.code.status().is_server_error() => {
            error.log();
            let message = "We could not save your registration just now. Go back, and send the form again.";
            Notice::bad("Please try again", message).reply(error.code.status()).with_retry_after(&error)
        }
        (None, _) | (_, Err(RsvpError::Declined(SignupError::Closed(_)))) => unavailable(),
        // A duplicate is usually a second press of the button, so the page does not present it as an error.
        (
            Some(found),
            Err(RsvpError::Declined(repeat @ (SignupError::AlreadyRegistered | SignupError::AlreadyWaiting))),
        ) => {
            let has_seat = repeat == SignupError::AlreadyRegistered;
            let (title, message) = ("We have you down", repeat.message());
            let page = Registered { event: &found.event, title, message, has_seat, must_confirm: false };
            http::page(StatusCode::BAD_REQUEST, &page)
        }
        (Some(found), Err(refusal)) => {
            let error = refusal.into_error();
            error.log();
            // Even if DynamoDB is down, the form must come back with the visitor's input.
            let known = if error.code.status().is_server_error() { None } else { offer(app, &found.event).await.ok() };
            let page = EventPage::new(app, &found, known.unwrap_or(Some(Status::Registered)));
            http::page(error.code.status(), &page.refusing(&error, request)).with_retry_after(&error)
        }
    }
}

fn welcome(event: &Event, status: Status, request: &Request) -> Response {
    let has_seat = status == Status::Registered;
    let (title, message) = match has_seat {
        true => ("You are registered", "A confirmation is on its way to your inbox, with a link to cancel."),
        false => ("You are on the waiting list", "The event is full. If a seat comes free for you, we will mail you."),
    };
    let ticked = request.fields().is_ok_and(|sent| sent.fields.get("is_subscribed").is_some_and(body::is_truthy));
    let must_confirm = ticked && event.settings.consent == ConsentMode::Confirmed;
    http::page(StatusCode::OK, &Registered { event, title, message, has_seat, must_confirm })
}
