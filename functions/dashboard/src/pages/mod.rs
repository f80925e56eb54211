//! The pages, with one module for each resource. A page routed with [`asking`] also handles its own form's POST.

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
    let resources = [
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
    resources.into_iter().fold(own, Router::merge)
}

/// Routes an editor or a confirmation page: a GET shows the form, and a POST submits it to the same handler.
fn asking<T: 'static>(page: impl Handler<T, ()>) -> MethodRouter {
    get(page.clone()).post(page)
}
