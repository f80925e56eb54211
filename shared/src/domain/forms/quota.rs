//! A form's monthly limit, and a workspace's daily limit on uploads. A counter is written outside the submission's
//! transaction, where it would make every two submissions conflict, and only when its limit applies.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::storage::table::{Item, Key, Update};
use crate::types::clock::{DAY, Time};
use crate::types::ids::{FormId, WorkspaceId};
use crate::{App, Result};

#[derive(Serialize, Deserialize)]
struct Usage {
    pk: String,
    last_taker: String,
}

impl Item for Usage {
    fn key(&self) -> Key<Self> {
        Key::alone(self.pk.clone())
    }
}

/// One request's share of a month's submissions, or of a day's uploaded bytes.
pub struct QuotaReservation {
    key: Key<Usage>,
    amount: i64,
    /// Marks the counter's last write as this request's, so that a resend after a lost reply does not count twice.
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

    /// False if the month is full.
    pub async fn take(&self, app: &App, limit: u32) -> Result<bool> {
        self.take_within(app, limit.into()).await
    }

    /// False if the counter would pass `limit`.
    pub async fn take_within(&self, app: &App, limit: u64) -> Result<bool> {
        let Some(room) = limit.checked_sub(self.amount.cast_unsigned()) else { return Ok(false) };
        let take = (Update::of(&self.key).add("taken", self.amount).set("last_taker", self.marker.as_str()))
            .expire_at(self.expires_at)
            .value("room", room)
            .only_if("attribute_not_exists(pk) OR (#taken <= :room AND #last_taker <> :last_taker)");
        if app.table.update::<Usage>(take).await?.is_some() {
            return Ok(true);
        }
        Ok(app.table.get(&self.key).await?.is_some_and(|usage| usage.last_taker == self.marker))
    }

    /// For what was not stored after all. If this fails too, the share stays used.
    pub async fn give_back(&self, app: &App) {
        let give_back = (Update::of(&self.key).add("taken", -self.amount).set("last_giver", self.marker.as_str()))
            .only_if("attribute_exists(pk) AND (attribute_not_exists(#last_giver) OR #last_giver <> :last_giver)");
        if let Err(error) = app.table.update::<Usage>(give_back).await {
            tracing::warn!(cause = error.report(), "a share of a limit could not be given back");
        }
    }
}
