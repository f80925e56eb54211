//! `/workspaces`, for the root key, and `/workspace`, for a workspace's own admin.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::Error;
use postern_core::domain::workspaces::api_keys::KeyKind;
use postern_core::domain::workspaces::{self, WorkspaceRootSettings, WorkspaceSettings, WorkspaceView};
use postern_core::types::ids::WorkspaceId;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Routes;
use crate::auth::{Admin, Root};
use crate::extractors::{Id, Json, Merge, Paged, Path};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/workspaces", get(list).post(create))
        .api_route("/workspaces/{id}", get(read).patch(update).delete(delete))
        .api_route("/workspaces/{id}/rotate-key", post(rotate_admin_key))
        .api_route("/workspace", get(read_own).patch(update_own))
        .api_route("/workspace/keys/{kind}/rotate", post(rotate_own_key))
}

async fn list(Root(app): Root, Paged(paging): Paged) -> Reply<List<WorkspaceView>> {
    Ok(List(workspaces::list(&app, &paging).await?.map(|workspace| workspace.view())))
}

async fn create(Root(app): Root, Json(settings): Json<WorkspaceRootSettings>) -> Reply<Created<WorkspaceView>> {
    Ok(Created(workspaces::create(&app, settings).await?))
}

async fn read(Root(app): Root, Id(id): Id<WorkspaceId>) -> Reply<One<WorkspaceView>> {
    Ok(One(workspaces::find(&app, id).await?.ok_or_else(|| Error::not_found("workspace"))?.view()))
}

async fn update(
    Root(app): Root,
    Id(id): Id<WorkspaceId>,
    Merge(patch, _): Merge<WorkspaceRootSettings>,
) -> Reply<One<WorkspaceView>> {
    Ok(One(workspaces::update_root_settings(&app, id, &patch).await?))
}

async fn delete(Root(app): Root, Id(id): Id<WorkspaceId>) -> Reply<NoContent> {
    workspaces::delete(&app, id).await?;
    Ok(NoContent)
}

async fn rotate_admin_key(Root(app): Root, Id(id): Id<WorkspaceId>) -> Reply<One<WorkspaceView>> {
    Ok(One(workspaces::rotate_key(&app, id, KeyKind::Admin).await?))
}

async fn read_own(admin: Admin) -> Reply<One<WorkspaceView>> {
    Ok(One(admin.workspace.view()))
}

async fn update_own(admin: Admin, Merge(patch, _): Merge<WorkspaceSettings>) -> Reply<One<WorkspaceView>> {
    Ok(One(workspaces::update_settings(&admin.app, admin.workspace.id, &patch).await?))
}

#[derive(Deserialize, JsonSchema)]
struct ByKind {
    kind: KeyKind,
}

async fn rotate_own_key(admin: Admin, Path(ByKind { kind }): Path<ByKind>) -> Reply<One<WorkspaceView>> {
    Ok(One(workspaces::rotate_key(&admin.app, admin.workspace.id, kind).await?))
}
