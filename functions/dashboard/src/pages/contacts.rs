//! The list of contacts, and the editors of a profile.

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use postern_core::Result;
use postern_core::address::Address;
use postern_core::contacts::{self, Contact, ContactFilter, Reason};
use postern_core::ids::ContactId;
use postern_core::table::Page;
use serde_json::json;

use super::asking;
use crate::editor::{Control, Editor, Kind};
use crate::owner::{Owner, SignedIn};
use crate::reply::{Done, Reply};
use crate::ui::{Action, Badge, Card, Empty, Filter, Row, Screen, Tone, words};

pub fn routes() -> Router {
    Router::new()
        .route("/contacts", get(list))
        .route("/contacts/new", asking(create))
        .route("/contacts/{id}/edit", asking(edit))
}

pub fn filter(Owner { query, .. }: &Owner) -> Result<ContactFilter> {
    let is_subscribed = query.get("is_subscribed").parse().ok();
    Ok(ContactFilter { email: query.read("email")?, tag: query.read("tag")?, is_subscribed })
}

async fn list(owner: SignedIn) -> Reply {
    let (app, sought) = (&owner.app, owner.query.get("email").trim());
    let page = match sought.is_empty() || Address::parse(sought).is_ok() {
        true => contacts::list(app, &owner.workspace, &filter(&owner)?, &owner.paging()?).await?,
        false => Page::only(None),
    };
    let empty = if ["email", "tag", "is_subscribed"].iter().all(|name| owner.query.get(name).is_empty()) {
        Empty::new("No contacts yet", "Each address that comes through a form becomes a contact, with its history.")
            .next("Go to forms", at!("/forms"))
    } else {
        Empty::new("No contact matches", "A search needs the whole address or the whole tag.")
            .next("Show all", at!("/contacts"))
    };
    let mut controls = vec![Control::new("email", "Email address", Kind::Line("search")), Control::line("tag", "Tag")];
    controls.iter_mut().for_each(|control| control.take(&owner.query));
    let export = Action::link("Export CSV", owner.query.with("cursor", "").on(&at!("/contacts/export")));
    let rows = page.map(|contact| {
        Row::new(name(&contact))
            .to(at!("/contacts/{}", contact.id))
            .badges(standing(&contact))
            .badges(contact.tags.iter().take(5).map(|tag| Tone::Plain.badge(tag)))
            .notes(contact.full_name().map(|_| contact.email.as_str().to_owned()))
            .notes(contact.company)
            .when(contact.created_at, app.now())
    });
    Screen::new("Contacts")
        .lead("One record for each address, whichever way it came.")
        .action((!rows.entries.is_empty()).then_some(export))
        .action(Action::link("New contact", at!("/contacts/new")).primary())
        .tabs(owner.tabs("is_subscribed", &[("", "All"), ("true", "Subscribed"), ("false", "Not subscribed")]))
        .filter(Filter { controls, keeps: "is_subscribed", button: "Search" })
        .card(Card::plain(owner.list(rows, empty)))
        .show()
}

pub fn name(contact: &Contact) -> String {
    words::excerpt(contact.full_name().as_deref().unwrap_or(contact.email.as_str()), 80)
}

/// Whether the contact may be mailed.
pub fn standing(contact: &Contact) -> Vec<Badge> {
    let stops = contact.suppressions.iter().map(|suppression| Tone::Warn.badge(reason(suppression.reason)));
    contact.is_subscribed.then(|| Tone::Good.badge("Subscribed")).into_iter().chain(stops).collect()
}

pub fn reason(reason: Reason) -> &'static str {
    match reason {
        Reason::Bounce => "Bounced",
        Reason::Complaint => "Complained",
        Reason::Unsubscribe => "Unsubscribed",
        Reason::Manual => "Mail stopped",
    }
}

/// Tags and consent are not here: a page that was left open would undo what has happened since.
fn profile() -> Vec<Control> {
    vec![
        Control::line("first_name", "First name"),
        Control::line("last_name", "Last name"),
        Control::new("phone", "Phone", Kind::Line("tel")),
        Control::line("company", "Company"),
    ]
}

async fn create(owner: SignedIn) -> Reply {
    let owner = &owner;
    // Browsers refuse some good addresses in an input of type `email`.
    let controls = [vec![Control::line("email", "Email address").required()], profile()].concat();
    let save = |settings| async move {
        let contact = contacts::create(&owner.app, &owner.workspace, settings).await?;
        Ok(Done::new(at!("/contacts/{}", contact.id), "Contact created."))
    };
    let screen = Screen::new("New contact").back("Contacts", at!("/contacts"));
    Editor::new("Create contact").section("", "", controls).create(owner, screen, json!({}), save).await
}

async fn edit(owner: SignedIn, Path(id): Path<ContactId>) -> Reply {
    let owner = &owner;
    let contact = contacts::get(&owner.app, owner.workspace.id, id).await?;
    let custom = Control::new("custom", "Custom fields", Kind::Json).hint("A JSON object.");
    let save = |patch| async move {
        contacts::update(&owner.app, &owner.workspace, id, &patch).await?;
        Ok(Done::new(at!("/contacts/{id}"), "Contact saved."))
    };
    let screen = Screen::new("Edit contact").back(&name(&contact), at!("/contacts/{id}"));
    Editor::new("Save").section("", "", [profile(), vec![custom]].concat()).change(owner, screen, contact, save).await
}
