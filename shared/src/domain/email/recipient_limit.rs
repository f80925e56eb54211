//! A per-recipient limit on the emails that visitors can trigger, so that a form cannot be used to flood an inbox.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::storage::table::{Item, Key, Transaction, retry};
use crate::types::clock::{DAY, HOUR, Time};
use crate::types::ids::{ContactId, JobId, WorkspaceId};
use crate::{App, Result};

const CAPS: [(usize, Duration); 2] = [(5, HOUR), (20, DAY)];

#[derive(Serialize, Deserialize)]
struct Sent {
    workspace_id: WorkspaceId,
    contact_id: ContactId,
    /// The emails of the last 24 hours, oldest first.
    mails: Vec<(JobId, Time)>,
}

impl Item for Sent {
    fn key(&self) -> Key<Self> {
        Key::alone(format!("{}#mail-caps#{}", self.workspace_id, self.contact_id))
    }

    fn expires_at(&self) -> Option<Time> {
        self.mails.last().map(|(_, time)| *time + DAY)
    }
}

/// Counts `job`'s email against the recipient's limits, or returns false if that would exceed a limit. A job counts
/// once, however often it is retried.
pub async fn admit(app: &App, workspace_id: WorkspaceId, contact_id: ContactId, job: JobId) -> Result<bool> {
    retry(|| async {
        let now = app.now();
        let mut sent = Sent { workspace_id, contact_id, mails: Vec::new() };
        let old = app.table.get(&sent.key()).await?;
        sent.mails.extend(old.iter().flat_map(|old| &old.mails).filter(|(_, time)| *time + DAY > now));
        if sent.mails.iter().any(|(counted, _)| *counted == job) {
            return Ok(true);
        }
        let within = |window| sent.mails.iter().filter(|(_, time)| *time + window > now).count();
        if CAPS.iter().any(|&(max, window)| within(window) >= max) {
            return Ok(false);
        }
        sent.mails.push((job, now));
        let mut transaction = Transaction::default();
        transaction.put_if_unchanged(old.as_ref(), &sent);
        app.table.commit(transaction).await.map(|()| true)
    })
    .await
}
