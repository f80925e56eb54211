//! Which shards a sweep reads. Reading all of them every minute would be the largest item on an idle stack's bill,
//! so each has its turn once in eight. A sweep looks further ahead than that, so no job is late for it.

use std::sync::atomic::{AtomicI64, Ordering};

use postern_core::storage::outbox::SHARDS;
use postern_core::types::clock::{MINUTE, Time};

const TURNS: i64 = 8;

pub struct ShardSchedule {
    /// A new process knows nothing of the turns before it, and may follow a restart that lost messages. So it reads
    /// every shard until the leases of that time have run out.
    thorough_until: Time,
    /// The last minute whose sweep left nothing undone.
    done_through: AtomicI64,
}

fn minute(time: Time) -> i64 {
    time.seconds() / 60
}

impl ShardSchedule {
    pub fn new(now: Time) -> Self {
        Self { thorough_until: now + 3 * MINUTE, done_through: AtomicI64::new(0) }
    }

    /// The shards whose turn has come since the last whole sweep.
    pub fn shards(&self, now: Time) -> Vec<u32> {
        let missed = minute(now) - self.done_through.load(Ordering::Relaxed);
        let all = now < self.thorough_until || missed < 0;
        (0..SHARDS).filter(|&shard| all || (minute(now) - i64::from(shard)).rem_euclid(TURNS) < missed).collect()
    }

    pub fn done(&self, now: Time) {
        self.done_through.store(minute(now), Ordering::Relaxed);
    }
}
