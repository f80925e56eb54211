//! The lists of submissions: the inbox, what is pending, and spam.

use axum::Router;
use axum::routing::get;
use postern_core::Result;
use postern_core::clock::Time;
use postern_core::spam::Band;
use postern_core::submissions::{self, Status, SubmissionFilter, SubmissionView};

use super::{forms, posts};
use crate::editor::{Control, Kind};
use crate::owner::{Owner, SignedIn};
use crate::reply::Reply;
use crate::ui::{Action, Badge, Card, Empty, Filter, Row, Screen, Tone, words};

pub fn routes() -> Router {
    Router::new().route("/inbox", get(list))
}

pub fn filter(Owner { query, .. }: &Owner) -> Result<SubmissionFilter> {
    Ok(SubmissionFilter {
        form_id: query.read("form_id")?,
        post_id: query.read("post_id")?,
        status: query.read("status")?,
        from: query.read("from")?,
        to: query.read("to")?,
        offset: None,
    })
}

async fn list(owner: SignedIn) -> Reply {
    let (app, filter, paging) = (&owner.app, filter(&owner)?, owner.paging()?);
    let (page, forms) =
        tokio::try_join!(submissions::list(app, owner.workspace.id, &filter, &paging), forms::choices(&owner))?;
    let narrowed = ["form_id", "post_id", "from", "to"].iter().any(|name| !owner.query.get(name).is_empty());
    let (lead, empty) = match filter.status {
        Some(Status::Pending) => (
            "These wait for their senders to click a link. Releasing one applies everything but consent.",
            Empty::new("Nothing is pending", "A submission waits here while its sender is asked to confirm it."),
        ),
        Some(Status::Spam) => (
            "Spam has no effect, and is removed after 30 days unless you release it.",
            Empty::new("No spam", "What scores as spam is held here, with its reasons, so that no lead is lost."),
        ),
        _ => (
            "Everything that was sent, spam aside.",
            Empty::new("No submissions yet", "Paste a form’s snippet into your site. What visitors send arrives here.")
                .next("Go to forms", at!("/forms")),
        ),
    };
    let no_match = Empty::new("Nothing matches", "Try another form or other dates.").next("Show all", at!("/inbox"));
    let mut controls = vec![
        Control::pick("form_id", "Form", "All forms", &forms),
        Control::new("from", "From", Kind::Day),
        Control::new("to", "To", Kind::Day),
    ];
    if filter.post_id.is_some() {
        controls.insert(0, Control::pick("post_id", "Post", "All posts", &posts::choices(&owner).await?));
    }
    controls.iter_mut().for_each(|control| control.take(&owner.query));
    let export = Action::link("Export CSV", owner.query.with("cursor", "").on(&at!("/inbox/export")));
    let rows = page.map(|submission| {
        let submission = submission.view();
        // Only the tabs of what is held back have the button, which returns to them.
        let release = owner.query.on(&at!("/inbox/{}/release", submission.id));
        let held = filter.status.is_some_and(|status| status != Status::Received);
        row(submission, app.now()).action(held.then(|| Action::post("Release", release)))
    });
    Screen::new("Inbox")
        .lead(lead)
        .action((!rows.entries.is_empty()).then_some(export))
        .tabs(owner.tabs("status", &[("", "Inbox"), ("pending", "Pending"), ("spam", "Spam")]))
        .filter(Filter { controls, keeps: "status", button: "Filter" })
        .card(Card::plain(owner.list(rows, if narrowed { no_match } else { empty })))
        .show()
}

pub fn row(submission: SubmissionView, now: Time) -> Row {
    let email = submission.email.as_ref().filter(|_| submission.name.is_some());
    let worth_reading = submission.status == Status::Spam || submission.spam_band != Band::Low;
    let mut reasons = if worth_reading { submission.spam_reasons.clone() } else { Vec::new() };
    if reasons.len() > 4 {
        let rest = reasons.split_off(3);
        reasons.push(format!("and {} more reasons", rest.len()));
    }
    Row::new(sender(&submission))
        .to(at!("/inbox/{}", submission.id))
        .badges(badges(&submission))
        .text(words::excerpt(submission.message.as_deref().unwrap_or_default(), 130))
        .note(submission.form_name)
        .notes(email.map(|email| email.as_str().to_owned()))
        .notes(reasons)
        .when(submission.created_at, now)
}

pub fn sender(submission: &SubmissionView) -> String {
    let email = submission.email.as_ref().map(|email| email.as_str());
    words::excerpt(submission.name.as_deref().or(email).unwrap_or("Anonymous"), 80)
}

pub fn badges(submission: &SubmissionView) -> Vec<Badge> {
    let (score, is_spam) = (submission.spam_score, submission.status == Status::Spam);
    let pending = (submission.status == Status::Pending).then(|| Tone::Plain.badge("Pending"));
    let review =
        (!is_spam && submission.spam_band == Band::Review).then(|| Tone::Warn.badge(format!("Review {score}")));
    [pending, review, is_spam.then(|| Tone::Bad.badge(format!("Spam {score}")))].into_iter().flatten().collect()
}
