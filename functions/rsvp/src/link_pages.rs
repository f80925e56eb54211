//! The pages for the cancel and subscribe links in a registration email. Mail scanners follow links, so only the
//! button's POST changes anything.

use ::http::{Method, StatusCode};
use askama::Template;
use postern_core::domain::events::Event;
use postern_core::domain::events::email_links::{self, LinkAction, LinkState};
use postern_core::domain::events::registrations::Status;
use postern_core::http::{self, Notice, Request, RequestExt, Response};
use postern_core::{App, Result};

#[derive(Template)]
#[template(path = "link_page.html")]
struct Question<'a> {
    event: &'a Event,
    title: &'a str,
    message: &'a str,
    button: &'a str,
    action: String,
    token: &'a str,
}

pub async fn follow(app: &App, link_action: LinkAction, request: &Request) -> Result<Response> {
    let token = request.field("token").unwrap_or_default();
    let Some((state, context)) = email_links::open(app, link_action, &token, request.method() == Method::POST).await?
    else {
        return Ok(Notice::unknown_link());
    };
    let (event, site) = (&context.event, context.workspace.sender_name());
    let ask = |title, message: &str, button| {
        let action = link_action.path(event.id);
        http::page(StatusCode::OK, &Question { event, title, message, button, action, token: &token })
    };
    let tell = |title, message: &str| Notice::good(title, message).reply(StatusCode::OK);
    let is_waiting = context.registration.as_ref().is_some_and(|found| found.status == Status::Waitlisted);
    Ok(match (link_action, state) {
        (LinkAction::Cancel, LinkState::Open) if is_waiting => {
            ask("Leave the waiting list?", "You will lose your place in line.", "Leave the waiting list")
        }
        (LinkAction::Cancel, LinkState::Open) => {
            ask("Cancel your registration?", "Your seat may go to someone else.", "Cancel my registration")
        }
        (LinkAction::Cancel, LinkState::Done | LinkState::Spent) => {
            tell("Your registration is cancelled", &format!("We no longer expect you at {}.", event.title()))
        }
        (LinkAction::Subscribe, LinkState::Open) => {
            let message = format!("When you registered, you asked for news from {site}. Please confirm that.");
            ask("One step left", &message, "Confirm my subscription")
        }
        (LinkAction::Subscribe, LinkState::Done) => {
            tell("You are subscribed", &format!("You will get news from {site}."))
        }
        (LinkAction::Subscribe, LinkState::Spent) => {
            Notice::good("Already confirmed", "This link has been used, so there is nothing more to do.")
                .reply(StatusCode::GONE)
        }
        (_, LinkState::TooLate) => {
            Notice::bad("This event has ended", "There is nothing left to cancel.").reply(StatusCode::GONE)
        }
    })
}
