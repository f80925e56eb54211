//! `/tasks`.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::domain::automations::tasks::{self, Task, TaskFilter, TaskSettings};
use postern_core::types::ids::TaskId;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Id, Json, Merge, Paged, Query};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/tasks", get(list).post(create))
        .api_route("/tasks/{id}", get(read).patch(update).delete(delete))
        .api_route("/tasks/{id}/complete", post(complete))
}

async fn list(admin: Admin, Query(filter): Query<TaskFilter>, Paged(paging): Paged) -> Reply<List<Task>> {
    Ok(List(tasks::list(&admin.app, admin.workspace.id, &filter, &paging).await?))
}

async fn create(admin: Admin, Json(settings): Json<TaskSettings>) -> Reply<Created<Task>> {
    Ok(Created(tasks::create(&admin.app, admin.workspace.id, settings).await?))
}

async fn read(admin: Admin, Id(id): Id<TaskId>) -> Reply<One<Task>> {
    Ok(One(tasks::get(&admin.app, admin.workspace.id, id).await?.item))
}

async fn update(admin: Admin, Id(id): Id<TaskId>, Merge(patch, _): Merge<TaskSettings>) -> Reply<One<Task>> {
    Ok(One(tasks::update(&admin.app, admin.workspace.id, id, &patch).await?))
}

async fn delete(admin: Admin, Id(id): Id<TaskId>) -> Reply<NoContent> {
    tasks::delete(&admin.app, admin.workspace.id, id).await?;
    Ok(NoContent)
}

async fn complete(admin: Admin, Id(id): Id<TaskId>) -> Reply<One<Task>> {
    Ok(One(tasks::complete(&admin.app, admin.workspace.id, id).await?))
}
