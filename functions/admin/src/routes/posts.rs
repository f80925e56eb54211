//! `/posts`.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::domain::posts::{self, Gating, PostHead, PostSettings, PostView};
use postern_core::services::deletion;
use postern_core::types::ids::PostId;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Confirm, Id, Json, Merge, Paged, Query};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/posts", get(list).post(create))
        .api_route("/posts/{id}", get(read).patch(update).delete(delete))
        .api_route("/posts/{id}/enable-gating", post(enable_gating))
        .api_route("/posts/{id}/disable-gating", post(disable_gating))
}

async fn list(admin: Admin, Paged(paging): Paged) -> Reply<List<PostHead>> {
    Ok(List(posts::list(&admin.app, admin.workspace.id, &paging).await?))
}

async fn create(admin: Admin, Json(settings): Json<PostSettings>) -> Reply<Created<PostView>> {
    Ok(Created(posts::create(&admin.app, admin.workspace.id, settings).await?))
}

async fn read(admin: Admin, Id(id): Id<PostId>) -> Reply<One<PostView>> {
    Ok(One(posts::get(&admin.app, admin.workspace.id, id).await?))
}

async fn update(admin: Admin, Id(id): Id<PostId>, Merge(patch, _): Merge<PostSettings>) -> Reply<One<PostView>> {
    Ok(One(posts::update(&admin.app, admin.workspace.id, id, &patch).await?))
}

async fn delete(admin: Admin, Id(id): Id<PostId>, Query(Confirm { confirm }): Query<Confirm>) -> Reply<NoContent> {
    deletion::delete_post(&admin.app, admin.workspace.id, id, confirm).await?;
    Ok(NoContent)
}

async fn enable_gating(admin: Admin, Id(id): Id<PostId>, Json(gating): Json<Gating>) -> Reply<One<PostView>> {
    Ok(One(posts::enable_gating(&admin.app, admin.workspace.id, id, gating).await?))
}

async fn disable_gating(admin: Admin, Id(id): Id<PostId>) -> Reply<One<PostView>> {
    Ok(One(posts::disable_gating(&admin.app, admin.workspace.id, id).await?))
}
