//! Mail jobs: the letter that each stands for, and what is recorded afterwards.

use crate::contacts::Person;
use crate::contacts::timeline::Happening;
use crate::ids::JobId;
use crate::mail::{Letter, caps};
use crate::outbox::{Change, Mail};
use crate::submissions::{confirmation, digest, notification};
use crate::workspaces::Workspace;
use crate::{App, Result};

/// The letter to send now, or `None` if it is no longer wanted or allowed.
pub async fn compose(app: &App, workspace: &Workspace, job: JobId, mail: &Mail) -> Result<Option<Letter>> {
    let letter = match mail {
        Mail::Confirmation { submission_id } => confirmation::letter(app, workspace, *submission_id).await?,
        Mail::Notification { submission_id, to } => notification::letter(app, workspace, *submission_id, to).await?,
        Mail::SpamDigest { form_id, to } => digest::letter(app, workspace, *form_id, to).await?,
    };
    if let Some(Letter { capped: true, contact_id: Some(contact_id), .. }) = letter
        && !caps::admit(app, workspace.id, contact_id, job).await?
    {
        tracing::warn!(%contact_id, "a mail was not sent, as the address has reached its cap");
        return Ok(None);
    }
    Ok(letter)
}

/// Shows on the recipient's timeline that a mail could not be sent.
pub async fn record_refusal(app: &App, change: &mut Change, letter: &Letter, kind: &str, cause: &str) -> Result<()> {
    let Some(contact_id) = letter.contact_id else { return Ok(()) };
    if let Some(mut edit) = Person::load(app, change.workspace_id, contact_id).await?.edit(change.now) {
        edit.record(Happening::MailRefused { kind: kind.to_owned(), cause: cause.to_owned() });
        edit.save(change);
    }
    Ok(())
}
