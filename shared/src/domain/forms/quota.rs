//! A form's monthly limit, and a workspace's daily limit on uploads. A counter is written only when its limit applies.
//! The write is outside the submission's transaction, because inside it all concurrent submissions would conflict.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::storage::table::{Item, Key, Update};
use crate::types::clock::{DAY, Time};
use crate::types::ids::{FormId, WorkspaceId};
use crate::{App, Result};

#[derive(Serialize, Deserialize)]
struct Usage {
    pk: String,
    taken: i64,
    last_taker: String,
}

impl Item for Usage {
    fn key(&self) -> Key<Self> {
        Key::alone(self.pk.clone())
    }
}

/// One request's reservation against a monthly submission limit or a daily limit on uploaded bytes.
pub struct QuotaReservation {
    key: Key<Usage>,
    amount: i64,
    /// An idempotency key for the counter's last write, so that a retry after a lost response does not count twice.
    marker: String,
    pub month_ends_at: Time,
    expires_at: Time,
}

impl QuotaReservation {
    pub fn new(form: FormId, now: Time) -> Self {
        Self::in_counter(
            format!("{}#quota#{form}#{}", form.workspace(), now.date().strftime("%Y-%m")),
            1,
            now,
            now.date().last_of_month(),
        )
    }

    /// `sender` is an IP hash, or empty for the workspace's total.
    pub fn for_upload(workspace: WorkspaceId, sender: &str, bytes: u64, now: Time) -> Self {
        Self::in_counter(
            format!("{workspace}#quota#uploads#{}#{sender}", now.date()),
            bytes.cast_signed(),
            now,
            now.date(),
        )
    }

    fn in_counter(pk: String, amount: i64, now: Time, last_day: Date) -> Self {
        let marker = hex::encode(crate::types::ids::random::<8>());
        Self {
            key: Key::alone(pk),
            amount,
            marker,
            month_ends_at: Time::end_of(now.date().last_of_month()),
            expires_at: Time::end_of(last_day) + DAY,
        }
    }

    /// Reserves the amount. Returns false if the monthly limit is reached.
    pub async fn take(&self, app: &App, limit: u32) -> Result<bool> {
        self.take_within(app, limit.into()).await
    }

    /// Reserves the amount. Returns false if the counter would exceed `limit`.
    pub async fn take_within(&self, app: &App, limit: u64) -> Result<bool> {
        let Some(room) = limit.checked_sub(self.amount.cast_unsigned()) else { return Ok(false) };
        let take = (Update::of(&self.key).add("taken", self.amount).set("last_taker", self.marker.as_str()))
            .expire_at(self.expires_at)
            .value("room", room)
            .only_if("attribute_not_exists(pk) OR (#taken <= :room AND #last_taker <> :last_taker)");
        if app.table.update::<Usage>(take).await?.is_some() {
            return Ok(true);
        }
        // The condition also fails when a write whose response was lost is sent again. Another request may have replaced
        // the marker since then, so a counter that has room counts as a success too.
        let usage = app.table.get(&self.key).await?;
        Ok(usage.is_some_and(|usage| usage.last_taker == self.marker || usage.taken <= room.cast_signed()))
    }

    /// Releases the reservation when the submission or upload was not stored. If this write fails, the amount stays
    /// used.
    pub async fn give_back(&self, app: &App) {
        let give_back = (Update::of(&self.key).add("taken", -self.amount).set("last_giver", self.marker.as_str()))
            .only_if("attribute_exists(pk) AND (attribute_not_exists(#last_giver) OR #last_giver <> :last_giver)");
        if let Err(error) = app.table.update::<Usage>(give_back).await {
            tracing::warn!(cause = error.report(), "a share of a limit could not be given back");
        }
    }
}
