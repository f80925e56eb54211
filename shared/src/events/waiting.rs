//! The waiting list: a partition in order of arrival, read consistently, and the job that moves it up.

use serde::{Deserialize, Serialize};

use super::registrations::{Registration, Standing, Status};
use crate::clock::Time;
use crate::ids::{ContactId, EventId};
use crate::outbox::{Change, Job};
use crate::table::{Item, Key, Paging, Span, retry};
use crate::{App, Error, Result};

/// How many people one job promotes, well within its time.
const PER_JOB: usize = 25;

#[derive(Serialize, Deserialize)]
pub(super) struct Place {
    event_id: EventId,
    contact_id: ContactId,
    since: Time,
}

impl Item for Place {
    fn key(&self) -> Key<Self> {
        Key::new(partition(self.event_id), format_args!("{}#{}", self.since, self.contact_id))
    }
}

impl Place {
    fn of(registration: &Registration) -> Option<Self> {
        let Registration { event_id, contact_id, registered_at: since, status, .. } = *registration;
        (status == Status::Waitlisted).then_some(Self { event_id, contact_id, since })
    }
}

pub(super) fn partition(event: EventId) -> String {
    format!("{}#waiting#{event}", event.workspace())
}

/// Keeps the list in step with a registration's change of status.
pub(super) fn requeue(change: &mut Change, old: Option<&Registration>, new: Option<&Registration>) {
    if let Some(place) = old.and_then(Place::of) {
        change.remove(&place.key());
    }
    if let Some(place) = new.and_then(Place::of) {
        change.put(&place);
        // A seat may have come free since it was seen to be taken, and that promotion found nobody waiting.
        change.queue(Job::Promote { event_id: place.event_id });
    }
}

/// Gives the free seats to those who have waited longest, and adds the job for any more to `next`.
///
/// Each promotion is a transaction of its own that holds only while that person is waiting and a seat is free. So it
/// happens once, however many of these jobs run, and however often.
pub async fn promote(app: &App, next: &mut Change, event_id: EventId) -> Result<()> {
    for _ in 0..PER_JOB {
        if !retry(|| promote_first(app, event_id)).await? {
            return Ok(());
        }
    }
    next.queue(Job::Promote { event_id });
    Ok(())
}

/// False if there was nobody to promote, or no seat.
async fn promote_first(app: &App, event_id: EventId) -> Result<bool> {
    let line = Span::whole(partition(event_id)).ascending();
    let first = app.table.page::<Place>(&line, &Paging::first(1), |_| true).await?.into_items().next();
    let Some(place) = first else { return Ok(false) };
    let Some(standing) = Standing::load(app, event_id, place.contact_id).await? else { return Ok(false) };
    let Standing { event, seats, person, registration, .. } = standing;
    let mut change = Change::new(app, event_id.workspace());
    let still_there = registration.filter(|found| Place::of(found).is_some_and(|now| now.since == place.since));
    let Some((old, contact)) = still_there.zip(person.edit(change.now)) else {
        return Err(Error::stale("the first in line has just left it"));
    };
    if event.has_ended(change.now) || !seats.has_room(&event) {
        return Ok(false);
    }
    seats.promote(&mut change, &event, place.contact_id);
    old.becoming(Status::Registered, change.now).save(&mut change, Some(&old), &event, contact);
    change.commit(app).await.map(|()| true)
}
