//! Recognising a submission that has been sent before.
//!
//! A submission's id is a keyed hash of what makes it a repeat and of the period it arrives in, so the submission is
//! its own idempotency record. A repeat within the window has the id of this period or of the one before.

use std::time::Duration;

use serde_json::json;

use super::Refusal;
use super::caller::Caller;
use crate::clock::{DAY, Time};
use crate::forms::reading::Reading;
use crate::ids::SubmissionId;
use crate::submissions::Submission;
use crate::workspaces::Workspace;

const SAME_DATA_WINDOW: Duration = Duration::from_secs(10);

pub(super) struct Identity {
    pub id: SubmissionId,
    pub previous: SubmissionId,
    /// Near a period's edge, the id that a copy in flight on the other side would get.
    pub neighbour: Option<SubmissionId>,
    /// With an `Idempotency-Key`, a hash of the body.
    pub fingerprint: Option<String>,
    window: Duration,
    now: Time,
}

impl Identity {
    pub fn new(
        workspace: &Workspace,
        form: impl std::fmt::Display,
        caller: &Caller,
        reading: &Reading,
        now: Time,
    ) -> Self {
        let controls = &reading.controls;
        let body = json!([reading.data, reading.dropped_fields, reading.honeypot, controls.post_id, controls.subject]);
        let body = hex::encode(&workspace.hash("body", &body.to_string())[..12]);
        let (sameness, fingerprint, window, edge_millis) = match caller.idempotency_key {
            Some(key) => (json!(["key", caller.key, key]), Some(body), DAY, 30_000),
            None => (json!(["data", caller.ip, body]), None, SAME_DATA_WINDOW, 300),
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

    /// The submission that this one repeats, among those found under [`Identity::candidates`].
    pub fn original<'a>(&self, found: &'a [Submission]) -> Result<Option<&'a Submission>, Refusal> {
        match found.iter().find(|earlier| earlier.created_at + self.window > self.now) {
            Some(earlier) if earlier.terms.fingerprint != self.fingerprint => Err(Refusal::IdempotencyKeyReused),
            original => Ok(original),
        }
    }
}
