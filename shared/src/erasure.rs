//! Deletes that reach across subjects. Each takes effect at once, and the worker finishes it in steps.

use std::time::Duration;

use crate::automations::rules::{self, Reference};
use crate::automations::webhooks::{self, Manager};
use crate::automations::{campaigns, tasks};
use crate::clock::{MINUTE, Time};
use crate::contacts::Person;
use crate::contacts::timeline::{self, Entry, Happening};
use crate::events::{self, held, registrations};
use crate::ids::{CampaignId, ContactId, EventId, FormId, PostId, WebhookId, WorkspaceId};
use crate::outbox::{Change, Job};
use crate::submissions::{self, Note, Status};
use crate::table::{Cursor, Item, Paging, RawKey, retry};
use crate::{App, Error, Result, forms, posts};

/// How many records one transaction removes. Each takes a few of its 100 actions.
const STEP: usize = 15;

/// How many steps one request or job takes, well within its time.
const STEPS: usize = 20;

/// By then every request that began before a delete has ended, and the indexes have caught up.
const SETTLED: Duration = MINUTE.saturating_mul(5);

/// A form's rules go with it, so with any it takes a confirmation.
pub async fn delete_form(app: &App, workspace: WorkspaceId, id: FormId, confirmed: bool) -> Result<()> {
    forms::get(app, workspace, id).await?.check_removable()?;
    rules::delete_triggered_by(app, workspace, Reference::Form(id), confirmed).await?;
    retry(|| async {
        let form = forms::get(app, workspace, id).await?;
        let mut change = Change::new(app, workspace);
        forms::remove(app, &mut change, &form).await?;
        change.commit(app).await
    })
    .await
}

/// As with a form, an event's rules go with it.
pub async fn delete_event(app: &App, workspace: WorkspaceId, id: EventId, confirmed: bool) -> Result<()> {
    events::SHELF.get(&app.table, workspace, id).await?;
    rules::delete_triggered_by(app, workspace, Reference::Event(id), confirmed).await?;
    retry(|| async {
        let mut change = Change::new(app, workspace);
        events::remove(&mut change, &events::SHELF.get(&app.table, workspace, id).await?);
        change.commit(app).await
    })
    .await
}

/// A post's rules go with it, so with any it takes a confirmation.
pub async fn delete_post(app: &App, workspace: WorkspaceId, id: PostId, confirmed: bool) -> Result<()> {
    posts::SHELF.get(&app.table, workspace, id).await?;
    rules::delete_triggered_by(app, workspace, Reference::Post(id), confirmed).await?;
    retry(|| async {
        let post = posts::SHELF.get(&app.table, workspace, id).await?;
        let mut change = Change::new(app, workspace);
        posts::remove(app, &mut change, &post).await?;
        change.commit(app).await
    })
    .await
}

/// Its remaining mails are not sent.
pub async fn delete_campaign(app: &App, workspace: WorkspaceId, id: CampaignId) -> Result<()> {
    retry(|| async {
        let mut change = Change::new(app, workspace);
        change.delete(&campaigns::SHELF.get(&app.table, workspace, id).await?);
        rules::check_unused(app, workspace, Reference::Campaign(id)).await?;
        change.commit(app).await
    })
    .await
}

pub async fn delete_webhook(app: &App, workspace: WorkspaceId, manager: Manager, id: WebhookId) -> Result<()> {
    retry(|| async {
        let mut change = Change::new(app, workspace);
        change.delete(&webhooks::get(app, workspace, manager, id).await?);
        rules::check_unused(app, workspace, Reference::Webhook(id)).await?;
        change.commit(app).await
    })
    .await
}

/// Removes some of a deleted form's submissions, and adds the next stretch to `next`. Their notes stay on the contacts.
pub async fn purge_form(
    app: &App,
    next: &mut Change,
    form_id: FormId,
    mut after: Option<Cursor>,
    final_pass: bool,
) -> Result<()> {
    for _ in 0..STEPS {
        let paging = Paging { limit: STEP, cursor: after };
        after = retry(|| async {
            let page = submissions::of_form(app, form_id, &Status::ALL, &paging).await?;
            let mut change = Change::new(app, form_id.workspace());
            page.items().for_each(|submission| submissions::remove(&mut change, submission, Note::Keep));
            change.commit(app).await.map(|()| page.next)
        })
        .await?;
        if after.is_none() {
            break;
        }
    }
    go_on(next, after, final_pass, |after, final_pass| Job::PurgeForm { form_id, after, final_pass });
    Ok(())
}

/// Removes what a deleted workspace has in the next stretch of the table, and adds the one after to `next`.
pub async fn purge_workspace(app: &App, next: &mut Change, after: Option<&RawKey>, final_pass: bool) -> Result<()> {
    let after = app.table.sweep(next.workspace_id, after).await?;
    if after.is_none() {
        next.queue(Job::PurgeWorkspaceFiles);
    }
    go_on(next, after, final_pass, |after, final_pass| Job::PurgeWorkspace { after, final_pass });
    Ok(())
}

fn go_on<T>(next: &mut Change, after: Option<T>, final_pass: bool, job: impl Fn(Option<T>, bool) -> Job) {
    match after {
        Some(after) => next.queue(job(Some(after), final_pass)),
        None if final_pass => {}
        None => next.queue_after(SETTLED, job(None, true)),
    }
}

/// Erases everything held on a person, but for the hash of an address that complained or unsubscribed.
pub async fn erase_contact(app: &App, workspace: WorkspaceId, contact_id: ContactId) -> Result<()> {
    let erased_at = retry(|| async {
        let person = Person::load(app, workspace, contact_id).await?;
        // An address can have pending submissions or spam, and no contact.
        let history = timeline::entries(app, workspace, contact_id, Time::MAX, &Paging::first(1), |_| true).await?;
        if person.contact().is_none() && history.entries.is_empty() {
            return Err(Error::not_found("contact"));
        }
        let mut change = Change::new(app, workspace);
        let erased_at = change.now;
        person.forget(&mut change);
        if let Some(contact) = person.contact()
            && let Some(source) = submissions::source(app, contact).await?
        {
            submissions::remove(&mut change, &source, Note::Remove);
        }
        change.queue(Job::PurgeContact { contact_id, erased_at });
        change.commit(app).await.map(|()| erased_at)
    })
    .await?;
    // Most people's records are gone before the reply. The job is for the rest, and in case this fails.
    if let Err(error) = purge_history(app, workspace, contact_id, erased_at).await {
        tracing::warn!(cause = error.report(), "an erasure is left to the worker");
    }
    Ok(())
}

pub async fn purge_contact(app: &App, next: &mut Change, contact_id: ContactId, erased_at: Time) -> Result<()> {
    if !purge_history(app, next.workspace_id, contact_id, erased_at).await? {
        next.queue(Job::PurgeContact { contact_id, erased_at });
    }
    Ok(())
}

/// True once nothing is left. What came after `erased_at` is a new start, and stays.
async fn purge_history(app: &App, workspace: WorkspaceId, contact: ContactId, erased_at: Time) -> Result<bool> {
    for _ in 0..STEPS {
        let done = retry(|| async {
            let page = timeline::entries(app, workspace, contact, erased_at, &Paging::first(STEP), |_| true).await?;
            let mut change = Change::new(app, workspace);
            for entry in page.items() {
                remove_entry(app, &mut change, entry).await?;
            }
            change.commit(app).await.map(|()| page.next.is_none())
        });
        if done.await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Removes an entry and the record that it points to.
#[deny(clippy::wildcard_enum_match_arm)]
async fn remove_entry(app: &App, change: &mut Change, entry: &Entry) -> Result<()> {
    match entry.happening {
        Happening::Submission { submission_id, .. } => {
            if let Some(submission) = app.table.get(&submissions::key(entry.workspace_id, submission_id)).await? {
                submissions::remove(change, &submission, Note::Remove);
                return Ok(());
            }
        }
        Happening::Registration { event_id, status: registrations::Status::Spam, .. } => {
            held::discard(app, event_id, entry.contact_id).await?
        }
        // Several entries can point to one registration, so it goes in a transaction of its own.
        Happening::Registration { event_id, .. } => registrations::erase(app, event_id, entry.contact_id).await?,
        Happening::Task { task_id, .. } => change.remove(&tasks::key(entry.workspace_id, task_id)),
        Happening::Enrolled { campaign_id, .. } => {
            change.remove(&campaigns::enrolment_key(campaign_id, entry.contact_id))
        }
        // These entries hold all of their data themselves. There is no catch-all arm, so that a new kind of entry
        // does not compile until it says how it is erased.
        Happening::Note { .. }
        | Happening::Subscribed(_)
        | Happening::Unsubscribed(_)
        | Happening::Suppressed { .. }
        | Happening::Automation { .. }
        | Happening::MailSent { .. }
        | Happening::MailRefused { .. } => {}
    }
    change.remove(&entry.key());
    Ok(())
}
