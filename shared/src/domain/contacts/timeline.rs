//! A contact's history, newest first. It is also how erasure finds what is kept about a person elsewhere.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Consent, Contact, SuppressionReason};
use crate::storage::table::{Item, Key, KeyRange, Page, Paging, Stored};
use crate::types::clock::Time;
use crate::types::ids::{CampaignId, ContactId, EventId, FormId, RuleId, SubmissionId, TaskId, WorkspaceId, random};
use crate::{App, Result};

const PREFIX: &str = "timeline#";

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Activity {
    /// A submission. One that was accepted and has a message shows as a note instead.
    Submission {
        submission_id: SubmissionId,
        form_id: Option<FormId>,
        form_name: String,
    },
    Note {
        body: String,
        submission_id: Option<SubmissionId>,
    },
    /// A registration took this status.
    Registration {
        event_id: EventId,
        event_name: String,
        status: RegistrationStatus,
    },
    Subscribed(Consent),
    Unsubscribed(Consent),
    Suppressed {
        reason: SuppressionReason,
    },
    /// A rule ran. `steps` says what came of each action, or that a chain of rules was `stopped`.
    Automation {
        automation_id: RuleId,
        name: String,
        steps: Vec<String>,
        stopped: bool,
    },
    Task {
        task_id: TaskId,
        title: String,
    },
    Enrolled {
        campaign_id: CampaignId,
        name: String,
    },
    MailSent {
        kind: String,
        subject: String,
    },
    MailRefused {
        kind: String,
        cause: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RegistrationStatus {
    Registered,
    Waitlisted,
    Cancelled,
    /// The honeypot was filled. It holds no seat until the owner releases it.
    Spam,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub workspace_id: WorkspaceId,
    pub contact_id: ContactId,
    pub id: String,
    pub created_at: Time,
    pub happening: Activity,
    /// Set while the entry is for spam, which the timeline does not show.
    pub hidden_until: Option<Time>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "TimelineEntry")]
pub struct EntryView {
    #[serde(flatten)]
    pub happening: Activity,
    pub created_at: Time,
}

impl Item for Entry {
    const JSON_FIELDS: &'static [&'static str] = &["happening"];

    fn key(&self) -> Key<Self> {
        let partition = super::partition(self.workspace_id, self.contact_id);
        Key::new(partition, format_args!("{PREFIX}{}#{}", self.created_at, self.id))
    }

    fn expires_at(&self) -> Option<Time> {
        self.hidden_until
    }
}

impl Entry {
    /// `position` orders the entries of one change.
    pub(super) fn new(contact: &Contact, now: Time, position: usize, happening: Activity) -> Self {
        let id = format!("t{position:02}{}", hex::encode(random::<6>()));
        Self {
            workspace_id: contact.workspace_id,
            contact_id: contact.id,
            id,
            created_at: now,
            happening,
            hidden_until: None,
        }
    }

    pub fn view(self) -> EntryView {
        EntryView { happening: self.happening, created_at: self.created_at }
    }
}

/// The entries as stored, up to `until`, that `keep` wants.
pub async fn entries(
    app: &App,
    workspace: WorkspaceId,
    contact: ContactId,
    until: Time,
    paging: &Paging,
    keep: impl FnMut(&Entry) -> bool,
) -> Result<Page<Stored<Entry>>> {
    let span = KeyRange::between(super::partition(workspace, contact), PREFIX, format!("{PREFIX}{until}"));
    app.table.page(&span, paging, keep).await
}
