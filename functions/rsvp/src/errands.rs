//! The pages behind the links in a registration's mail. Mail scanners follow links, so only the button's POST acts.

use ::http::{Method, StatusCode};
use askama::Template;
use postern_core::events::Event;
use postern_core::events::links::{self, Errand, Stage};
use postern_core::events::registrations::Status;
use postern_core::http::{self, Notice, Request, RequestExt, Response};
use postern_core::{App, Result};

#[derive(Template)]
#[template(path = "errand.html")]
struct Question<'a> {
    event: &'a Event,
    title: &'a str,
    message: &'a str,
    button: &'a str,
    action: String,
    token: &'a str,
}

pub async fn follow(app: &App, errand: Errand, request: &Request) -> Result<Response> {
    let token = request.field("token").unwrap_or_default();
    let Some((stage, standing)) = links::follow(app, errand, &token, request.method() == Method::POST).await? else {
        return Ok(Notice::unknown_link());
    };
    let (event, site) = (&standing.event, standing.workspace.sender_name());
    let ask = |title, message: &str, button| {
        let action = errand.path(event.id);
        http::page(StatusCode::OK, &Question { event, title, message, button, action, token: &token })
    };
    let tell = |title, message: &str| Notice::good(title, message).reply(StatusCode::OK);
    let is_waiting = standing.registration.as_ref().is_some_and(|found| found.status == Status::Waitlisted);
    Ok(match (errand, stage) {
        (Errand::Cancel, Stage::Open) if is_waiting => {
            ask("Leave the waiting list?", "You will lose your place in line.", "Leave the waiting list")
        }
        (Errand::Cancel, Stage::Open) => {
            ask("Cancel your registration?", "Your seat may go to someone else.", "Cancel my registration")
        }
        (Errand::Cancel, Stage::Done | Stage::Spent) => {
            tell("Your registration is cancelled", &format!("We no longer expect you at {}.", event.title()))
        }
        (Errand::Subscribe, Stage::Open) => {
            let message = format!("When you registered, you asked for news from {site}. Please confirm that.");
            ask("One step left", &message, "Confirm my subscription")
        }
        (Errand::Subscribe, Stage::Done) => tell("You are subscribed", &format!("You will get news from {site}.")),
        (Errand::Subscribe, Stage::Spent) => {
            Notice::good("Already confirmed", "This link has been used, so there is nothing more to do.")
                .reply(StatusCode::GONE)
        }
        (_, Stage::TooLate) => {
            Notice::bad("This event has ended", "There is nothing left to cancel.").reply(StatusCode::GONE)
        }
    })
}
