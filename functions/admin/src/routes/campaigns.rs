//! `/campaigns`.

use aide::axum::routing::get;
use axum::response::NoContent;
use postern_core::domain::automations::campaigns::{self, Campaign, CampaignSettings};
use postern_core::services::deletion;
use postern_core::types::ids::CampaignId;

use super::Routes;
use crate::auth::Admin;
use crate::extractors::{Id, Json, Merge, Paged};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/campaigns", get(list).post(create))
        .api_route("/campaigns/{id}", get(read).patch(update).delete(delete))
}

async fn list(admin: Admin, Paged(paging): Paged) -> Reply<List<Campaign>> {
    Ok(List(campaigns::list(&admin.app, admin.workspace.id, &paging).await?))
}

async fn create(admin: Admin, Json(settings): Json<CampaignSettings>) -> Reply<Created<Campaign>> {
    Ok(Created(campaigns::create(&admin.app, admin.workspace.id, settings).await?))
}

async fn read(admin: Admin, Id(id): Id<CampaignId>) -> Reply<One<Campaign>> {
    Ok(One(campaigns::get(&admin.app, admin.workspace.id, id).await?))
}

async fn update(
    admin: Admin,
    Id(id): Id<CampaignId>,
    Merge(patch, _): Merge<CampaignSettings>,
) -> Reply<One<Campaign>> {
    Ok(One(campaigns::update(&admin.app, admin.workspace.id, id, &patch).await?))
}

async fn delete(admin: Admin, Id(id): Id<CampaignId>) -> Reply<NoContent> {
    deletion::delete_campaign(&admin.app, admin.workspace.id, id).await?;
    Ok(NoContent)
}
