//! What each job does, short of sending anything: the worker does that.

mod facts;
pub mod feedback;
pub mod letters;

use crate::automations::rules;
use crate::events::{promotion, registrations};
use crate::outbox::{Change, Job, Record};
use crate::reports::counters;
use crate::submissions::refused::superseding;
use crate::submissions::{digest, files};
use crate::workspaces;
use crate::{App, Error, Result, erasure};

/// Adds the effects of a job that stays within the table to the change that completes it, so they happen once.
pub async fn plan(app: &App, change: &mut Change, record: &Record, lane: &counters::Lane) -> Result<()> {
    let job = &record.job;
    match job {
        Job::PurgeWorkspace { after, final_pass } => {
            return erasure::purge_workspace(app, change, after.as_ref(), *final_pass).await;
        }
        Job::PurgeWorkspaceFiles => return files::purge_workspace(app, change).await,
        Job::CheckFiles { file_ids } => return files::check(app, change, file_ids).await,
        _ => {}
    }
    // A deleted workspace's other jobs have nothing left to do.
    if workspaces::find(app, change.workspace_id).await?.is_none() {
        return Ok(());
    }
    match job.clone() {
        Job::Facts { facts } => {
            counters::apply(change, &facts, lane);
            facts::follow(app, change, &facts, record.ticket().due_at).await
        }
        Job::Rule { rule_id, occasion } => rules::run(app, change, rule_id, &occasion).await,
        Job::Group { jobs } => {
            jobs.into_iter().for_each(|job| change.queue(job));
            Ok(())
        }
        Job::SpamDigest { form_id } => digest::run(app, change, form_id).await,
        Job::Promote { event_id } => promotion::promote(app, change, event_id).await,
        Job::PurgeEvent { event_id } => registrations::purge(app, change, event_id).await,
        Job::PurgeContact { contact_id, erased_at } => erasure::purge_contact(app, change, contact_id, erased_at).await,
        Job::PurgeForm { form_id, after, final_pass } => {
            erasure::purge_form(app, change, form_id, after, final_pass).await
        }
        Job::SupersedeRefused { submission_id } => superseding::run(app, change, submission_id).await,
        Job::Mail(_)
        | Job::Webhook(_)
        | Job::PurgeWorkspace { .. }
        | Job::PurgeWorkspaceFiles
        | Job::CheckFiles { .. } => Err(Error::internal("this job has no plan")),
    }
}
