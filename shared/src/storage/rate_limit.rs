//! Rate limits: a count in a window that opens at its first request. They fail open, since turning a lead away
//! is worse than letting a burst through.

use std::net::IpAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::storage::table::{Item, Key, Update};
use crate::types::clock::Time;
use crate::{App, Result};

/// How long a request waits on the counter before going on without it.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Window {
    counter: String,
    hits: u32,
    ends_at: Time,
}

impl Item for Window {
    fn key(&self) -> Key<Self> {
        Key::alone(format!("rate#{}", self.counter))
    }
}

/// Whom an address stands for: an IPv6 subscriber has a whole /64.
pub fn network(ip: IpAddr) -> String {
    match ip.to_canonical() {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("{:016x}", ip.to_bits() >> 64),
    }
}

/// One subject's count within one scope, such as an address at a form. Its key is a keyed hash, so no IP is stored.
pub struct Counter(String);

pub enum Outcome {
    /// With the window's count, this request included; zero if the counter could not be reached.
    Allowed(u32),
    Refused {
        retry_after_seconds: u32,
    },
}

impl Counter {
    pub fn new(app: &App, scope: impl std::fmt::Display, subject: &str) -> Self {
        Self(hex::encode(&app.signer.hash("rate", format!("{scope}\0{subject}").as_bytes())[..16]))
    }

    /// For reading the window together with other items, to save [`Counter::hit_seen`] a round trip.
    pub fn key(&self) -> Key<Window> {
        Key::alone(format!("rate#{}", self.0))
    }

    /// Counts a request against `max` in each `window`.
    pub async fn hit(&self, app: &App, max: u32, window: Duration) -> Outcome {
        let seen = app.table.get(&self.key()).await.ok().flatten();
        self.hit_seen(app, seen.as_deref(), max, window).await
    }

    /// The same, given the window as it was just read.
    pub async fn hit_seen(&self, app: &App, seen: Option<&Window>, max: u32, window: Duration) -> Outcome {
        let now = app.now();
        let refuse = |window: &Window| Outcome::Refused { retry_after_seconds: now.seconds_until(window.ends_at) };
        let open = seen.filter(|window| window.ends_at > now);
        // A flood past the limit costs a read and no write.
        if let Some(full) = open.filter(|window| window.hits >= max) {
            return refuse(full);
        }
        match tokio::time::timeout(PATIENCE, self.count(app, open.is_some(), now, window)).await {
            Ok(Ok(Some(window))) if window.hits > max => refuse(&window),
            Ok(Ok(Some(window))) => Outcome::Allowed(window.hits),
            _ => {
                tracing::warn!("the rate limit could not be counted, so the request is allowed");
                Outcome::Allowed(0)
            }
        }
    }

    async fn count(&self, app: &App, is_open: bool, now: Time, window: Duration) -> Result<Option<Window>> {
        let update = Update::of(&self.key()).value("now", now.to_string());
        let join = update.clone().add("hits", 1).only_if("#ends_at > :now");
        let open = (update.set("counter", self.0.as_str()).set("hits", 1).set("ends_at", (now + window).to_string()))
            .expire_at(now + window)
            .only_if("attribute_not_exists(pk) OR #ends_at <= :now");
        // The second is for when another request got there between the read and the write.
        let (likely, otherwise) = if is_open { (join, open) } else { (open, join) };
        match app.table.update(likely).await? {
            None => app.table.update(otherwise).await,
            counted => Ok(counted),
        }
    }
}
