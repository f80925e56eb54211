//! `/events` and their registrations.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::domain::events::registrations::{self, RegistrationFilter, RegistrationView};
use postern_core::domain::events::{self, EventSettings, EventView, spam};
use postern_core::services::deletion;
use postern_core::types::ids::{ContactId, EventId};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Confirm, Id, Json, Merge, Paged, Path, Query};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/events", get(list).post(create))
        .api_route("/events/{id}", get(read).patch(update).delete(delete))
        .api_route("/events/{id}/registrations", get(list_registrations))
        .api_route("/events/{id}/registrations/{contact_id}/cancel", post(cancel))
        .api_route("/events/{id}/registrations/{contact_id}/release", post(release))
}

#[derive(Deserialize, JsonSchema)]
struct ByContact {
    id: EventId,
    contact_id: ContactId,
}

async fn list(admin: Admin, Paged(paging): Paged) -> Reply<List<EventView>> {
    Ok(List(events::list(&admin.app, admin.workspace.id, &paging).await?))
}

async fn create(admin: Admin, Json(settings): Json<EventSettings>) -> Reply<Created<EventView>> {
    Ok(Created(events::create(&admin.app, admin.workspace.id, settings).await?))
}

async fn read(admin: Admin, Id(id): Id<EventId>) -> Reply<One<EventView>> {
    Ok(One(events::get(&admin.app, admin.workspace.id, id).await?))
}

async fn update(admin: Admin, Id(id): Id<EventId>, Merge(patch, _): Merge<EventSettings>) -> Reply<One<EventView>> {
    Ok(One(events::update(&admin.app, admin.workspace.id, id, &patch).await?))
}

async fn delete(admin: Admin, Id(id): Id<EventId>, Query(Confirm { confirm }): Query<Confirm>) -> Reply<NoContent> {
    deletion::delete_event(&admin.app, admin.workspace.id, id, confirm).await?;
    Ok(NoContent)
}

async fn list_registrations(
    admin: Admin,
    Id(id): Id<EventId>,
    Query(filter): Query<RegistrationFilter>,
    Paged(paging): Paged,
) -> Reply<List<RegistrationView>> {
    Ok(List(registrations::list(&admin.app, admin.workspace.id, id, &filter, &paging).await?))
}

async fn cancel(admin: Admin, Path(ByContact { id, contact_id }): Path<ByContact>) -> Reply<One<RegistrationView>> {
    Ok(One(registrations::cancel(&admin.app, admin.workspace.id, id, contact_id).await?))
}

async fn release(admin: Admin, Path(ByContact { id, contact_id }): Path<ByContact>) -> Reply<One<RegistrationView>> {
    Ok(One(spam::release(&admin.app, admin.workspace.id, id, contact_id).await?))
}
