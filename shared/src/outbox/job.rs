//! What a job can be. Jobs name things by id and are stored, so a variant's name and fields are a format.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::clock::Time;
use crate::ids::{ContactId, FormId, SubmissionId};
use crate::table::{Cursor, RawKey};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Job {
    /// Works out what follows from the facts of one change.
    Facts {
        facts: Vec<Fact>,
    },
    /// Queues the jobs that did not fit into one transaction.
    Group {
        jobs: Vec<Job>,
    },
    Mail(Mail),
    SpamDigest {
        form_id: FormId,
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
}

/// Something that happened.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Fact {
    /// Stored, and not as spam.
    SubmissionCreated {
        submission_id: SubmissionId,
        form_id: Option<FormId>,
        pending: bool,
    },
    SubmissionAccepted {
        submission_id: SubmissionId,
    },
    ConfirmationWanted {
        submission_id: SubmissionId,
    },
    SpamHeld {
        form_id: FormId,
    },
    ContactCreated {
        contact_id: ContactId,
    },
    ContactSubscribed {
        contact_id: ContactId,
    },
    ContactUnsubscribed {
        contact_id: ContactId,
    },
    /// `depth` counts the rules that led to this tag.
    TagAdded {
        contact_id: ContactId,
        tag: String,
        depth: u8,
    },
}

/// One mail to one recipient. It is composed when it is sent, from what is true by then.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "mail", rename_all = "snake_case")]
pub enum Mail {
    Confirmation { submission_id: SubmissionId },
    Notification { submission_id: SubmissionId, to: Address },
    SpamDigest { form_id: FormId, to: Address },
}

/// Which queue a job takes. Webhooks have their own, so that slow receivers never hold up mail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Lane {
    Jobs,
    Webhooks,
}

impl Job {
    pub fn lane(&self) -> Lane {
        Lane::Jobs
    }

    /// What the job is, for the owner and the log.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Facts { .. } | Self::Group { .. } => "follow_up",
            Self::Mail(Mail::Confirmation { .. }) => "confirmation_mail",
            Self::Mail(Mail::Notification { .. }) => "notification_mail",
            Self::Mail(Mail::SpamDigest { .. }) | Self::SpamDigest { .. } => "spam_digest",
            Self::PurgeContact { .. } | Self::PurgeForm { .. } | Self::PurgeWorkspace { .. } => "purge",
        }
    }
}
