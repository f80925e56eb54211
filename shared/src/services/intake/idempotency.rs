//! Idempotency keys and de-duplication of submissions.
//!
//! A submission's id is a keyed hash of its idempotency key (or its IP address and data) and of the time period that it
//! arrives in, so the submission is its own idempotency record. The original of a duplicate within the window has the
//! id for the current period or the previous one.

use std::time::Duration;

use serde_json::json;
use sha2::{Digest, Sha256};

use super::SubmitError;
use super::attachments::Attachment;
use super::caller::Caller;
use crate::domain::forms::FormSettings;
use crate::domain::forms::extraction::{ExtractedFields, StandardField};
use crate::domain::submissions::Submission;
use crate::domain::workspaces::Workspace;
use crate::types::clock::{DAY, Time};
use crate::types::ids::{self, SubmissionId};

const SAME_DATA_WINDOW: Duration = Duration::from_secs(10);

pub(super) struct DedupeKey {
    pub id: SubmissionId,
    pub previous: SubmissionId,
    /// Near a period boundary, the id that a concurrent duplicate on the other side of the boundary would get.
    pub neighbour: Option<SubmissionId>,
    /// With an `Idempotency-Key`, a hash of the body.
    pub fingerprint: Option<String>,
    window: Duration,
    now: Time,
}

impl DedupeKey {
    pub fn new(
        workspace: &Workspace,
        form: impl std::fmt::Display,
        settings: &FormSettings,
        caller: &Caller,
        (extracted, attachments): (&ExtractedFields, &[Attachment]),
        now: Time,
    ) -> Self {
        let body = body_hash(workspace, extracted, attachments);
        let key = caller.idempotency_key.or(extracted.controls.idempotency_key.as_deref());
        let (sameness, fingerprint, window, edge_millis) = match (key, same_data_window(settings, extracted)) {
            (Some(key), _) => (json!(["key", caller.key, key]), Some(body), DAY, 30_000),
            // De-duplication is off, so the window only serves to recognise this request's own write after a lost
            // response.
            (None, Duration::ZERO) => (json!(["once", ids::random::<16>()]), None, SAME_DATA_WINDOW, 0),
            (None, window) => (json!(["data", caller.ip, body]), None, window, 300),
        };
        let length = (Time::MIN + window).millis();
        let (period, elapsed) = (now.millis() / length, now.millis() % length);
        let id =
            |period: i64| SubmissionId::from_hash(workspace.hash("submission", &format!("{form} {period} {sameness}")));
        let neighbour = match elapsed {
            _ if elapsed < edge_millis => Some(id(period - 1)),
            _ if length - elapsed < edge_millis => Some(id(period + 1)),
            _ => None,
        };
        Self { id: id(period), previous: id(period - 1), neighbour, fingerprint, window, now }
    }

    pub fn candidates(&self) -> impl Iterator<Item = SubmissionId> {
        [self.id, self.previous].into_iter().chain(self.neighbour)
    }

    /// The submission that this one duplicates, among those found under [`DedupeKey::candidates`].
    pub fn original<'a>(&self, found: &'a [Submission]) -> Result<Option<&'a Submission>, SubmitError> {
        match found.iter().find(|earlier| earlier.created_at + self.window > self.now) {
            Some(earlier) if earlier.terms.fingerprint != self.fingerprint => Err(SubmitError::IdempotencyKeyReused),
            original => Ok(original),
        }
    }
}

/// By default, only submissions with an email address or a phone number are de-duplicated. Without either, two people
/// behind one IP address can send identical data, such as the same answer to a poll.
fn same_data_window(settings: &FormSettings, extracted: &ExtractedFields) -> Duration {
    let names_a_person =
        [StandardField::Email, StandardField::Phone].iter().any(|role| extracted.roles.path(role.key()).is_some());
    let default = if names_a_person { SAME_DATA_WINDOW } else { Duration::ZERO };
    settings.duplicate_window_seconds.map_or(default, |seconds| Duration::from_secs(seconds.into()))
}

/// Stored fingerprints are compared with this hash, so its input for a body without files must not change.
fn body_hash(workspace: &Workspace, extracted: &ExtractedFields, attachments: &[Attachment]) -> String {
    let ExtractedFields { data, dropped_fields, honeypot, controls, .. } = extracted;
    let mut body = json!([data, dropped_fields, honeypot, controls.post_id, controls.subject]).to_string();
    for Attachment { file, content } in attachments {
        body +=
            &content.as_ref().map_or_else(|| json!(file.id).to_string(), |bytes| hex::encode(Sha256::digest(bytes)));
    }
    hex::encode(&workspace.hash("body", &body)[..12])
}
