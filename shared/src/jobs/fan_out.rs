//! The jobs that follow from facts. Each mail, rule and webhook is a job of its own, so one failing neither repeats
//! nor holds up another.

use crate::domain::automations::RuleContext;
use crate::domain::automations::rules::{self, Rule};
use crate::domain::automations::webhooks::{self, Webhook};
use crate::domain::forms;
use crate::domain::submissions::refused::owner_notice;
use crate::domain::submissions::refused::retry_cleanup::LatestRefusal;
use crate::domain::submissions::spam_digest;
use crate::storage::outbox::{DomainEvent, EmailJob, Job, TriggerEvent, UnitOfWork};
use crate::storage::table::Key;
use crate::types::clock::Time;
use crate::{App, Result};

pub(super) async fn queue_jobs(app: &App, work: &mut UnitOfWork, facts: &[DomainEvent], at: Time) -> Result<()> {
    let (workspace, occasions): (_, Vec<_>) =
        (work.workspace_id, facts.iter().filter_map(|f| f.occasion(at)).collect());
    let listeners = async {
        match occasions.is_empty() {
            true => Ok(Default::default()),
            false => {
                tokio::try_join!(rules::REPO.all(&app.table, workspace), webhooks::REPO.all(&app.table, workspace))
            }
        }
    };
    let built_in = async {
        for fact in facts {
            queue_built_in_jobs(app, work, fact, at).await?;
        }
        Ok(())
    };
    let ((rules, webhooks), ()) = tokio::try_join!(listeners, built_in)?;
    fire_rules(app, work, &rules, &occasions).await?;
    call_webhooks(work, &webhooks, &occasions);
    Ok(())
}

async fn queue_built_in_jobs(app: &App, work: &mut UnitOfWork, fact: &DomainEvent, at: Time) -> Result<()> {
    match *fact {
        DomainEvent::SubmissionCreated { submission_id, form_id, .. } => {
            let form = form_id.map(|id| forms::key(id).any_copy());
            let latest_refusal = LatestRefusal::key_of(work.workspace_id, form_id).any_copy();
            let keys: Vec<_> = form.iter().map(Key::raw).chain([latest_refusal.raw()]).collect();
            let found = app.table.get_many(keys).await?;
            for to in found.get_if(form.as_ref())?.into_iter().flat_map(|form| form.item.settings.notify) {
                work.queue(Job::Mail(EmailJob::Notification { submission_id, to }));
            }
            if found.get(&latest_refusal)?.is_some_and(|latest| latest.may_be_superseded_at(at)) {
                work.queue(Job::SupersedeRefused { submission_id });
            }
        }
        DomainEvent::SubmissionRefused { form_id, submission_id } => {
            owner_notice::schedule(app, work, form_id, submission_id).await?;
        }
        DomainEvent::ConfirmationWanted { submission_id } => {
            work.queue(Job::Mail(EmailJob::Confirmation { submission_id }))
        }
        DomainEvent::SpamHeld { form_id } => spam_digest::schedule(app, work, form_id).await?,
        _ => {}
    }
    Ok(())
}

/// Conditions are judged here, before any of these rules has run, so that their order cannot matter.
async fn fire_rules(app: &App, work: &mut UnitOfWork, all: &[Rule], occasions: &[TriggerEvent]) -> Result<()> {
    for occasion in occasions {
        let fired: Vec<_> =
            all.iter().filter(|rule| rule.settings.enabled && rule.settings.trigger.fires_on(occasion)).collect();
        let subject = match fired.iter().any(|rule| !rule.settings.conditions.is_empty()) {
            true => RuleContext::load(app, work.workspace_id, &occasion.about).await?.unwrap_or_default(),
            false => RuleContext::default(),
        };
        for rule in fired {
            if rule
                .settings
                .conditions
                .iter()
                .all(|condition| condition.holds(subject.field(&condition.field).as_ref()))
            {
                work.queue(Job::Rule { rule_id: rule.id, occasion: occasion.clone() });
            }
        }
    }
    Ok(())
}

fn call_webhooks(work: &mut UnitOfWork, all: &[Webhook], occasions: &[TriggerEvent]) {
    let form = occasions.iter().find_map(|occasion| occasion.about.form_id);
    for webhook in all {
        for occasion in occasions.iter().filter(|occasion| !occasion.about.told_before && webhook.wants(occasion, form))
        {
            webhooks::queue(work, webhook.id, occasion);
        }
    }
}
