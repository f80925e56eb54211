//! An event's waitlist: one partition in order of arrival, which is read consistently.

use serde::{Deserialize, Serialize};

use crate::clock::Time;
use crate::ids::{ContactId, EventId};
use crate::outbox::{Change, Job};
use crate::table::{Item, Key};

#[derive(Serialize, Deserialize)]
pub(super) struct Place {
    pub event_id: EventId,
    pub contact_id: ContactId,
    pub since: Time,
}

impl Item for Place {
    fn key(&self) -> Key<Self> {
        Key::new(partition(self.event_id), format_args!("{}#{}", self.since, self.contact_id))
    }
}

pub(super) fn partition(event: EventId) -> String {
    format!("{}#waiting#{event}", event.workspace())
}

/// Keeps the list in step with a registration's change of status.
pub(super) fn update(change: &mut Change, old: Option<Place>, new: Option<Place>) {
    if let Some(place) = old {
        change.remove(&place.key());
    }
    if let Some(place) = new {
        change.put(&place);
        // A seat may have come free since it was seen to be taken, and that promotion found nobody waiting.
        change.queue(Job::Promote { event_id: place.event_id });
    }
}
