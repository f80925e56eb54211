//! What a job can be. Jobs name things by id and are stored, so a variant's name and fields are a format.

use serde::{Deserialize, Serialize};

use super::{DomainEvent, EventRefs, TriggerEvent};
use crate::storage::table::{Cursor, RawKey};
use crate::types::clock::Time;
use crate::types::email_address::EmailAddress;
use crate::types::ids::{CampaignId, ContactId, DeliveryId, EventId, FileId, FormId, RuleId, SubmissionId, WebhookId};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Job {
    /// Works out what follows from the facts of one change.
    Facts {
        facts: Vec<DomainEvent>,
    },
    /// Queues the jobs that did not fit into one transaction.
    Group {
        jobs: Vec<Job>,
    },
    Mail(EmailJob),
    Webhook(WebhookCall),
    Rule {
        rule_id: RuleId,
        occasion: TriggerEvent,
    },
    SpamDigest {
        form_id: FormId,
    },
    /// Gives an event's free seats to its waiting list.
    Promote {
        event_id: EventId,
    },
    PurgeEvent {
        event_id: EventId,
    },
    PurgeContact {
        contact_id: ContactId,
        erased_at: Time,
    },
    /// Purges make a second, final pass later, for writes that were in flight and indexes that lagged.
    PurgeForm {
        form_id: FormId,
        after: Option<Cursor>,
        final_pass: bool,
    },
    PurgeWorkspace {
        after: Option<RawKey>,
        final_pass: bool,
    },
    /// Deletes a deleted workspace's objects from the bucket.
    PurgeWorkspaceFiles,
    /// Deletes those of the files that no submission holds.
    CheckFiles {
        file_ids: Vec<FileId>,
    },
    /// Deletes the refused submissions that this accepted one has made good.
    SupersedeRefused {
        submission_id: SubmissionId,
    },
}

/// One mail to one recipient. It is composed when it is sent, from what is true by then.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "mail", rename_all = "snake_case")]
pub enum EmailJob {
    Confirmation {
        submission_id: SubmissionId,
    },
    Notification {
        submission_id: SubmissionId,
        to: EmailAddress,
    },
    SpamDigest {
        form_id: FormId,
        to: EmailAddress,
    },
    /// Lists the causes of a form's refused submissions. `submission_id` is the one whose cause was new.
    RefusalNotice {
        form_id: FormId,
        submission_id: SubmissionId,
        to: EmailAddress,
    },
    /// A rule's `send_email`. It has its own copy of the text, as the rule may change while it waits.
    Reply {
        subject: String,
        body: String,
        about: EventRefs,
    },
    Campaign(CampaignStep),
    Registration(RegistrationEmailJob),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RegistrationEmailJob {
    pub event_id: EventId,
    pub contact_id: ContactId,
    /// Which of the registration's changes it tells of.
    pub changes: u32,
    pub promoted: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CampaignStep {
    pub campaign_id: CampaignId,
    pub contact_id: ContactId,
    pub enrolled_at: Time,
    pub step: usize,
}

/// One delivery to one webhook.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WebhookCall {
    pub webhook_id: WebhookId,
    pub delivery_id: DeliveryId,
    pub occasion: TriggerEvent,
    /// The payload is made up.
    pub sample: bool,
    /// The owner asked for it, so it goes even to a webhook that is switched off or resting.
    pub by_hand: bool,
}

/// Which queue a job takes. Webhooks have their own, so that slow receivers never hold up mail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    Jobs,
    Webhooks,
}

impl Job {
    pub fn lane(&self) -> Queue {
        if matches!(self, Self::Webhook(_)) { Queue::Webhooks } else { Queue::Jobs }
    }

    /// What the job is, for the owner and the log.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Facts { .. } | Self::Group { .. } | Self::SupersedeRefused { .. } => "follow_up",
            Self::Mail(mail) => mail.kind(),
            Self::Webhook(_) => "webhook",
            Self::Rule { .. } => "automation",
            Self::SpamDigest { .. } => "spam_digest",
            Self::Promote { .. } => "waiting_list",
            Self::PurgeEvent { .. }
            | Self::PurgeContact { .. }
            | Self::PurgeForm { .. }
            | Self::PurgeWorkspace { .. }
            | Self::PurgeWorkspaceFiles
            | Self::CheckFiles { .. } => "purge",
        }
    }
}

impl EmailJob {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Confirmation { .. } => "confirmation_mail",
            Self::Notification { .. } => "notification_mail",
            Self::SpamDigest { .. } => "digest_mail",
            Self::RefusalNotice { .. } => "notice_mail",
            Self::Reply { .. } => "reply_mail",
            Self::Campaign(_) => "campaign_mail",
            Self::Registration(_) => "registration_mail",
        }
    }
}
