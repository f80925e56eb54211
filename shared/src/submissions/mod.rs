//! Submissions: what a visitor sent, stored once, and its way from pending or spam to received.

pub mod confirmation;
pub mod digest;
mod lifecycle;
mod lists;
pub mod notification;
pub mod unlock;
mod view;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::lifecycle::{delete, mark_as_spam, release};
pub use self::lists::{SubmissionFilter, list, of_form, timeline};
pub use self::view::SubmissionView;
use crate::address::Address;
use crate::body::{self, Fields};
use crate::clock::Time;
use crate::contacts::Contact;
use crate::contacts::timeline::{Entry, Happening};
use crate::forms::reading::{Role, Roles};
use crate::forms::{self, Verification};
use crate::ids::{ContactId, FormId, PostId, SubmissionId, WorkspaceId};
use crate::outbox::{Change, Fact};
use crate::table::{Item, Key, Listing, Stored};
use crate::{App, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "SubmissionStatus")]
pub enum Status {
    Received,
    Pending,
    Spam,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Received => "received",
            Self::Pending => "pending",
            Self::Spam => "spam",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Submission {
    pub id: SubmissionId,
    pub workspace_id: WorkspaceId,
    /// None for a post's inline form.
    pub form_id: Option<FormId>,
    pub post_id: Option<PostId>,
    pub component_id: Option<String>,
    /// Set whenever there is an address, whether or not its contact exists yet.
    pub contact_id: Option<ContactId>,
    pub status: Status,
    pub data: Fields,
    pub roles: Roles,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dropped_fields: Vec<String>,
    pub spam_score: u8,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spam_reasons: Vec<String>,
    pub ip: Option<String>,
    pub ip_hash: String,
    pub user_agent: Option<String>,
    pub source_url: Option<String>,
    pub created_at: Time,
    pub terms: Terms,
    pub progress: Progress,
}

/// What held when the submission arrived and decides how it is treated, however much later that is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Terms {
    pub form_name: String,
    /// The `source` of a contact that it makes.
    pub source: String,
    pub verification: Verification,
    /// Sent with one of the owner's keys and on nobody else's behalf.
    #[serde(skip_serializing_if = "is_false")]
    pub from_owner: bool,
    /// A honeypot was filled.
    #[serde(skip_serializing_if = "is_false")]
    pub honeypot: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub consent_text: Option<String>,
    /// The visitor's `_subject`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    /// The visitor's `_next`, if it was allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
    /// A hash of the body that came with an `Idempotency-Key`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
    /// Its form was a gate, so it unlocks all that is behind that form.
    #[serde(skip_serializing_if = "is_false")]
    pub gate: bool,
    /// The form's `unlock_post_id`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unlocks: Option<PostId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub post_slug: Option<String>,
    /// Where the click leads, if the token waits for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub post_url: Option<String>,
}

/// The steps that happen at most once, whatever the owner marks and releases.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// The owner has been told of it.
    #[serde(skip_serializing_if = "is_false")]
    pub announced: bool,
    /// The contact has been changed and the rules have fired.
    #[serde(skip_serializing_if = "is_false")]
    pub accepted: bool,
    /// Webhooks have been told of the post that it unlocked.
    #[serde(skip_serializing_if = "is_false")]
    pub unlock_announced: bool,
    /// A confirmation link can still be used.
    #[serde(skip_serializing_if = "is_false")]
    pub awaits_click: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confirmed_at: Option<Time>,
    /// Set while it is spam.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Time>,
    /// The change under way makes its contact.
    #[serde(skip)]
    making_contact: bool,
}

fn is_false(flag: &bool) -> bool {
    !flag
}

impl Item for Submission {
    const JSON_FIELDS: &'static [&'static str] = &["data"];

    fn key(&self) -> Key<Self> {
        key(self.workspace_id, self.id)
    }

    fn listing(&self) -> Option<Listing> {
        Some(lists::listing(self))
    }

    fn expires_at(&self) -> Option<Time> {
        self.progress.expires_at
    }
}

pub fn key(workspace: WorkspaceId, id: SubmissionId) -> Key<Submission> {
    Key::alone(format!("{workspace}#{id}"))
}

impl Submission {
    pub fn text(&self, role: Role) -> Option<String> {
        self.roles.text(&self.data, role)
    }

    pub fn email(&self) -> Option<Address> {
        self.roles.email(&self.data)
    }

    /// Each answered field's name and value as text, in the order sent.
    pub fn readable_fields(&self) -> Vec<(String, String)> {
        let readable = |name: &str, value: &Value| match body::as_bool(value) {
            Some(ticked) if value.is_boolean() || self.roles.is_at(Role::IsSubscribed, name) => {
                if ticked { "Yes" } else { "No" }.to_owned()
            }
            _ => body::text(value),
        };
        let answered = self.data.iter().filter(|(_, value)| !body::is_blank(value));
        answered.map(|(name, value)| (name.clone(), readable(name, value))).collect()
    }

    /// The note that an accepted submission's message is on its contact's timeline.
    pub fn note(&self) -> Option<Happening> {
        let message = self.text(Role::Message).filter(|_| self.status == Status::Received)?;
        let body = format!("Message added via '{}' form submission:\n{message}", self.terms.form_name);
        Some(Happening::Note { body, submission_id: Some(self.id) })
    }

    /// Its place on the contact's timeline. The entry only points here, so the visitor's text is stored once.
    fn entry(&self) -> Option<Entry> {
        let (form_id, form_name) = (self.form_id, self.terms.form_name.clone());
        Some(Entry {
            workspace_id: self.workspace_id,
            contact_id: self.contact_id?,
            id: self.id.to_string(),
            created_at: self.created_at,
            happening: Happening::Submission { submission_id: self.id, form_id, form_name },
            hidden_until: self.progress.expires_at,
        })
    }

    /// Every write of a submission goes through here, and every delete through [`remove`].
    pub fn save(&self, change: &mut Change, old: Option<&Stored<Self>>) {
        change.save(old, self);
        follow(change, old.map(|old| &old.item), Some(self));
        // A new contact names its [`source`] itself, which spares most leads the write of an entry.
        let needs_entry = old.map_or(!self.progress.making_contact, |old| old.expires_at() != self.expires_at());
        if let Some(entry) = self.entry().filter(|_| needs_entry) {
            change.put(&entry);
        }
    }
}

/// The submission that made `contact`, if it is still there. It may have no stored timeline entry, so whatever
/// follows a timeline to a person's submissions must look here too.
pub async fn source(app: &App, contact: &Contact) -> Result<Option<Stored<Submission>>> {
    let Some(id) = contact.source_submission_id else { return Ok(None) };
    let submission = app.table.get(&key(contact.workspace_id, id)).await?;
    // Once it is deleted, another person's submission with the same idempotency key gets its id.
    Ok(submission.filter(|submission| submission.contact_id == Some(contact.id)))
}

/// Keeps the passes and the summary's counters in step with a submission that is written or removed.
fn follow(change: &mut Change, old: Option<&Submission>, new: Option<&Submission>) {
    unlock::refile(change, old, new);
    let Some(&Submission { created_at, form_id, post_id, .. }) = new.or(old) else { return };
    let gain =
        |counts: fn(&Submission) -> bool| i64::from(new.is_some_and(counts)) - i64::from(old.is_some_and(counts));
    let (submissions, unlocks) = (gain(|it| it.status != Status::Spam), gain(|it| it.unlocked_post().is_some()));
    if (submissions, unlocks) != (0, 0) {
        change.announce(Fact::Counted { day: created_at.date(), form_id, post_id, submissions, unlocks });
    }
}

/// What becomes of a submission's note when the submission goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Note {
    Remove,
    Keep,
}

pub fn remove(change: &mut Change, submission: &Stored<Submission>, note: Note) {
    change.delete(submission);
    follow(change, Some(submission), None);
    let Some(entry) = submission.entry() else { return };
    match submission.note().filter(|_| note == Note::Keep) {
        Some(happening) => change.put(&Entry { happening, ..entry }),
        None => change.remove(&entry.key()),
    }
}

/// `None` also when its form has been deleted and the purge has not reached it yet.
pub async fn find(app: &App, workspace: WorkspaceId, id: SubmissionId) -> Result<Option<Stored<Submission>>> {
    let Some(submission) = app.table.get(&key(workspace, id)).await? else { return Ok(None) };
    let orphaned = match submission.form_id {
        Some(form) => forms::find(app, workspace, form).await?.is_none(),
        None => false,
    };
    Ok((!orphaned).then_some(submission))
}

pub async fn get(app: &App, workspace: WorkspaceId, id: SubmissionId) -> Result<Stored<Submission>> {
    find(app, workspace, id).await?.ok_or_else(|| Error::not_found("submission"))
}
