//! Uploaded files. A file is an object in the bucket, and an item in the table that names its submission.
//!
//! The item, and a job that checks the item a day later, are written before the object can exist. Every object
//! therefore has a job that can delete it, whichever later step fails.

pub mod direct_upload;

use bytes::Bytes;
use futures_util::future::try_join_all;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::domain::forms::quota::QuotaReservation;
use crate::domain::forms::upload_settings::FileError;
use crate::domain::workspaces::Workspace;
use crate::http::body;
use crate::storage::outbox::{Job, UnitOfWork};
use crate::storage::table::{Item, Key, retry};
use crate::types::clock::DAY;
use crate::types::ids::{FileId, SubmissionId, WorkspaceId};
use crate::{App, Result};

/// A file attached to a submission. The name and the content type come from the sender and are not verified.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct File {
    /// Null if the file was refused, so that only its name and size were kept.
    pub id: Option<FileId>,
    pub field: String,
    pub name: String,
    pub size: u64,
    pub content_type: String,
}

impl File {
    /// Sanitises the sender's description of a file, so that it is safe to store and show.
    pub fn new(id: Option<FileId>, field: &str, name: &str, size: u64, content_type: &str) -> Self {
        let essence = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        let is_token = |part: &str| {
            (1..=100).contains(&part.len()) && part.chars().all(|c| c.is_ascii_alphanumeric() || ".+-_".contains(c))
        };
        let is_type = essence.split_once('/').is_some_and(|(kind, subtype)| is_token(kind) && is_token(subtype));
        let content_type = if is_type { essence } else { "application/octet-stream".to_owned() };
        Self { id, field: body::excerpt(field.trim_end_matches("[]")), name: body::file_name(name), size, content_type }
    }
}

/// Says which submissions an object belongs to. An object whose item is gone may be deleted.
#[derive(Clone, Serialize, Deserialize)]
pub struct FileRecord {
    pub id: FileId,
    pub workspace_id: WorkspaceId,
    /// Empty until a submission claims the file. There are several ids if the sender was refused and tried again.
    pub submission_ids: Vec<SubmissionId>,
}

impl Item for FileRecord {
    fn key(&self) -> Key<Self> {
        key(self.workspace_id, self.id)
    }
}

pub fn key(workspace: WorkspaceId, id: FileId) -> Key<FileRecord> {
    Key::alone(format!("{workspace}#file#{id}"))
}

/// The prefix of all of a workspace's S3 object keys.
pub fn object_prefix(workspace: WorkspaceId) -> String {
    format!("{workspace}/")
}

pub fn object_key(workspace: WorkspaceId, id: FileId) -> String {
    format!("{}{id}", object_prefix(workspace))
}

/// Counts `bytes` against the workspace's daily limit, records the files as unclaimed, and runs `upload`.
async fn register(
    app: &App,
    workspace: &Workspace,
    ids: &[FileId],
    bytes: u64,
    upload: impl Future<Output = Result<()>>,
) -> Result<Result<(), FileError>> {
    let reservation = QuotaReservation::for_upload(workspace.id, "", bytes, app.now());
    if !reservation.take_within(app, workspace.settings.upload_daily_bytes).await? {
        return Ok(Err(FileError::DailyLimit));
    }
    let record = retry(|| async {
        let mut work = UnitOfWork::new(app, workspace.id);
        ids.iter().for_each(|&id| {
            work.put_unchecked(&FileRecord { id, workspace_id: workspace.id, submission_ids: Vec::new() })
        });
        work.queue_after(DAY, Job::CheckFiles { file_ids: ids.to_vec() });
        work.commit(app).await
    });
    let outcome = async { record.await.map(|()| upload)?.await }.await;
    if outcome.is_err() {
        reservation.give_back(app).await;
    }
    outcome.map(Ok)
}

/// Stores the files that came in a request's body. They stay unclaimed until the submission is written.
pub async fn store(app: &App, workspace: &Workspace, files: &[(FileId, Bytes)]) -> Result<Result<(), FileError>> {
    let (bucket, now) = (app.table.bucket()?, app.now());
    let ids: Vec<_> = files.iter().map(|(id, _)| *id).collect();
    let bytes = files.iter().map(|(_, content)| content.len() as u64).sum();
    let mut puts = Vec::new();
    for (id, content) in files.iter().cloned() {
        puts.push(async move { bucket.put(&object_key(workspace.id, id), content, now).await });
    }
    register(app, workspace, &ids, bytes, async { try_join_all(puts).await.map(drop) }).await
}

/// A short-lived URL that downloads the file from the bucket.
pub fn download_url(app: &App, workspace: WorkspaceId, id: FileId, name: &str) -> Result<String> {
    Ok(app.table.bucket()?.download_url(&object_key(workspace, id), name, app.now()).into())
}

/// The origin that browsers upload to, for a page's Content Security Policy.
pub fn upload_origin(app: &App) -> Result<String> {
    Ok(app.table.bucket()?.origin())
}
