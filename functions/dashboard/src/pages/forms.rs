//! Forms: the list, and one form with its snippet, its rules and its key.

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use postern_core::automations::rules::{self, Reference};
use postern_core::forms::{self, FormSettings};
use postern_core::ids::FormId;
use postern_core::submissions::{self, SubmissionFilter};
use postern_core::table::Paging;
use postern_core::{Result, erasure};

use super::{asking, form_editor, inbox, snippet};
use crate::editor::Choice;
use crate::owner::{Owner, SignedIn};
use crate::reply::{Done, Question, Reply};
use crate::ui::{Action, Badge, Block, Card, Empty, Fact, Row, Screen, Tone, words};

pub fn routes() -> Router {
    Router::new()
        .route("/forms", get(list))
        .route("/forms/new", asking(form_editor::create))
        .route("/forms/{id}", get(show))
        .route("/forms/{id}/edit", asking(form_editor::edit))
        .route("/forms/{id}/rotate-key", asking(rotate_key))
        .route("/forms/{id}/delete", asking(delete))
}

pub async fn choices(owner: &Owner) -> Result<Vec<Choice>> {
    let forms = forms::all(&owner.app, owner.workspace.id).await?;
    Ok(forms.into_iter().map(|form| (form.id.to_string(), form.settings.name)).collect())
}

pub fn none_yet() -> Empty {
    Empty::new("No forms yet", "Create a form, paste its snippet into your site, and leads start to arrive.")
        .next("Create your first form", at!("/forms/new"))
}

async fn list(owner: SignedIn) -> Reply {
    let page = forms::list(&owner.app, owner.workspace.id, &owner.paging()?).await?;
    let rows = page.map(|form| {
        Row::new(&form.settings.name)
            .to(at!("/forms/{}", form.id))
            .badges(state(&form.settings))
            .note(form.slug())
            .note(words::excerpt(&domains(&form.settings), 100))
    });
    Screen::new("Forms")
        .lead("Where your site’s pages post to.")
        .action(Action::link("New form", at!("/forms/new")).primary())
        .card(Card::plain(owner.list(rows, none_yet())))
        .show()
}

fn state(settings: &FormSettings) -> Option<Badge> {
    match settings.enabled {
        true => settings.allowed_domains.is_empty().then(|| Tone::Warn.badge("Open mode")),
        false => Some(Tone::Plain.badge("Off")),
    }
}

fn domains(settings: &FormSettings) -> String {
    match settings.allowed_domains.as_slice() {
        [] => "Any site".to_owned(),
        domains => words::joined(domains.iter().map(|domain| domain.as_str()), ", "),
    }
}

async fn show(owner: SignedIn, Path(id): Path<FormId>) -> Reply {
    let (app, workspace, few) = (&owner.app, owner.workspace.id, Paging::first(3));
    let own = SubmissionFilter { form_id: Some(id), ..SubmissionFilter::default() };
    let (form, sentences, latest) = tokio::try_join!(
        forms::get(app, workspace, id),
        rules::sentences(app, workspace, id),
        submissions::list(app, workspace, &own, &few),
    )?;
    let settings = &form.settings;
    let snippet = Card::new("Snippet")
        .aside("Paste this into a page of your site. It needs no script and no key.")
        .with(Block::Code(snippet::of(app, &form)?, "snippet"));
    let sentences = sentences.into_iter().map(|rule| Row::prose(rule.sentence).to(at!("/rules/{}", rule.id)));
    let automations = Card::new("Automations")
        .action(Action::link("New rule", at!("/rules/new?form_id={id}")))
        .rows(sentences, "No rule names this form. A rule can tag the contact, make a task or send a reply.");
    let latest = Card::new("Latest submissions")
        .action(Action::link("See all", at!("/inbox?form_id={id}")))
        .rows(latest.into_items().map(|it| inbox::row(it.view(), app.now())), "None yet.");
    let notify = words::joined(settings.notify.iter().map(|address| address.as_str()), "\n");
    let url = app.link(format_args!("/f/{id}"));
    let summary = Card::new("At a glance").facts([
        Fact::new("URL for a form that you have", &url),
        Fact::url("Its own page", Some(url.as_str()).filter(|_| settings.hosted_page)),
        Fact::new("Allowed domains", domains(settings)),
        Fact::new("Notifies", if notify.is_empty() { "Nobody" } else { &notify }),
        Fact::url("Redirects to", settings.success_redirect_url.as_deref()),
        Fact::maybe("Monthly limit", settings.monthly_limit),
        Fact::new("Slug", form.slug()),
        Fact::new("Id", id),
    ]);
    let key = Card::new("Form key")
        .action(Action::link("Rotate", at!("/forms/{id}/rotate-key")))
        .aside("Lets a server submit to this form. It is shown once, when it is made.");
    Screen::new(&settings.name)
        .back("Forms", at!("/forms"))
        .badges(state(settings))
        .action(Action::link("Edit settings", at!("/forms/{id}/edit")))
        .action(Action::link("Delete", at!("/forms/{id}/delete")).risky())
        .card(snippet)
        .card(automations)
        .card(latest)
        .side(summary)
        .side(key)
        .show()
}

async fn rotate_key(owner: SignedIn, Path(id): Path<FormId>) -> Reply {
    let (app, workspace) = (&owner.app, owner.workspace.id);
    let question = Question {
        title: format!("Rotate the key of “{}”?", forms::get(app, workspace, id).await?.settings.name),
        warning: "The current key stops working at once. Pages that use the snippet are not affected.",
        button: "Rotate key",
        back: at!("/forms/{id}"),
    };
    let rotate = async {
        let key = forms::rotate_key(app, workspace, id).await?.api_key;
        Ok(Done::new(at!("/forms/{id}"), "This is the new key. Copy it now, as it is shown only once.").revealing(key))
    };
    question.ask(&owner, rotate).await
}

async fn delete(owner: SignedIn, Path(id): Path<FormId>) -> Reply {
    let (app, workspace) = (&owner.app, owner.workspace.id);
    let form = forms::get(app, workspace, id).await?;
    form.check_removable()?;
    let plain = "Deleting this form will also remove all its submissions. Its contacts stay.";
    let warning = super::rules::warning(&owner, Reference::Form(id), plain).await?;
    let title = format!("Delete the form “{}”?", form.settings.name);
    let question = Question { title, warning: &warning, button: "Delete form", back: at!("/forms/{id}") };
    let delete = erasure::delete_form(app, workspace, id, true);
    question.guard(&owner, delete, Done::new(at!("/forms"), "Form deleted.")).await
}
