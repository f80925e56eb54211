//! The dispatcher's view of the outbox: which jobs to send to SQS, and the leases that stop a backlog from being queued
//! twice.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{JobRef, MAX_QUEUE_DELAY, Queue};
use crate::Result;
use crate::storage::table::{Cursor, Item, Key, KeyRange, Page, Paging, Table, Update};
use crate::types::clock::{MINUTE, Time};

/// The number of outbox shards. Each is a partition sorted by due time. The DynamoDB stream's event filter matches
/// their key prefix.
pub const SHARDS: u32 = 128;

pub(super) fn partition(shard: u32) -> String {
    format!("outbox#{shard}")
}

/// The part of a job's item that the dispatcher needs. The dispatcher never deserializes the job itself, so an
/// unreadable job cannot block it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobHeader {
    #[serde(flatten)]
    pub ticket: JobRef,
    pub lane: Queue,
    /// Until this time the job is assumed to be on the queue.
    pub(super) leased_until: Time,
    #[serde(default)]
    pub(super) leases: u32,
}

impl Item for JobHeader {
    fn key(&self) -> Key<Self> {
        self.ticket.key()
    }
}

impl JobHeader {
    /// Whether a new item should be queued straight from the stream. If not, the job is due too late for an SQS delay
    /// and waits for a scheduled run.
    pub fn is_born_leased(&self) -> bool {
        self.leased_until > self.ticket.due_at
    }

    /// The SQS delay for the job's message.
    pub fn queue_delay(&self, now: Time) -> Duration {
        Duration::from_secs(now.seconds_until(self.ticket.due_at).into()).min(MAX_QUEUE_DELAY)
    }
}

/// One page of a shard's jobs that have no active lease and are due within SQS's maximum delay.
pub async fn unqueued(table: &Table, shard: u32, now: Time, cursor: Option<Cursor>) -> Result<Page<JobHeader>> {
    let soon =
        KeyRange::between(partition(shard), Time::MIN, now + MAX_QUEUE_DELAY).ascending().eventually_consistent();
    let unleased = |job: &JobHeader| job.leased_until <= now.max(job.ticket.due_at);
    Ok(table.page(&soon, &Paging { limit: 100, cursor }, unleased).await?.plain())
}

/// Returns false if the job is done or another dispatcher took the lease first. Successive leases get longer, so jobs
/// in a long backlog are queued again less and less often.
pub async fn take_lease(table: &Table, job: &JobHeader, now: Time) -> Result<bool> {
    let length = 5 * MINUTE * (1 << job.leases.min(5));
    let lease = Update::of(&job.key())
        .set("leased_until", (now.max(job.ticket.due_at) + length).to_string())
        .set("leases", job.leases + 1)
        .value("seen", job.leased_until.to_string())
        // The second clause matches this same write if its response was lost and the SDK resent it.
        .only_if("#leased_until = :seen OR #leased_until = :leased_until");
    Ok(table.update::<JobHeader>(lease).await?.is_some())
}

/// Undoes [`take_lease`] for a job that could not be queued, so that the next run tries it again.
pub async fn return_lease(table: &Table, job: &JobHeader) -> Result<()> {
    let restore = (Update::of(&job.key()).set("leased_until", job.leased_until.to_string()).set("leases", job.leases))
        .only_if("attribute_exists(pk)");
    table.update::<JobHeader>(restore).await.map(drop)
}
