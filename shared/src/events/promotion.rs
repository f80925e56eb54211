//! The job that gives an event's free seats to its waitlist.

use super::registrations::{Standing, Status};
use super::waiting::{Place, partition};
use crate::ids::EventId;
use crate::outbox::{Change, Job};
use crate::table::{Paging, Span, retry};
use crate::{App, Error, Result};

/// How many people one job promotes, well within its time.
const PER_JOB: usize = 25;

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
    let still_there = registration.filter(|found| found.waitlist_entry().is_some_and(|now| now.since == place.since));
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
