//! The jobs that follow from facts. Each mail, rule and webhook is a job of its own, so one failing neither repeats
//! nor holds up another.

use crate::automations::Subject;
use crate::automations::rules::{self, Rule};
use crate::automations::webhooks::{self, Webhook};
use crate::clock::Time;
use crate::outbox::{Change, Fact, Job, Mail, Occasion};
use crate::submissions::digest;
use crate::submissions::refused::notices;
use crate::submissions::refused::superseding::LatestRefusal;
use crate::table::Key;
use crate::{App, Result, forms};

pub(super) async fn follow(app: &App, change: &mut Change, facts: &[Fact], at: Time) -> Result<()> {
    let (workspace, occasions): (_, Vec<_>) =
        (change.workspace_id, facts.iter().filter_map(|f| f.occasion(at)).collect());
    let listeners = async {
        match occasions.is_empty() {
            true => Ok(Default::default()),
            false => {
                tokio::try_join!(rules::SHELF.all(&app.table, workspace), webhooks::SHELF.all(&app.table, workspace))
            }
        }
    };
    let built_in = async {
        for fact in facts {
            follow_built_in(app, change, fact, at).await?;
        }
        Ok(())
    };
    let ((rules, webhooks), ()) = tokio::try_join!(listeners, built_in)?;
    fire_rules(app, change, &rules, &occasions).await?;
    call_webhooks(change, &webhooks, &occasions);
    Ok(())
}

async fn follow_built_in(app: &App, change: &mut Change, fact: &Fact, at: Time) -> Result<()> {
    match *fact {
        Fact::SubmissionCreated { submission_id, form_id, .. } => {
            let form = form_id.map(|id| forms::key(id).any_copy());
            let latest_refusal = LatestRefusal::key_of(change.workspace_id, form_id).any_copy();
            let keys: Vec<_> = form.iter().map(Key::raw).chain([latest_refusal.raw()]).collect();
            let found = app.table.get_many(keys).await?;
            for to in found.get_if(form.as_ref())?.into_iter().flat_map(|form| form.item.settings.notify) {
                change.queue(Job::Mail(Mail::Notification { submission_id, to }));
            }
            if found.get(&latest_refusal)?.is_some_and(|latest| latest.may_be_superseded_at(at)) {
                change.queue(Job::SupersedeRefused { submission_id });
            }
        }
        Fact::SubmissionRefused { form_id, submission_id } => {
            notices::schedule(app, change, form_id, submission_id).await?;
        }
        Fact::ConfirmationWanted { submission_id } => change.queue(Job::Mail(Mail::Confirmation { submission_id })),
        Fact::SpamHeld { form_id } => digest::schedule(app, change, form_id).await?,
        _ => {}
    }
    Ok(())
}

/// Conditions are judged here, before any of these rules has run, so that their order cannot matter.
async fn fire_rules(app: &App, change: &mut Change, all: &[Rule], occasions: &[Occasion]) -> Result<()> {
    for occasion in occasions {
        let fired: Vec<_> =
            all.iter().filter(|rule| rule.settings.enabled && rule.settings.trigger.fires_on(occasion)).collect();
        let subject = match fired.iter().any(|rule| !rule.settings.conditions.is_empty()) {
            true => Subject::load(app, change.workspace_id, &occasion.about).await?.unwrap_or_default(),
            false => Subject::default(),
        };
        for rule in fired {
            if rule
                .settings
                .conditions
                .iter()
                .all(|condition| condition.holds(subject.field(&condition.field).as_ref()))
            {
                change.queue(Job::Rule { rule_id: rule.id, occasion: occasion.clone() });
            }
        }
    }
    Ok(())
}

fn call_webhooks(change: &mut Change, all: &[Webhook], occasions: &[Occasion]) {
    let form = occasions.iter().find_map(|occasion| occasion.about.form_id);
    for webhook in all {
        for occasion in occasions.iter().filter(|occasion| !occasion.about.told_before && webhook.wants(occasion, form))
        {
            webhooks::queue(change, webhook.id, occasion);
        }
    }
}
