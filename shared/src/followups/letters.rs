//! Mail jobs: the letter that each stands for, and what is recorded afterwards.

use crate::automations::{MailText, campaigns, rules};
use crate::contacts::Person;
use crate::contacts::timeline::Happening;
use crate::ids::JobId;
use crate::mail::{Letter, caps};
use crate::outbox::{Change, Mail};
use crate::submissions::refused::notices;
use crate::submissions::{confirmation, digest, notification};
use crate::workspaces::Workspace;
use crate::{App, Result, events};

/// How a mail job ended.
pub enum Ending {
    /// It was no longer wanted or allowed.
    Skipped,
    Sent(Letter),
    Refused(Letter, String),
}

/// The letter to send now, or `None` if it is no longer wanted or allowed.
pub async fn compose(app: &App, workspace: &Workspace, job: JobId, mail: &Mail) -> Result<Option<Letter>> {
    let letter = match mail {
        Mail::Confirmation { submission_id } => confirmation::letter(app, workspace, *submission_id).await?,
        Mail::Notification { submission_id, to } => notification::letter(app, workspace, *submission_id, to).await?,
        Mail::SpamDigest { form_id, to } => digest::letter(app, workspace, *form_id, to).await?,
        Mail::RefusalNotice { form_id, submission_id, to } => {
            notices::letter(app, *form_id, *submission_id, to).await?
        }
        Mail::Reply { subject, body, about } => {
            rules::reply_letter(app, workspace.id, MailText { subject, body }, about).await?
        }
        Mail::Campaign(step) => campaigns::letter(app, workspace, step).await?,
        Mail::Registration(mail) => events::letters::letter(app, workspace, mail).await?,
    };
    if let Some(Letter { capped: true, contact_id: Some(contact_id), .. }) = letter
        && !caps::admit(app, workspace.id, contact_id, job).await?
    {
        tracing::warn!(%contact_id, "a mail was not sent, as the address has reached its cap");
        return Ok(None);
    }
    Ok(letter)
}

/// Adds what follows a mail job to the change that ends it: the recipient's timeline, and a campaign's next step.
pub async fn conclude(app: &App, change: &mut Change, mail: &Mail, ending: &Ending) -> Result<()> {
    if let Mail::Campaign(step) = mail {
        campaigns::advance(app, change, step).await?;
    }
    if let (Mail::RefusalNotice { form_id, submission_id, .. }, Ending::Skipped) = (mail, ending) {
        notices::forget(app, change, *form_id, *submission_id).await?;
    }
    let kind = mail.kind().to_owned();
    let (letter, happening) = match (ending, mail) {
        (Ending::Refused(letter, cause), _) => (letter, Happening::MailRefused { kind, cause: cause.clone() }),
        (Ending::Sent(letter), Mail::Reply { .. } | Mail::Campaign(_)) => {
            (letter, Happening::MailSent { kind, subject: letter.subject.clone() })
        }
        _ => return Ok(()),
    };
    if let Some(contact_id) = letter.contact_id
        && let Some(mut edit) = Person::load(app, change.workspace_id, contact_id).await?.edit(change.now)
    {
        edit.record(happening);
        edit.save(change);
    }
    Ok(())
}
