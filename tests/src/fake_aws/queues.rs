//! In-memory SQS queues, with delays, visibility timeouts and dead letters that follow the test clock.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use postern_core::types::clock::{Clock, Time};
use serde_json::{Value, json};

use crate::text;

const VISIBILITY: Duration = Duration::from_secs(360);

#[derive(Clone, Debug)]
pub struct Queued {
    pub id: String,
    /// `jobs` or `webhooks`.
    pub queue: String,
    pub body: String,
    pub receives: u32,
    visible_at: Time,
}

pub struct Queues {
    clock: Clock,
    sent: AtomicUsize,
    pub waiting: Mutex<Vec<Queued>>,
    pub dead_letters: Mutex<Vec<Queued>>,
}

impl Queues {
    pub(super) fn new(clock: Clock) -> Self {
        Self { clock, sent: AtomicUsize::new(0), waiting: Mutex::default(), dead_letters: Mutex::default() }
    }

    pub fn send(&self, queue: &str, body: &str, delay: Duration) {
        let id = self.sent.fetch_add(1, Ordering::Relaxed).to_string();
        let message =
            Queued { id, queue: queue.into(), body: body.into(), receives: 0, visible_at: self.clock.now() + delay };
        self.waiting.lock().unwrap().push(message);
    }

    pub(super) fn send_batch(&self, request: &Value) -> Value {
        let entries = request["Entries"].as_array().unwrap();
        assert!((1..=10).contains(&entries.len()), "SQS takes 1 to 10 messages a batch");
        let sent = entries.iter().map(|entry| {
            let delay = entry["DelaySeconds"].as_u64().unwrap_or(0);
            assert!(delay <= 900, "SQS delays a message by at most 15 minutes");
            self.send(text(&request["QueueUrl"]), text(&entry["MessageBody"]), Duration::from_secs(delay));
            json!({ "Id": entry["Id"], "MessageId": "sent", "MD5OfMessageBody": "" })
        });
        json!({ "Successful": sent.collect::<Vec<_>>(), "Failed": [] })
    }

    /// Takes every visible message.
    pub fn receive(&self) -> Vec<Queued> {
        let now = self.clock.now();
        let mut waiting = self.waiting.lock().unwrap();
        let visible = waiting.extract_if(.., |message| message.visible_at <= now);
        visible.map(|message| Queued { receives: message.receives + 1, ..message }).collect()
    }

    /// Requeues a failed message, or moves it to the dead letters if it has reached the maximum number of receives.
    pub fn give_back(&self, message: Queued) {
        let list = if message.receives < postern_worker::MAX_RECEIVES { &self.waiting } else { &self.dead_letters };
        list.lock().unwrap().push(Queued { visible_at: self.clock.now() + VISIBILITY, ..message });
    }

    /// Moves the dead letters back to their queues, and returns how many there were.
    pub fn redrive(&self) -> usize {
        let dead = std::mem::take(&mut *self.dead_letters.lock().unwrap());
        dead.iter().for_each(|message| self.send(&message.queue, &message.body, Duration::ZERO));
        dead.len()
    }
}
