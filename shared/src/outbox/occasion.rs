//! A fact in the form that rules and webhooks see it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Fact;
use crate::clock::Time;
use crate::ids::{ContactId, EventId, FormId, PostId, SubmissionId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "WebhookEvent")]
pub enum Topic {
    #[serde(rename = "submission.created")]
    SubmissionCreated,
    #[serde(rename = "submission.accepted")]
    SubmissionAccepted,
    #[serde(rename = "contact.created")]
    ContactCreated,
    #[serde(rename = "contact.subscribed")]
    ContactSubscribed,
    #[serde(rename = "contact.unsubscribed")]
    ContactUnsubscribed,
    #[serde(rename = "contact.tagged")]
    ContactTagged,
    #[serde(rename = "registration.created")]
    RegistrationCreated,
    #[serde(rename = "registration.promoted")]
    RegistrationPromoted,
    #[serde(rename = "registration.cancelled")]
    RegistrationCancelled,
    #[serde(rename = "post.unlocked")]
    PostUnlocked,
}

impl std::fmt::Display for Topic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Occasion {
    pub topic: Topic,
    pub at: Time,
    #[serde(flatten)]
    pub about: About,
}

/// What an occasion concerns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct About {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contact_id: Option<ContactId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub submission_id: Option<SubmissionId>,
    /// Whether the submission was pending then, or the registration on the waiting list.
    pub pending: bool,
    /// Webhooks were told while it was pending, so this time it is for rules alone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub told_before: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub form_id: Option<FormId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event_id: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub post_id: Option<PostId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
    /// How many rules led to it.
    pub depth: u8,
}

impl Fact {
    /// `None` for a fact that is Postern's own business.
    pub fn occasion(&self, at: Time) -> Option<Occasion> {
        let contact = |id| About { contact_id: Some(id), ..About::default() };
        let submission =
            |id, form_id, contact_id| About { submission_id: Some(id), form_id, contact_id, ..About::default() };
        let registration = |event, id| About { event_id: Some(event), ..contact(id) };
        let (topic, about) = match self.clone() {
            Self::SubmissionCreated { submission_id, form_id, contact_id, pending } => {
                // Until the click, nothing ties a submission to the contact that has its address.
                let about = submission(submission_id, form_id, contact_id.filter(|_| !pending));
                (Topic::SubmissionCreated, About { pending, ..about })
            }
            Self::SubmissionAccepted { submission_id, form_id, contact_id } => {
                (Topic::SubmissionAccepted, submission(submission_id, form_id, contact_id))
            }
            Self::PostUnlocked { post_id, submission_id, form_id, contact_id, pending, told_before } => {
                let about = submission(submission_id, form_id, contact_id.filter(|_| !pending));
                (Topic::PostUnlocked, About { post_id: Some(post_id), pending, told_before, ..about })
            }
            Self::ContactCreated { contact_id } => (Topic::ContactCreated, contact(contact_id)),
            Self::ContactSubscribed { contact_id } => (Topic::ContactSubscribed, contact(contact_id)),
            Self::ContactUnsubscribed { contact_id } => (Topic::ContactUnsubscribed, contact(contact_id)),
            Self::RegistrationCreated { event_id, contact_id, waitlisted } => {
                (Topic::RegistrationCreated, About { pending: waitlisted, ..registration(event_id, contact_id) })
            }
            Self::RegistrationPromoted { event_id, contact_id } => {
                (Topic::RegistrationPromoted, registration(event_id, contact_id))
            }
            Self::RegistrationCancelled { event_id, contact_id } => {
                (Topic::RegistrationCancelled, registration(event_id, contact_id))
            }
            Self::TagAdded { contact_id, tag, depth } => {
                (Topic::ContactTagged, About { tag: Some(tag), depth, ..contact(contact_id) })
            }
            Self::ConfirmationWanted { .. }
            | Self::SpamHeld { .. }
            | Self::SubmissionRefused { .. }
            | Self::Counted { .. } => return None,
        };
        Some(Occasion { topic, at, about })
    }
}
