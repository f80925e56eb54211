//! `/failed-jobs`: emails that SES refused, and jobs that ran out of retries.

use aide::axum::routing::{delete, get, post};
use axum::response::NoContent;
use postern_core::jobs;
use postern_core::storage::outbox::{self, FailedJob};
use postern_core::types::ids::JobId;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Id, Paged};
use crate::reply::{List, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/failed-jobs", get(list))
        .api_route("/failed-jobs/{id}", delete(discard))
        .api_route("/failed-jobs/{id}/retry", post(try_again))
}

async fn list(admin: Admin, Paged(paging): Paged) -> Reply<List<FailedJob>> {
    Ok(List(outbox::failed_jobs(&admin.app, admin.workspace.id, &paging).await?))
}

async fn discard(admin: Admin, Id(id): Id<JobId>) -> Reply<NoContent> {
    jobs::discard(&admin.app, admin.workspace.id, id).await?;
    Ok(NoContent)
}

async fn try_again(admin: Admin, Id(id): Id<JobId>) -> Reply<NoContent> {
    outbox::try_again(&admin.app, admin.workspace.id, id).await?;
    Ok(NoContent)
}
