//! A submission's files: claiming them, linking to them, and deleting them with the submission.

use std::time::Duration;

use futures_util::future::try_join_all;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Submission, find, key};
use crate::domain::files::{self, File, FileRecord};
use crate::domain::workspaces;
use crate::storage::outbox::{Job, UnitOfWork};
use crate::storage::table::{Item, Key};
use crate::types::clock::{DAY, MINUTE, Time};
use crate::types::ids::{FileId, SubmissionId, WorkspaceId};
use crate::types::token::Claims;
use crate::{App, Error, Result};

/// The public route that a [`FileLink`] leads to, with the token after it.
pub const LINK_PATH: &str = "/files";

const LINK_LIFETIME: Duration = DAY.saturating_mul(7);

/// The delay before a deletion is retried when S3 is down. Retries continue until the deletion succeeds.
const RETRY_AFTER: Duration = MINUTE.saturating_mul(15);

/// How many submissions can share one file.
const MAX_HOLDERS: usize = 10;

/// How many of a deleted workspace's objects one job deletes.
const PURGE_PAGE: usize = 50;

/// A file with a download link, as it appears in emails and webhooks.
#[derive(Debug, Serialize, JsonSchema)]
pub struct FileLink {
    pub id: FileId,
    pub field: String,
    pub name: String,
    pub size: u64,
    pub content_type: String,
    /// A download link that works for 7 days and needs no API key.
    pub url: String,
}

/// The token in a [`FileLink`]. A presigned S3 URL expires with the signing role's credentials, too soon for an email.
#[derive(Serialize, Deserialize)]
struct Token(WorkspaceId, SubmissionId, FileId, i64);

impl Claims for Token {
    const PURPOSE: &'static str = "download file";
}

impl Submission {
    fn file_ids(&self) -> Vec<FileId> {
        self.files.iter().filter_map(|file| file.id).collect()
    }

    pub fn file_links(&self, app: &App) -> Vec<FileLink> {
        let link = |File { id, field, name, size, content_type }| {
            let token = Token(self.workspace_id, self.id, id?, (app.now() + LINK_LIFETIME).seconds());
            let url = app.link(format_args!("{LINK_PATH}/{}", app.signer.sign(&token)));
            Some(FileLink { id: id?, field, name, size, content_type, url })
        };
        self.files.iter().cloned().filter_map(link).collect()
    }

    /// A short-lived URL that downloads one of the submission's files.
    pub fn download_url(&self, app: &App, id: FileId) -> Result<String> {
        let file = self.files.iter().find(|file| file.id == Some(id)).ok_or_else(|| Error::not_found("file"))?;
        files::download_url(app, self.workspace_id, id, &file.name)
    }

    /// Claims the files as part of `work`, and returns the first that cannot be claimed. Refused submissions share
    /// their files, since the sender may correct the form and submit the same tokens.
    pub async fn claim_files(&self, app: &App, work: &mut UnitOfWork) -> Result<Option<&File>> {
        for file in &self.files {
            let Some(id) = file.id else { continue };
            let Some(record) = app.table.get(&files::key(self.workspace_id, id)).await? else { return Ok(Some(file)) };
            let holders = holders(app, &record).await?;
            let is_shareable =
                (1..MAX_HOLDERS).contains(&holders.len()) && holders.iter().all(|it| it.progress.was_refused);
            if !(record.submission_ids.is_empty() || is_shareable) {
                return Ok(Some(file));
            }
            let submission_ids = holders.iter().map(|holder| holder.id).chain([self.id]).collect();
            work.replace_if_unchanged(&record, &FileRecord { submission_ids, ..record.item.clone() });
        }
        Ok(None)
    }
}

/// The submissions that hold the file, without those that have been deleted or have expired.
async fn holders(app: &App, record: &FileRecord) -> Result<Vec<Submission>> {
    let mut holders = Vec::new();
    for &id in &record.submission_ids {
        let submission = app.table.get(&key(record.workspace_id, id)).await?.map(|stored| stored.item);
        holders.extend(submission.filter(|submission| submission.file_ids().contains(&record.id)));
    }
    Ok(holders)
}

/// The S3 URL for a [`FileLink`]'s token. `None` if the token is invalid or expired, or the submission is gone.
pub async fn follow_link(app: &App, token: &str) -> Result<Option<String>> {
    let Some(Token(workspace, id, file, expires_at)) = app.signer.verify(token) else { return Ok(None) };
    let (workspace, submission) = tokio::try_join!(workspaces::find(app, workspace), find(app, workspace, id))?;
    let is_live = workspace.is_some() && expires_at > app.now().seconds();
    let submission = submission.filter(|submission| is_live && submission.file_ids().contains(&file));
    submission.map(|submission| submission.download_url(app, file)).transpose()
}

/// Queues a [`check`] of a submission's files when the submission is deleted, or for the time when it will expire.
/// DynamoDB's TTL runs no code, so an expiry needs its own job.
pub(super) fn schedule_check(work: &mut UnitOfWork, old: Option<&Submission>, new: Option<&Submission>) {
    let file_ids = new.or(old).map(Submission::file_ids).unwrap_or_default();
    let new_expiry = new.and_then(Item::expires_at).filter(|&time| Some(time) != old.and_then(Item::expires_at));
    match (new, new_expiry) {
        _ if file_ids.is_empty() => {}
        (None, _) => work.queue(Job::CheckFiles { file_ids }),
        (Some(_), Some(time)) => work.queue_after(wait_past(work.now, time), Job::CheckFiles { file_ids }),
        (Some(_), None) => {}
    }
}

/// The delay until just after `expiry`, allowing for an item's TTL being rounded up to a whole second.
fn wait_past(now: Time, expiry: Time) -> Duration {
    Duration::from_secs(u64::from(now.seconds_until(expiry)) + 2)
}

/// Deletes the files that no submission holds. The records are deleted first, under an optimistic lock that a
/// concurrent claim would break. The next run deletes the S3 objects.
pub async fn check(app: &App, work: &mut UnitOfWork, ids: &[FileId]) -> Result<()> {
    let workspace = work.workspace_id;
    let keys: Vec<_> = ids.iter().map(|&id| files::key(workspace, id)).collect();
    let found = app.table.get_many(keys.iter().map(Key::raw).collect::<Vec<_>>()).await?;
    let (mut objects, mut released) = (Vec::new(), Vec::new());
    for (&id, key) in ids.iter().zip(&keys) {
        match found.get(key)? {
            None => objects.push(files::object_key(workspace, id)),
            Some(record) if holders(app, &record).await?.is_empty() => {
                work.delete_if_unchanged(&record);
                released.push(id);
            }
            Some(_) => {}
        }
    }
    if let Err(error) = delete_objects(app, &objects).await {
        postpone(work, &error, Job::CheckFiles { file_ids: ids.to_vec() });
    } else if !released.is_empty() {
        work.queue(Job::CheckFiles { file_ids: released });
    }
    Ok(())
}

/// Deletes one page of a deleted workspace's objects, and queues the next.
pub async fn purge_workspace(app: &App, work: &mut UnitOfWork) -> Result<()> {
    let prefix = files::object_prefix(work.workspace_id);
    let purge = async {
        let keys = app.table.bucket()?.list(&prefix, PURGE_PAGE, app.now()).await?;
        delete_objects(app, &keys).await.map(|()| keys.is_empty())
    };
    match purge.await {
        Ok(true) => {}
        Ok(false) => work.queue(Job::PurgeWorkspaceFiles),
        Err(error) => postpone(work, &error, Job::PurgeWorkspaceFiles),
    }
    Ok(())
}

async fn delete_objects(app: &App, keys: &[String]) -> Result<()> {
    let mut deletions = Vec::new();
    for key in keys {
        deletions.push(app.table.bucket()?.delete(key, app.now()));
    }
    try_join_all(deletions).await.map(drop)
}

fn postpone(work: &mut UnitOfWork, error: &Error, job: Job) {
    tracing::error!(cause = error.report(), "files could not be deleted, and will be tried again");
    work.queue_after(RETRY_AFTER, job);
}
