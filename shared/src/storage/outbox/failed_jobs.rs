//! Jobs that failed permanently. They are kept so that the owner can see and retry them.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Failure, JobRecord, UnitOfWork};
use crate::storage::table::{Index, Key, Page, Paging, Stored, retry};
use crate::types::ids::{JobId, WorkspaceId};
use crate::{App, Error, Result};

#[derive(Debug, Serialize, JsonSchema)]
pub struct FailedJob {
    pub id: JobId,
    pub kind: &'static str,
    /// False for a job that must run, and so can only be retried.
    pub can_discard: bool,
    #[serde(flatten)]
    pub failure: Failure,
}

pub(super) fn key(workspace: WorkspaceId, job: JobId) -> Key<JobRecord> {
    Key::alone(format!("{workspace}#failed#{job}"))
}

pub(super) fn list(workspace: WorkspaceId) -> String {
    format!("{workspace}#failed")
}

pub async fn failed_jobs(app: &App, workspace: WorkspaceId, paging: &Paging) -> Result<Page<FailedJob>> {
    let page = app.table.list::<JobRecord>(Index::First, &[list(workspace)], paging).await?.plain();
    Ok(page.filter_map(|record| {
        let (id, kind, can_discard) = (record.job_ref().job_id, record.job.kind(), record.job.can_discard());
        Some(FailedJob { id, kind, can_discard, failure: record.failure? })
    }))
}

pub(crate) async fn get_failed(app: &App, workspace: WorkspaceId, job: JobId) -> Result<Stored<JobRecord>> {
    app.table.get(&key(workspace, job)).await?.ok_or_else(|| Error::not_found("failed job"))
}

/// Puts a failed job back into the outbox.
pub async fn try_again(app: &App, workspace: WorkspaceId, job: JobId) -> Result<()> {
    retry(|| async {
        UnitOfWork::postponing(app, &get_failed(app, workspace, job).await?, Duration::ZERO, false).commit(app).await
    })
    .await
}
