//! The lists of submissions: the inbox, and the pending, spam and refused tabs.

use axum::Router;
use axum::routing::get;
use postern_core::Result;
use postern_core::domain::forms::extraction::flatten;
use postern_core::domain::forms::field_names;
use postern_core::domain::spam::Band;
use postern_core::domain::submissions::{self, Status, SubmissionFilter, SubmissionView};
use postern_core::http::body;
use postern_core::types::clock::Time;

use super::{forms, posts, refused};
use crate::context::{PageContext, SignedIn};
use crate::editor::{Control, Kind};
use crate::reply::Reply;
use crate::ui::{Action, Badge, Card, Empty, Filter, Row, Screen, Tone, format};

pub fn routes() -> Router {
    Router::new().route("/inbox", get(list))
}

pub fn filter(PageContext { query, .. }: &PageContext) -> Result<SubmissionFilter> {
    Ok(SubmissionFilter {
        form_id: query.read("form_id")?,
        post_id: query.read("post_id")?,
        status: query.read("status")?,
        from: query.read("from")?,
        to: query.read("to")?,
        offset: None,
    })
}

async fn list(context: SignedIn) -> Reply {
    let (app, filter, paging) = (&context.app, filter(&context)?, context.paging()?);
    let (page, forms) =
        tokio::try_join!(submissions::list(app, context.workspace.id, &filter, &paging), forms::choices(&context))?;
    let narrowed = ["form_id", "post_id", "from", "to"].iter().any(|name| !context.query.get(name).is_empty());
    let (lead, empty) = match filter.status {
        Some(Status::Pending) => (
            "These wait for their senders to click a link. Releasing one applies everything but consent.",
            Empty::new("Nothing is pending", "A submission waits here while its sender is asked to confirm it."),
        ),
        Some(Status::Spam) => (
            "Spam has no effect, and is removed after 30 days unless you release it.",
            Empty::new("No spam", "What scores as spam is held here, with its reasons, so that no lead is lost."),
        ),
        Some(Status::Refused) => (
            "The senders of these submissions got an error. Each is kept for 30 days unless you accept it.",
            Empty::new("Nothing was refused", "If a form has to turn a visitor away, what they sent is kept here."),
        ),
        _ => (
            "Everything that was sent, apart from spam and what was refused.",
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
        controls.insert(0, Control::pick("post_id", "Post", "All posts", &posts::choices(&context).await?));
    }
    controls.iter_mut().for_each(|control| control.take(&context.query));
    let export = Action::link("Export CSV", context.query.with("cursor", "").on(&at!("/inbox/export")));
    let causes = refused::causes(&context, page.items()).await?;
    let rows = page.map(|submission| {
        // Only the pending, spam and refused tabs have the release button, which redirects back to the same tab.
        let held = filter.status.is_some_and(|status| status != Status::Received) && submission.has_content();
        let label = if submission.status == Status::Refused { "Accept" } else { "Release" };
        let release = Action::post(label, context.query.on(&at!("/inbox/{}/release", submission.id)));
        row(submission.view(), app.now()).action(held.then_some(release))
    });
    Screen::new("Inbox")
        .lead(lead)
        .action((!rows.entries.is_empty()).then_some(export))
        .tabs(
            context.tabs("status", &[("", "Inbox"), ("pending", "Pending"), ("spam", "Spam"), ("refused", "Refused")]),
        )
        .filter(Filter { controls, keeps: "status", button: "Filter" })
        .card(causes)
        .card(Card::plain(context.list(rows, if narrowed { no_match } else { empty })))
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
        .text(format::excerpt(&preview(&submission), 130))
        .note(submission.form_name)
        .notes(email.map(|email| email.as_str().to_owned()))
        .notes((!submission.files.is_empty()).then(|| format::counted(submission.files.len() as u64, "file")))
        .notes(reasons)
        .notes(submission.refusal.map(|refusal| refusal.message))
        .when(submission.created_at, now)
}

/// The submission's message. A submission with no message, name or email address shows its first answers instead.
fn preview(submission: &SubmissionView) -> String {
    let is_anonymous = submission.name.is_none() && submission.email.is_none();
    let answers = flatten::readable(&submission.data).into_iter().filter(|_| is_anonymous).take(5);
    let answers = answers.map(|(name, _, value)| format!("{}: {}", field_names::label(&name), body::text(value)));
    submission.message.clone().unwrap_or_else(|| format::joined(answers, " · "))
}

pub fn sender(submission: &SubmissionView) -> String {
    let email = submission.email.as_ref().map(|email| email.as_str());
    format::excerpt(submission.name.as_deref().or(email).or(submission.phone.as_deref()).unwrap_or("Anonymous"), 80)
}

pub fn badges(submission: &SubmissionView) -> Vec<Badge> {
    let (score, is_spam) = (submission.spam_score, submission.status == Status::Spam);
    let pending = (submission.status == Status::Pending).then(|| Tone::Plain.badge("Pending"));
    let review =
        (!is_spam && submission.spam_band == Band::Review).then(|| Tone::Warn.badge(format!("Review {score}")));
    let refused = (submission.status == Status::Refused).then(|| Tone::Warn.badge("Refused"));
    [pending, refused, review, is_spam.then(|| Tone::Bad.badge(format!("Spam {score}")))]
        .into_iter()
        .flatten()
        .collect()
}
