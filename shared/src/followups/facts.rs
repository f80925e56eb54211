//! The jobs that follow from facts. Each mail is a job of its own, so one failing neither repeats nor holds up another.

use crate::outbox::{Change, Fact, Job, Mail};
use crate::submissions::digest;
use crate::workspaces::Workspace;
use crate::{App, Result, forms};

pub(super) async fn follow(app: &App, change: &mut Change, workspace: &Workspace, facts: &[Fact]) -> Result<()> {
    for fact in facts {
        match *fact {
            Fact::SubmissionCreated { submission_id, form_id: Some(form_id), .. } => {
                let notify = forms::find(app, workspace.id, form_id).await?.map(|form| form.settings.notify);
                notify
                    .into_iter()
                    .flatten()
                    .for_each(|to| change.queue(Job::Mail(Mail::Notification { submission_id, to })));
            }
            Fact::ConfirmationWanted { submission_id } => change.queue(Job::Mail(Mail::Confirmation { submission_id })),
            Fact::SpamHeld { form_id } => digest::schedule(app, change, form_id).await?,
            _ => {}
        }
    }
    Ok(())
}
