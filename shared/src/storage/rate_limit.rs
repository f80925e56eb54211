//! Fixed-window rate limits. A window starts at its first request. The limits fail open, because rejecting a lead is
//! worse than letting a burst through.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::storage::table::{Item, Key, Update};
use crate::types::clock::Time;
use crate::types::determinism;
use crate::types::ids::random;
use crate::{App, Result};

/// How long a request waits for the counter's write before it is allowed uncounted.
const COUNT_TIMEOUT: Duration = Duration::from_secs(2);

/// Up to this limit, a window stores the id of every request. Above it, the ids could outgrow one write unit, so a
/// window stores only the id of the request that opened it.
const MAX_LIMIT_WITH_IDS: u32 = 50;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Window {
    counter: String,
    hits: u32,
    ends_at: Time,
    /// A write whose response is lost is sent again and adds a second hit, which shows here as a repeated id. See
    /// [`MAX_LIMIT_WITH_IDS`] for which ids are stored.
    #[serde(default)]
    request_ids: Vec<String>,
}

impl Window {
    /// The hits without the repeated writes.
    fn requests(&self) -> u32 {
        let repeats = self.request_ids.len() - BTreeSet::from_iter(&self.request_ids).len();
        self.hits.saturating_sub(repeats as u32)
    }
}

impl Item for Window {
    fn key(&self) -> Key<Self> {
        Key::alone(format!("rate#{}", self.counter))
    }
}

/// The network that an IP address is counted under: an IPv4 address itself, or the /64 of an IPv6 address, because one
/// subscriber has a whole /64.
pub fn network(ip: IpAddr) -> String {
    match ip.to_canonical() {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("{:016x}", ip.to_bits() >> 64),
    }
}

/// The counter for one subject in one scope, such as an IP address at a form. The key is a keyed hash, so no IP address
/// is stored.
#[derive(PartialEq, Eq)]
pub struct Counter(String);

#[derive(Clone, Copy)]
pub enum Outcome {
    /// Holds the window's count including this request, or zero if the counter could not be reached.
    Allowed(u32),
    Refused {
        retry_after_seconds: u32,
    },
}

impl Counter {
    pub fn new(app: &App, scope: impl std::fmt::Display, subject: &str) -> Self {
        Self(hex::encode(&app.signer.hash("rate", format!("{scope}\0{subject}").as_bytes())[..16]))
    }

    /// The window's key, for a caller that reads it in a batch with other items and calls [`Counter::hit_seen`].
    pub fn key(&self) -> Key<Window> {
        Key::alone(format!("rate#{}", self.0))
    }

    /// Counts a request against a limit of `max` requests per `window`. This is one write, or two if the window is open
    /// and this process has not counted in it.
    pub async fn hit(&self, app: &App, max: u32, window: Duration) -> Outcome {
        let seen = app.table.rate_windows.get(&self.0);
        let seen =
            seen.map(|(hits, ends_at)| Window { counter: self.0.clone(), hits, ends_at, request_ids: Vec::new() });
        self.hit_seen(app, seen.as_ref(), max, window).await
    }

    /// Like [`Counter::hit`], for a caller that has just read the window.
    pub async fn hit_seen(&self, app: &App, seen: Option<&Window>, max: u32, window: Duration) -> Outcome {
        let now = app.now();
        let refuse = |window: &Window| Outcome::Refused { retry_after_seconds: now.seconds_until(window.ends_at) };
        let open = seen.filter(|window| window.ends_at > now);
        // A window's count never falls, so a flood past the limit costs no write.
        if let Some(full) = open.filter(|window| window.requests() >= max) {
            return refuse(full);
        }
        let counted = determinism::timeout(COUNT_TIMEOUT, self.count(app, open.is_some(), now, max, window)).await;
        let counted = counted.and_then(Result::ok).flatten();
        app.table.rate_windows.set(self.0.clone(), counted.as_ref().map(|window| (window.requests(), window.ends_at)));
        match counted {
            Some(window) if window.requests() > max => refuse(&window),
            Some(window) => Outcome::Allowed(window.requests()),
            None => {
                tracing::warn!("the rate limit could not be counted, so the request is allowed");
                Outcome::Allowed(0)
            }
        }
    }

    async fn count(&self, app: &App, is_open: bool, now: Time, max: u32, window: Duration) -> Result<Option<Window>> {
        let (update, id) = (Update::of(&self.key()).value("now", now.to_string()), hex::encode(random::<4>()));
        let join = update.clone().add("hits", 1).only_if("#ends_at > :now");
        let join = if max <= MAX_LIMIT_WITH_IDS { join.append("request_ids", id.as_str()) } else { join };
        let open = (update.set("counter", self.0.as_str()).set("hits", 1).set("ends_at", (now + window).to_string()))
            .set("request_ids", [id])
            .expire_at(now + window)
            .only_if("attribute_not_exists(pk) OR #ends_at <= :now");
        // The second update handles the case where another request has opened the window since it was seen.
        let (likely, otherwise) = if is_open { (join, open) } else { (open, join) };
        match app.table.update(likely).await? {
            None => app.table.update(otherwise).await,
            counted => Ok(counted),
        }
    }
}
