//! The email that tells the owner when a form starts to refuse submissions for a new cause.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{KEPT_DAYS, RefusalCause, by_cause};
use crate::domain::email::{Block, Email};
use crate::domain::forms;
use crate::domain::submissions::{self, Status};
use crate::storage::outbox::{EmailJob, Job, UnitOfWork};
use crate::storage::table::{Item, Key, Paging};
use crate::types::clock::{DAY, Time};
use crate::types::email_address::EmailAddress;
use crate::types::ids::{FormId, SubmissionId};
use crate::{App, Result};

/// How many of the newest refused submissions an email summarises, and how many of their causes it shows.
const READ: usize = 50;
const SHOWN: usize = 10;

/// What a form's owner has been told in the last 30 days.
#[derive(Clone, Serialize, Deserialize)]
struct Notices {
    form_id: FormId,
    sent: Vec<Notice>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Notice {
    /// The message is left empty, as it can quote a visitor.
    cause: RefusalCause,
    submission_id: SubmissionId,
    due_at: Time,
}

impl Item for Notices {
    fn key(&self) -> Key<Self> {
        key(self.form_id)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.sent.iter().map(|notice| notice.due_at).max().unwrap_or(Time::MIN) + KEPT_DAYS * DAY)
    }
}

fn key(form: FormId) -> Key<Notices> {
    Key::alone(format!("{}#notices#{form}", form.workspace()))
}

/// Queues a mail to the form's `notify` if the submission's cause is new. A form sends at most one mail a day about
/// refusals, so a second new cause waits for the next day.
pub async fn schedule(app: &App, work: &mut UnitOfWork, form_id: FormId, submission_id: SubmissionId) -> Result<()> {
    let (workspace, now, key) = (work.workspace_id, work.now, key(form_id));
    let submission_key = submissions::key(workspace, submission_id);
    let (form, submission, old) =
        tokio::try_join!(forms::find(app, workspace, form_id), app.table.get(&submission_key), app.table.get(&key))?;
    let Some((form, cause)) = form.zip(submission.and_then(|it| it.item.refusal)) else { return Ok(()) };
    let cause = RefusalCause { message: String::new(), fields: Vec::new(), ..cause };
    let mut sent = old.as_ref().map(|old| old.sent.clone()).unwrap_or_default();
    sent.retain(|notice| notice.due_at + KEPT_DAYS * DAY > now);

    let is_known = sent.iter().any(|notice| notice.cause.is_like(&cause));
    let latest = sent.iter().map(|notice| notice.due_at).max();
    // An email that is still queued will list this cause too.
    if is_known || latest > Some(now) || form.settings.notify.is_empty() {
        return Ok(());
    }
    let wait = Duration::from_secs(latest.map_or(0, |latest| now.seconds_until(latest + DAY)).into());
    for to in form.settings.notify {
        work.queue_after(wait, Job::Mail(EmailJob::RefusalNotice { form_id, submission_id, to }));
    }
    sent.push(Notice { cause, submission_id, due_at: now + wait });
    work.put_if_unchanged(old.as_ref(), &Notices { form_id, sent });
    Ok(())
}

/// Removes the record of a notice that was not sent because no refused submissions remain. The notice's cause then
/// counts as new again.
pub async fn forget(app: &App, work: &mut UnitOfWork, form_id: FormId, submission_id: SubmissionId) -> Result<()> {
    if let Some(old) = app.table.get(&key(form_id)).await? {
        let sent = old.sent.iter().filter(|notice| notice.submission_id != submission_id).cloned().collect();
        work.replace_if_unchanged(&old, &Notices { form_id, sent });
    }
    Ok(())
}

/// Composes the notice. The only visitor-supplied text in the email is the host of the submitting page.
pub async fn compose_email(
    app: &App,
    form_id: FormId,
    newest: SubmissionId,
    to: &EmailAddress,
) -> Result<Option<Email>> {
    let (workspace, paging) = (form_id.workspace(), Paging::first(READ));
    let (form, listed, newest) = tokio::try_join!(
        forms::find(app, workspace, form_id),
        submissions::of_form(app, form_id, &[Status::Refused], &paging),
        submissions::find(app, workspace, newest),
    )?;
    // The GSI may not list the newest one yet.
    let unlisted = newest.filter(|newest| listed.items().all(|it| it.id != newest.id));
    let causes = by_cause(unlisted.iter().chain(listed.items()).map(|stored| &stored.item));
    let Some(form) = form.filter(|_| !causes.is_empty()) else { return Ok(None) };

    let heading = format!("The form “{}” has refused a submission", form.settings.name);
    let summary = "The sender got an error. What could be read is kept for 30 days, and you can still accept it.";
    let mut blocks = vec![Block::Heading(heading.clone()), Block::Paragraph(summary.to_owned())];
    let row = |(_, cause, count): (_, &RefusalCause, usize)| {
        let times = if count == 1 { "once".to_owned() } else { format!("{count} times") };
        (format!("{} ({times})", cause.code.title()), cause.cure())
    };
    blocks.push(Block::Fields(causes.into_iter().take(SHOWN).map(row).collect()));
    let url = app.link(format_args!("/dashboard/inbox?status=refused&form_id={form_id}"));
    blocks.push(Block::Button { label: "See what was refused".to_owned(), url });
    blocks.push(Block::SmallPrint("You are told of each cause once in 30 days, in at most one mail a day.".to_owned()));
    Ok(Some(Email::to_owner(to.clone(), &heading, blocks)))
}
