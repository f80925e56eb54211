//! Refused submissions: requests that got an error, kept for 30 days so that the owner can recover the lead.

mod cause;
pub mod owner_notice;
pub mod retry_cleanup;

use serde::{Deserialize, Serialize};

pub use self::cause::{RefusalCause, RefusalCode, RefusalView, by_cause};
use super::{Status, Submission};
use crate::domain::forms::extraction::flatten;
use crate::http::body;
use crate::storage::outbox::{DomainEvent, UnitOfWork};
use crate::storage::table::{Item, Key, KeyRange, Update};
use crate::types::clock::DAY;
use crate::types::ids::WorkspaceId;
use crate::{App, Result};

const KEPT_DAYS: u32 = 30;

/// How many refused submissions are stored for one form in a UTC day. The rest are only counted.
pub const DAILY_LIMIT: u32 = 100;

/// How many requests one form refused on one day.
#[derive(Serialize, Deserialize)]
struct DailyCount {
    pk: String,
    sk: String,
    refusals: u32,
}

impl Item for DailyCount {
    fn key(&self) -> Key<Self> {
        Key::new(self.pk.clone(), &self.sk)
    }
}

fn counts_partition(workspace: WorkspaceId) -> String {
    format!("{workspace}#refusals")
}

/// Counts a refusal, and returns whether it is within [`DAILY_LIMIT`]. `form` is the id of a form, or of an inline
/// form's post.
pub async fn count(app: &App, workspace: WorkspaceId, form: &str) -> Result<bool> {
    let now = app.now();
    let key = Key::<DailyCount>::new(counts_partition(workspace), format_args!("{}#{form}", now.date()));
    let update = Update::of(&key).add("refusals", 1).expire_at(now + KEPT_DAYS * DAY);
    Ok(app.table.update::<DailyCount>(update).await?.is_some_and(|count| count.refusals <= DAILY_LIMIT))
}

/// How many refusals of the last 30 days were beyond [`DAILY_LIMIT`].
pub async fn not_kept(app: &App, workspace: WorkspaceId) -> Result<u32> {
    let first = (app.now() - KEPT_DAYS * DAY).date();
    let range = KeyRange::between(counts_partition(workspace), first, app.now().date()).eventually_consistent();
    Ok(app.table.all::<DailyCount>(&range).await?.iter().map(|day| day.refusals.saturating_sub(DAILY_LIMIT)).sum())
}

impl Submission {
    /// Marks a new submission as refused, and removes its passwords and card numbers.
    pub fn refuse(&mut self, work: &mut UnitOfWork, cause: RefusalCause) {
        self.dropped_fields.extend(flatten::remove_secrets(&mut self.data));
        self.dropped_fields.truncate(crate::domain::forms::extraction::MAX_DROPPED_NAMES);
        (self.status, self.refusal) = (Status::Refused, Some(cause));
        self.progress.was_refused = true;
        self.progress.expires_at = Some(work.now + KEPT_DAYS * DAY);
        if let Some(form_id) = self.form_id {
            work.announce(DomainEvent::SubmissionRefused { form_id, submission_id: self.id });
        }
    }

    /// False for a refused submission of which only the cause was kept.
    pub fn has_content(&self) -> bool {
        !self.data.values().all(body::is_blank)
    }
}
