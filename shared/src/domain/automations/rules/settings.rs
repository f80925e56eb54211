//! The settings of a rule, and their validation.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Condition;
use crate::domain::automations::{EmailTemplate, tasks};
use crate::domain::contacts::Tag;
use crate::storage::outbox::{TriggerEvent, WebhookEventType};
use crate::types::ids::{CampaignId, EventId, FormId, PostId, WebhookId};
use crate::types::validate;
use crate::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "AutomationSettings")]
pub struct RuleSettings {
    pub name: String,
    #[serde(default = "yes")]
    pub enabled: bool,
    pub trigger: Trigger,
    /// The rule runs only if every condition holds.
    #[serde(default)]
    pub conditions: Vec<Condition>,
    pub actions: Vec<Action>,
}

fn yes() -> bool {
    true
}

/// What starts a rule. If the id or tag is omitted, the trigger fires for any form, event, post or tag.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Trigger {
    #[serde(rename = "type")]
    pub kind: TriggerType,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub form_id: Option<FormId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event_id: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub post_id: Option<PostId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<Tag>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TriggerType {
    FormSubmission,
    EventRegistration,
    PostUnlocked,
    TagAdded,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    AddTag {
        tag: Tag,
    },
    RemoveTag {
        tag: Tag,
    },
    CreateTask {
        title: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        due_in_days: Option<u16>,
    },
    EnrollInCampaign {
        campaign_id: CampaignId,
    },
    /// Sends a one-off reply, written in Markdown. The contact does not need to be subscribed.
    SendEmail {
        subject: String,
        body: String,
    },
    Webhook {
        webhook_id: WebhookId,
    },
}

/// A record that a rule's trigger or actions refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    Form(FormId),
    Event(EventId),
    Post(PostId),
    Campaign(CampaignId),
    Webhook(WebhookId),
}

impl Reference {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Form(_) => "form",
            Self::Event(_) => "event",
            Self::Post(_) => "post",
            Self::Campaign(_) => "campaign",
            Self::Webhook(_) => "webhook",
        }
    }

    /// The confirmation prompt shown before deleting a record that triggers `rules` rules.
    pub fn warning(self, rules: usize) -> String {
        let records = match self {
            Self::Form(_) => " and all submissions",
            Self::Event(_) => " and all registrations",
            _ => "",
        };
        let noun = self.noun();
        format!(
            "This {noun} is used in {rules} automation rule(s). Deleting it will also remove those rules{records}. \
             Continue?"
        )
    }
}

impl Trigger {
    pub fn fires_on(&self, TriggerEvent { topic, about, .. }: &TriggerEvent) -> bool {
        let own_topic = match self.kind {
            TriggerType::FormSubmission => WebhookEventType::SubmissionAccepted,
            // The trigger fires when a guest gets a seat. For a waitlisted guest, that is on promotion, if ever.
            TriggerType::EventRegistration if about.pending || *topic == WebhookEventType::RegistrationPromoted => {
                WebhookEventType::RegistrationPromoted
            }
            TriggerType::EventRegistration => WebhookEventType::RegistrationCreated,
            TriggerType::PostUnlocked => WebhookEventType::PostUnlocked,
            TriggerType::TagAdded => WebhookEventType::ContactTagged,
        };
        *topic == own_topic
            && !(self.kind == TriggerType::PostUnlocked && about.pending)
            && self.form_id.is_none_or(|id| about.form_id == Some(id))
            && self.event_id.is_none_or(|id| about.event_id == Some(id))
            && self.post_id.is_none_or(|id| about.post_id == Some(id))
            && self.tag.as_ref().is_none_or(|tag| about.tag.as_ref().is_some_and(|added| tag.is(added)))
    }

    fn check(&self) -> Result<()> {
        let narrowings = [
            ("form_id", self.form_id.is_some(), TriggerType::FormSubmission),
            ("event_id", self.event_id.is_some(), TriggerType::EventRegistration),
            ("post_id", self.post_id.is_some(), TriggerType::PostUnlocked),
            ("tag", self.tag.is_some(), TriggerType::TagAdded),
        ];
        match narrowings.into_iter().find(|&(_, given, belongs_to)| given && belongs_to != self.kind) {
            Some((field, ..)) => {
                Err(Error::invalid(format_args!("trigger.{field}"), "does not go with this trigger's type"))
            }
            None => Ok(()),
        }
    }
}

impl RuleSettings {
    /// The records that the rule refers to, without duplicates.
    pub fn references(&self) -> Vec<Reference> {
        let of_actions = self.actions.iter().filter_map(|action| match *action {
            Action::EnrollInCampaign { campaign_id } => Some(Reference::Campaign(campaign_id)),
            Action::Webhook { webhook_id } => Some(Reference::Webhook(webhook_id)),
            _ => None,
        });
        let mut references: Vec<_> = self.trigger.form_id.map(Reference::Form).into_iter().chain(of_actions).collect();
        references.extend(self.trigger.event_id.map(Reference::Event));
        references.extend(self.trigger.post_id.map(Reference::Post));
        references.sort();
        references.dedup();
        references
    }

    pub fn check(&self) -> Result<()> {
        validate::line("name", &self.name, 200)?;
        self.trigger.check()?;
        validate::count("conditions", self.conditions.len(), 20)?;
        self.conditions
            .iter()
            .enumerate()
            .try_for_each(|(i, condition)| condition.check(&format!("conditions[{i}]")))?;
        // A rule runs in one transaction, and each action writes up to three of the 100 items that DynamoDB allows.
        validate::count("actions", self.actions.len(), 20)?;
        if self.actions.is_empty() {
            return Err(Error::invalid("actions", "must have at least one entry"));
        }
        for (i, action) in self.actions.iter().enumerate() {
            match action {
                Action::CreateTask { title, .. } => {
                    validate::line(format_args!("actions[{i}].title"), title, tasks::MAX_TITLE)?
                }
                Action::SendEmail { subject, body } => {
                    EmailTemplate { subject, body }.check(&format!("actions[{i}]"))?
                }
                _ => {}
            }
        }
        validate::size("an automation", self, 64)
    }
}
