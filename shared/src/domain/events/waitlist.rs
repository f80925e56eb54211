//! An event's waitlist: one partition in order of arrival, which is read consistently.

use serde::{Deserialize, Serialize};

use crate::storage::outbox::{Job, UnitOfWork};
use crate::storage::table::{Item, Key};
use crate::types::clock::Time;
use crate::types::ids::{ContactId, EventId};

#[derive(Serialize, Deserialize)]
pub(super) struct WaitlistEntry {
    pub event_id: EventId,
    pub contact_id: ContactId,
    pub since: Time,
}

impl Item for WaitlistEntry {
    fn key(&self) -> Key<Self> {
        Key::new(partition(self.event_id), format_args!("{}#{}", self.since, self.contact_id))
    }
}

pub(super) fn partition(event: EventId) -> String {
    format!("{}#waiting#{event}", event.workspace())
}

/// Keeps the list in step with a registration's change of status.
pub(super) fn update(work: &mut UnitOfWork, old: Option<WaitlistEntry>, new: Option<WaitlistEntry>) {
    if let Some(place) = old {
        work.delete_unchecked(&place.key());
    }
    if let Some(place) = new {
        work.put_unchecked(&place);
        // A seat may have come free since it was seen to be taken, and that promotion found nobody waiting.
        work.queue(Job::Promote { event_id: place.event_id });
    }
}
