//! A form's monthly limit. The counter is written outside the submission's transaction, where it would make every
//! two submissions conflict, and only for forms that have a limit.

use serde::{Deserialize, Serialize};

use crate::clock::{DAY, Time};
use crate::ids::FormId;
use crate::table::{Item, Key, Update};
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

/// One request's place in a month's count.
pub struct Place {
    key: Key<Usage>,
    /// Marks the counter's last write as this request's, so that a resend after a lost reply does not count twice.
    marker: String,
    pub month_ends_at: Time,
}

impl Place {
    pub fn new(form: FormId, now: Time) -> Self {
        let key = Key::alone(format!("{}#quota#{form}#{}", form.workspace(), now.date().strftime("%Y-%m")));
        let marker = hex::encode(crate::ids::random::<8>());
        Self { key, marker, month_ends_at: Time::end_of(now.date().last_of_month()) }
    }

    /// False if the month is full.
    pub async fn take(&self, app: &App, limit: u32) -> Result<bool> {
        if limit == 0 {
            return Ok(false);
        }
        let take = (Update::of(&self.key).add("taken", 1).set("last_taker", self.marker.as_str()))
            .expire_at(self.month_ends_at + DAY)
            .value("limit", limit)
            .only_if("attribute_not_exists(pk) OR (#taken < :limit AND #last_taker <> :last_taker)");
        if app.table.update::<Usage>(take).await?.is_some() {
            return Ok(true);
        }
        Ok(app.table.get(&self.key).await?.is_some_and(|usage| usage.last_taker == self.marker))
    }

    /// For a submission that was not stored after all. If this fails too, the month has one place fewer.
    pub async fn give_back(&self, app: &App) {
        let give_back = (Update::of(&self.key).add("taken", -1).set("last_giver", self.marker.as_str()))
            .only_if("attribute_exists(pk) AND (attribute_not_exists(#last_giver) OR #last_giver <> :last_giver)");
        if let Err(error) = app.table.update::<Usage>(give_back).await {
            tracing::warn!(cause = error.report(), "a place in the monthly limit could not be given back");
        }
    }
}
