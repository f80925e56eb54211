//! Chooses the outbox shards that a sweep reads. Reading every shard every minute would be the largest item on an idle
//! stack's bill, so each shard is read once in eight minutes. A sweep looks more than eight minutes ahead, so this does
//! not delay any job.

use std::sync::atomic::{AtomicI64, Ordering};

use postern_core::storage::outbox::SHARDS;
use postern_core::types::clock::{MINUTE, Time};

const CYCLE_MINUTES: i64 = 8;

pub struct ShardSchedule {
    /// Every shard is read until this time. A new process does not know which shards were read before it started, and
    /// may follow a restart that lost messages, so it reads all shards until the leases from then have expired.
    read_all_until: Time,
    /// The minute of the last sweep that finished all its work.
    done_through: AtomicI64,
}

fn minute(time: Time) -> i64 {
    time.seconds() / 60
}

impl ShardSchedule {
    pub fn new(now: Time) -> Self {
        Self { read_all_until: now + 3 * MINUTE, done_through: AtomicI64::new(0) }
    }

    /// The shards that have fallen due since the last complete sweep.
    pub fn shards(&self, now: Time) -> Vec<u32> {
        let missed = minute(now) - self.done_through.load(Ordering::Relaxed);
        let all = now < self.read_all_until || missed < 0;
        (0..SHARDS)
            .filter(|&shard| all || (minute(now) - i64::from(shard)).rem_euclid(CYCLE_MINUTES) < missed)
            .collect()
    }

    pub fn done(&self, now: Time) {
        self.done_through.store(minute(now), Ordering::Relaxed);
    }
}
