//! The pages, one module for each subject. A page that is [`asking`] something takes its own answer.

mod campaigns;
mod contact;
mod contacts;
mod event_editor;
mod events;
mod export;
mod failed_jobs;
mod field_map;
mod form_editor;
mod forms;
mod inbox;
mod overview;
mod post_editor;
mod posts;
mod refused;
mod rule_editor;
mod rules;
mod settings;
mod snippet;
mod submission;
mod tasks;
mod webhooks;

use axum::Router;
use axum::handler::Handler;
use axum::routing::{MethodRouter, get, post};

use crate::reply::Outcome;

pub fn router() -> Router {
    let subjects = [
        inbox::routes(),
        submission::routes(),
        refused::routes(),
        field_map::routes(),
        contacts::routes(),
        contact::routes(),
        export::routes(),
        tasks::routes(),
        forms::routes(),
        events::routes(),
        posts::routes(),
        rules::routes(),
        campaigns::routes(),
        webhooks::routes(),
        failed_jobs::routes(),
        settings::routes(),
    ];
    let own = Router::new().route("/", get(overview::show)).route("/sign-out", post(async || Outcome::SignedOut));
    subjects.into_iter().fold(own, Router::merge)
}

/// An editor or a question: a GET shows it, and a POST answers it.
fn asking<T: 'static>(page: impl Handler<T, ()>) -> MethodRouter {
    get(page.clone()).post(page)
}
