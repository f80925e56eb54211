//! The list of contacts, and the editors of a profile.

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use postern_core::Result;
use postern_core::domain::contacts::{self, Contact, ContactFilter, SuppressionReason};
use postern_core::storage::table::Page;
use postern_core::types::email_address::EmailAddress;
use postern_core::types::ids::ContactId;
use serde_json::json;

use super::asking;
use crate::context::{PageContext, SignedIn};
use crate::editor::{Control, Editor, Kind};
use crate::reply::{Done, Reply};
use crate::ui::{Action, Badge, Card, Empty, Filter, Row, Screen, Tone, format};

pub fn routes() -> Router {
    Router::new()
        .route("/contacts", get(list))
        .route("/contacts/new", asking(create))
        .route("/contacts/{id}/edit", asking(edit))
}

pub fn filter(PageContext { query, .. }: &PageContext) -> Result<ContactFilter> {
    let is_subscribed = query.get("is_subscribed").parse().ok();
    Ok(ContactFilter { email: query.read("email")?, tag: query.read("tag")?, is_subscribed })
}

async fn list(context: SignedIn) -> Reply {
    let (app, sought) = (&context.app, context.query.get("email").trim());
    let page = match sought.is_empty() || EmailAddress::parse(sought).is_ok() {
        true => contacts::list(app, &context.workspace, &filter(&context)?, &context.paging()?).await?,
        false => Page::only(None),
    };
    let empty = if ["email", "tag", "is_subscribed"].iter().all(|name| context.query.get(name).is_empty()) {
        Empty::new("No contacts yet", "Each address that comes through a form becomes a contact, with its history.")
            .next("Go to forms", at!("/forms"))
    } else {
        Empty::new("No contact matches", "A search needs the whole address or the whole tag.")
            .next("Show all", at!("/contacts"))
    };
    let mut controls = vec![Control::new("email", "Email address", Kind::Line("search")), Control::line("tag", "Tag")];
    controls.iter_mut().for_each(|control| control.take(&context.query));
    let export = Action::link("Export CSV", context.query.with("cursor", "").on(&at!("/contacts/export")));
    let rows = page.map(|contact| {
        Row::new(name(&contact))
            .to(at!("/contacts/{}", contact.id))
            .badges(status_badges(&contact))
            .badges(contact.tags.iter().take(5).map(|tag| Tone::Plain.badge(tag)))
            .notes(contact.full_name().map(|_| contact.email.as_str().to_owned()))
            .notes(contact.company)
            .when(contact.created_at, app.now())
    });
    Screen::new("Contacts")
        .lead("One record for each address, whichever way it came.")
        .action((!rows.entries.is_empty()).then_some(export))
        .action(Action::link("New contact", at!("/contacts/new")).primary())
        .tabs(context.tabs("is_subscribed", &[("", "All"), ("true", "Subscribed"), ("false", "Not subscribed")]))
        .filter(Filter { controls, keeps: "is_subscribed", button: "Search" })
        .card(Card::plain(context.list(rows, empty)))
        .show()
}

pub fn name(contact: &Contact) -> String {
    format::excerpt(contact.full_name().as_deref().unwrap_or(contact.email.as_str()), 80)
}

/// Badges that show whether the contact may be emailed.
pub fn status_badges(contact: &Contact) -> Vec<Badge> {
    let stops = contact.suppressions.iter().map(|suppression| Tone::Warn.badge(reason(suppression.reason)));
    contact.is_subscribed.then(|| Tone::Good.badge("Subscribed")).into_iter().chain(stops).collect()
}

pub fn reason(reason: SuppressionReason) -> &'static str {
    match reason {
        SuppressionReason::Bounce => "Bounced",
        SuppressionReason::Complaint => "Complained",
        SuppressionReason::Unsubscribe => "Unsubscribed",
        SuppressionReason::Manual => "Mail stopped",
    }
}

/// Tags and consent are left out, because saving a stale page would undo any changes made to them since it loaded.
fn profile() -> Vec<Control> {
    vec![
        Control::line("first_name", "First name"),
        Control::line("last_name", "Last name"),
        Control::new("phone", "Phone", Kind::Line("tel")),
        Control::line("company", "Company"),
    ]
}

async fn create(context: SignedIn) -> Reply {
    let context = &context;
    // A text input, because browsers reject some valid addresses in an input of type `email`.
    let controls = [vec![Control::line("email", "Email address").required()], profile()].concat();
    let save = |settings| async move {
        let contact = contacts::create(&context.app, &context.workspace, settings).await?;
        Ok(Done::new(at!("/contacts/{}", contact.id), "Contact created."))
    };
    let screen = Screen::new("New contact").back("Contacts", at!("/contacts"));
    Editor::new("Create contact").section("", "", controls).create(context, screen, json!({}), save).await
}

async fn edit(context: SignedIn, Path(id): Path<ContactId>) -> Reply {
    let context = &context;
    let contact = contacts::get(&context.app, context.workspace.id, id).await?;
    let custom = Control::new("custom", "Custom fields", Kind::Json).hint("A JSON object.");
    let save = |patch| async move {
        contacts::update(&context.app, &context.workspace, id, &patch).await?;
        Ok(Done::new(at!("/contacts/{id}"), "Contact saved."))
    };
    let screen = Screen::new("Edit contact").back(&name(&contact), at!("/contacts/{id}"));
    Editor::new("Save").section("", "", [profile(), vec![custom]].concat()).change(context, screen, contact, save).await
}
