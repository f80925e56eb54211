//! The weekly email that lists a form's spam, so that the owner can release a misjudged lead before it expires.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Status, Submission, of_form};
use crate::domain::email::{Block, Email};
use crate::domain::forms;
use crate::domain::forms::extraction::StandardField;
use crate::domain::forms::field_names::{PLAUSIBLE_HONEYPOT, PLAUSIBLE_HONEYPOT_ADVICE};
use crate::domain::workspaces::Workspace;
use crate::storage::outbox::{EmailJob, Job, UnitOfWork};
use crate::storage::table::{Item, Key, Paging};
use crate::types::email_address::EmailAddress;
use crate::types::ids::FormId;
use crate::types::validate;
use crate::{App, Result};

const WEEK: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const READ: usize = 1000;
const SHOWN: usize = 100;

/// A marker item that exists while a form's next digest is in the outbox.
#[derive(Serialize, Deserialize)]
struct Scheduled {
    form_id: FormId,
}

impl Item for Scheduled {
    fn key(&self) -> Key<Self> {
        Key::alone(format!("{}#digest#{}", self.form_id.workspace(), self.form_id))
    }
}

/// Schedules the form's digest, unless one is already scheduled.
pub async fn schedule(app: &App, work: &mut UnitOfWork, form_id: FormId) -> Result<()> {
    let scheduled = Scheduled { form_id };
    if app.table.get(&scheduled.key()).await?.is_none() {
        work.create(&scheduled);
        queue_next(work, form_id);
    }
    Ok(())
}

/// Queues this week's mails and next week's digest, or stops if nothing is held any more.
pub async fn run(app: &App, work: &mut UnitOfWork, form_id: FormId) -> Result<()> {
    let holds_any = !of_form(app, form_id, &[Status::Spam], &Paging::first(1)).await?.entries.is_empty();
    match forms::find(app, work.workspace_id, form_id).await?.filter(|_| holds_any) {
        Some(form) => {
            form.settings.notify.into_iter().for_each(|to| work.queue(Job::Mail(EmailJob::SpamDigest { form_id, to })));
            queue_next(work, form_id);
        }
        None => work.delete_unchecked(&Scheduled { form_id }.key()),
    }
    Ok(())
}

pub(crate) fn queue_next(work: &mut UnitOfWork, form_id: FormId) {
    work.queue_after(WEEK, Job::SpamDigest { form_id });
}

pub async fn compose_email(
    app: &App,
    workspace: &Workspace,
    form_id: FormId,
    to: &EmailAddress,
) -> Result<Option<Email>> {
    let held = of_form(app, form_id, &[Status::Spam], &Paging::first(READ)).await?.plain();
    let Some(form) = forms::find(app, workspace.id, form_id).await?.filter(|_| !held.entries.is_empty()) else {
        return Ok(None);
    };
    let count = format!("{}{}", if held.next.is_some() { "More than " } else { "" }, held.entries.len());
    let noun = if held.entries.len() == 1 { "submission" } else { "submissions" };
    let heading = format!("{count} {noun} to {} held as spam", form.settings.name);
    // The lowest scores are the likeliest to be genuine. Among equal scores, the newest comes first.
    let mut doubtful: Vec<_> = held.items().collect();
    doubtful.sort_by_key(|submission| submission.spam_score);
    let shown =
        if doubtful.len() > SHOWN { format!(" These are the {SHOWN} with the lowest scores.") } else { String::new() };
    let mut blocks = vec![
        Block::Heading(heading.clone()),
        Block::Paragraph(format!("Spam is removed after 30 days. If one of these is genuine, release it.{shown}")),
    ];
    if form.settings.has_honeypot(PLAUSIBLE_HONEYPOT) && doubtful.iter().any(|held| held.terms.honeypot_looks_real) {
        blocks.push(Block::Callout(PLAUSIBLE_HONEYPOT_ADVICE.to_owned()));
    }
    blocks.extend(doubtful.into_iter().take(SHOWN).map(|submission| Block::Fields(vec![summary(submission)])));
    Ok(Some(Email::to_owner(to.clone(), &heading, blocks)))
}

fn summary(submission: &Submission) -> (String, String) {
    let sender = submission.email().map_or_else(|| "no address".to_owned(), |address| address.as_str().to_owned());
    let message = validate::one_line(&submission.text(StandardField::Message).unwrap_or_default(), 140);
    let label = format!("{}, score {}, {}", submission.created_at.readable(), submission.spam_score, submission.id);
    (label, format!("{sender}\n{message}").trim_end().to_owned())
}
