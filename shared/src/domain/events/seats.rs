//! The count of an event's seats, changed in the transaction that changes a registration.
//!
//! Transactions that share an item conflict, so the count is spread over several tallies. Tally 0 is the door: every
//! seat of an event with a capacity is taken through it, under a condition that it is not at its limit. Whatever
//! needs no such check (a seat with no capacity, a place on the waiting list) goes to the person's own side tally.
//!
//! Seats are always given back at the door, and saving an event gives all its tallies a new edition. So while an
//! edition with a capacity lasts, the side tallies' seats cannot change, and the door's limit is exact.

use serde::{Deserialize, Serialize};

use super::Event;
use crate::domain::contacts::timeline::RegistrationStatus as Status;
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{self, BatchResult, Item, Key, RawKey, Update};
use crate::types::ids::{ContactId, EventId};
use crate::{App, Error, Result};

const CAPACITY_SHARD: u32 = 0;
const OTHER_SHARDS: u32 = 4;

#[derive(Serialize, Deserialize)]
struct SeatShard {
    event_id: EventId,
    number: u32,
    edition: u32,
    #[serde(default)]
    taken: i64,
    #[serde(default)]
    waiting: i64,
}

impl Item for SeatShard {
    fn key(&self) -> Key<Self> {
        key(self.event_id, self.number)
    }
}

fn key(event: EventId, number: u32) -> Key<SeatShard> {
    Key::alone(format!("{}#seats#{event}#{number}", event.workspace()))
}

fn side(event: EventId, contact: ContactId) -> Update {
    Update::of(&key(event, 1 + table::shard(&contact.to_string(), OTHER_SHARDS)))
}

/// An event's tallies as they were read.
#[derive(Default)]
pub struct Seats(Vec<SeatShard>);

impl Seats {
    pub async fn load(app: &App, event: EventId) -> Result<Self> {
        Self::from_batch(&app.table.get_many(Self::batch_keys(event)).await?, event)
    }

    pub(super) fn batch_keys(event: EventId) -> Vec<RawKey> {
        (CAPACITY_SHARD..=OTHER_SHARDS).map(|number| key(event, number).raw()).collect()
    }

    pub(super) fn from_batch(found: &BatchResult, event: EventId) -> Result<Self> {
        let tallies = (CAPACITY_SHARD..=OTHER_SHARDS).filter_map(|number| found.get(&key(event, number)).transpose());
        tallies.map(|tally| Ok(tally?.item)).collect::<Result<_>>().map(Self)
    }

    /// A batch is not one snapshot, so it can catch a save halfway. No seat may be decided on that.
    pub(super) fn matching(self, event: &Event) -> Result<Self> {
        let current = self.0.iter().filter(|tally| tally.edition == event.edition).count();
        if current <= OTHER_SHARDS as usize { Err(Error::stale("the event was being saved")) } else { Ok(self) }
    }

    fn sum(&self, part: impl Fn(&SeatShard) -> i64) -> u32 {
        self.0.iter().map(part).sum::<i64>().try_into().unwrap_or(0)
    }

    pub fn taken(&self) -> u32 {
        self.sum(|tally| tally.taken)
    }

    pub fn waiting(&self) -> u32 {
        self.sum(|tally| tally.waiting)
    }

    /// What somebody who registered now would get. A free seat belongs to whoever is waiting, promoted yet or not.
    pub fn offer(&self, event: &Event) -> Option<Status> {
        if event.settings.capacity.is_none_or(|capacity| self.taken() + self.waiting() < capacity) {
            return Some(Status::Registered);
        }
        event.settings.waitlist.then_some(Status::Waitlisted)
    }

    pub(super) fn has_room(&self, event: &Event) -> bool {
        event.settings.capacity.is_none_or(|capacity| self.taken() < capacity)
    }

    /// Counts a newcomer, who takes the [`Seats::offer`].
    pub(super) fn admit(&self, work: &mut UnitOfWork, event: &Event, contact: ContactId, offer: Status) {
        let aside = side(event.id, contact).value("edition", event.edition).only_if("#edition = :edition");
        work.update(match (offer, event.settings.capacity) {
            (Status::Registered, Some(_)) => self.through_door(event, self.waiting()),
            (Status::Registered, None) => aside.add("taken", 1),
            _ => aside.add("waiting", 1),
        });
    }

    pub(super) fn promote(&self, work: &mut UnitOfWork, event: &Event, contact: ContactId) {
        work.update(self.through_door(event, 0));
        release(work, event.id, contact, Status::Waitlisted);
    }

    /// Takes a seat, provided that `spared` more stay free.
    fn through_door(&self, event: &Event, spared: u32) -> Update {
        let aside = self.sum(|tally| if tally.number == CAPACITY_SHARD { 0 } else { tally.taken });
        let limit = i64::from(event.settings.capacity.unwrap_or(u32::MAX)) - i64::from(aside) - i64::from(spared);
        (Update::of(&key(event.id, CAPACITY_SHARD))
            .add("taken", 1)
            .value("edition", event.edition)
            .value("limit", limit))
        .only_if("#edition = :edition AND #taken < :limit")
    }
}

/// Takes somebody with this status out of the count.
pub(super) fn release(work: &mut UnitOfWork, event: EventId, contact: ContactId, status: Status) {
    let update = match status {
        Status::Registered => Update::of(&key(event, CAPACITY_SHARD)).add("taken", -1),
        Status::Waitlisted => side(event, contact).add("waiting", -1),
        Status::Cancelled | Status::Spam => return,
    };
    work.update(update.only_if("attribute_exists(pk)"));
}

/// Brings the tallies to the event's edition, making them if it is new.
pub(super) fn reissue(work: &mut UnitOfWork, event: &Event) {
    for number in CAPACITY_SHARD..=OTHER_SHARDS {
        let tally = Update::of(&key(event.id, number)).set("event_id", event.id.to_string()).set("number", number);
        work.update(tally.set("edition", event.edition).add("taken", 0));
    }
}

pub(super) fn remove(work: &mut UnitOfWork, event: EventId) {
    (CAPACITY_SHARD..=OTHER_SHARDS).for_each(|number| work.delete_unchecked(&key(event, number)));
}
