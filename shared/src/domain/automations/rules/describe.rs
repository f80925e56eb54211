//! Describes a rule in English: "When this form is submitted, it adds the New Lead tag to the contact."

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::try_join_all;

use super::{Action, Condition, Op, Reference, Rule, RuleSettings, Trigger, TriggerType};
use crate::domain::automations::{campaigns, webhooks};
use crate::domain::{events, forms, posts};
use crate::http::body;
use crate::types::ids::{FormId, WorkspaceId};
use crate::{App, Result};

/// The display names of the records that a set of rules refers to. A record that does not exist has no entry.
#[derive(Default)]
pub struct ReferenceNames(BTreeMap<Reference, String>);

impl ReferenceNames {
    pub async fn load(app: &App, workspace: WorkspaceId, rules: &[Rule]) -> Result<Self> {
        let references: BTreeSet<_> = rules.iter().flat_map(|rule| rule.settings.references()).collect();
        let lookups: Vec<_> = references.iter().map(|&reference| name(app, workspace, reference)).collect();
        let names = references.into_iter().zip(try_join_all(lookups).await?);
        Ok(Self(names.filter_map(|(reference, name)| Some((reference, name?))).collect()))
    }

    pub fn of(&self, reference: Reference) -> Option<&str> {
        self.0.get(&reference).map(String::as_str)
    }

    /// The noun phrase for a reference, such as "the Welcome campaign".
    fn the(&self, reference: Reference) -> String {
        let noun = reference.noun();
        self.of(reference).map_or_else(|| format!("a deleted {noun}"), |name| format!("the {name} {noun}"))
    }
}

async fn name(app: &App, workspace: WorkspaceId, reference: Reference) -> Result<Option<String>> {
    let table = &app.table;
    Ok(match reference {
        Reference::Form(id) => forms::REPO.find(table, workspace, id).await?.map(|form| form.settings.name),
        Reference::Event(id) => events::REPO.find(table, workspace, id).await?.map(|event| event.settings.name),
        Reference::Post(id) => posts::find(app, workspace, id).await?.map(|post| post.title),
        Reference::Campaign(id) => campaigns::REPO.find(table, workspace, id).await?.map(|campaign| campaign.name),
        Reference::Webhook(id) => webhooks::REPO.find(table, workspace, id).await?.map(|webhook| webhook.host()),
    })
}

impl RuleSettings {
    /// `on_form` is the form whose page shows the sentence. The sentence calls that form "this form".
    pub fn sentence(&self, names: &ReferenceNames, on_form: Option<FormId>) -> String {
        let when = std::iter::once(when(&self.trigger, names, on_form)).chain(self.conditions.iter().map(provided));
        let then = self.actions.iter().map(|action| then(action, names));
        let state = if self.enabled { "" } else { " This rule is switched off." };
        format!("When {}, it {}.{state}", listed(when.collect()), listed(then.collect()))
    }
}

fn when(trigger: &Trigger, names: &ReferenceNames, on_form: Option<FormId>) -> String {
    match trigger.kind {
        TriggerType::FormSubmission => match trigger.form_id {
            None => "any form is submitted".to_owned(),
            Some(form) if Some(form) == on_form => "this form is submitted".to_owned(),
            Some(form) => format!("{} is submitted", names.the(Reference::Form(form))),
        },
        TriggerType::EventRegistration => match trigger.event_id {
            Some(event) => format!("someone registers for {}", names.the(Reference::Event(event))),
            None => "someone registers for any event".to_owned(),
        },
        TriggerType::PostUnlocked => match trigger.post_id {
            Some(post) => format!("someone unlocks {}", names.the(Reference::Post(post))),
            None => "someone unlocks any post".to_owned(),
        },
        TriggerType::TagAdded => match &trigger.tag {
            Some(tag) => format!("a contact gets the {tag} tag"),
            None => "a contact gets any tag".to_owned(),
        },
    }
}

fn provided(Condition { field, op, value }: &Condition) -> String {
    let value = if value.is_string() { format!("“{}”", body::text(value)) } else { body::text(value) };
    match op {
        Op::Equals => format!("{field} is {value}"),
        Op::NotEquals => format!("{field} is not {value}"),
        Op::Contains => format!("{field} contains {value}"),
        Op::Present => format!("{field} is filled in"),
        Op::Absent => format!("{field} is empty"),
        Op::GreaterThan => format!("{field} is more than {value}"),
        Op::LessThan => format!("{field} is less than {value}"),
    }
}

fn then(action: &Action, names: &ReferenceNames) -> String {
    match *action {
        Action::AddTag { ref tag } => format!("adds the {tag} tag to the contact"),
        Action::RemoveTag { ref tag } => format!("removes the {tag} tag from the contact"),
        Action::CreateTask { ref title, .. } => format!("creates the task “{title}”"),
        Action::EnrollInCampaign { campaign_id } => {
            format!("enrolls the contact in {}", names.the(Reference::Campaign(campaign_id)))
        }
        Action::SendEmail { ref subject, .. } => format!("sends the mail “{subject}”"),
        Action::Webhook { webhook_id } => format!("calls {}", names.the(Reference::Webhook(webhook_id))),
    }
}

/// Joins the parts as "a, b and c".
fn listed(mut parts: Vec<String>) -> String {
    match parts.pop() {
        Some(last) if !parts.is_empty() => format!("{} and {last}", parts.join(", ")),
        only => only.unwrap_or_default(),
    }
}
