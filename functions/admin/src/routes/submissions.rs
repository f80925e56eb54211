//! `/submissions`.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::domain::submissions::{self, Submission, SubmissionFilter, SubmissionView};
use postern_core::types::email_address::EmailAddress;
use postern_core::types::ids::{FileId, SubmissionId};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Id, Json, Paged, Path, Query};
use crate::reply::{List, One, Redirect, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/submissions", get(list))
        .api_route("/submissions/{id}", get(read).delete(delete))
        .api_route("/submissions/{id}/files/{file}", get(download))
        .api_route("/submissions/{id}/release", post(release))
        .api_route("/submissions/{id}/spam", post(mark_as_spam))
}

async fn list(
    admin: Admin,
    Query(filter): Query<SubmissionFilter>,
    Paged(paging): Paged,
) -> Reply<List<SubmissionView>> {
    Ok(List(submissions::list(&admin.app, admin.workspace.id, &filter, &paging).await?.map(Submission::view)))
}

async fn read(admin: Admin, Id(id): Id<SubmissionId>) -> Reply<One<SubmissionView>> {
    Ok(One(submissions::get(&admin.app, admin.workspace.id, id).await?.item.view()))
}

async fn delete(admin: Admin, Id(id): Id<SubmissionId>) -> Reply<NoContent> {
    submissions::delete(&admin.app, &admin.workspace, id).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
struct ByFile {
    id: SubmissionId,
    file: FileId,
}

async fn download(admin: Admin, Path(ByFile { id, file }): Path<ByFile>) -> Reply<Redirect> {
    Ok(Redirect(submissions::get(&admin.app, admin.workspace.id, id).await?.download_url(&admin.app, file)?))
}

#[derive(Deserialize, JsonSchema)]
struct Release {
    /// The sender's correct email address, when releasing a refused submission.
    email: Option<EmailAddress>,
}

async fn release(admin: Admin, Id(id): Id<SubmissionId>, Json(body): Json<Release>) -> Reply<One<SubmissionView>> {
    Ok(One(submissions::release_with_address(&admin.app, &admin.workspace, id, body.email.as_ref()).await?.view()))
}

async fn mark_as_spam(admin: Admin, Id(id): Id<SubmissionId>) -> Reply<One<SubmissionView>> {
    Ok(One(submissions::mark_as_spam(&admin.app, &admin.workspace, id).await?.view()))
}
