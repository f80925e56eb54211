//! `/webhooks`. With the integration key, these routes serve as Zapier's REST Hooks.

use aide::axum::routing::{get, post};
use axum::response::NoContent;
use postern_core::domain::automations::webhooks::deliveries::{self, Delivery};
use postern_core::domain::automations::webhooks::payload::{self, Payload};
use postern_core::domain::automations::webhooks::{self, CreatedBy, Webhook, WebhookSettings, WebhookView};
use postern_core::domain::forms;
use postern_core::services::deletion;
use postern_core::storage::outbox::WebhookEventType;
use postern_core::storage::table::Page;
use postern_core::types::ids::{DeliveryId, FormId, WebhookId};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Routes;
use crate::auth::Integration;
use crate::extractors::{Id, Json, Merge, Paged, Path, Query};
use crate::reply::{Created, List, One, Reply};

pub fn routes() -> Routes {
    Routes::new()
        .api_route("/webhooks", get(list).post(create))
        .api_route("/webhooks/samples", get(samples))
        .api_route("/webhooks/{id}", get(read).patch(update).delete(delete))
        .api_route("/webhooks/{id}/test", post(test))
        .api_route("/webhooks/{id}/deliveries", get(list_deliveries))
        .api_route("/webhooks/{id}/deliveries/{delivery_id}/replay", post(replay))
}

impl Integration {
    fn created_by(&self) -> CreatedBy {
        if self.is_admin { CreatedBy::Admin } else { CreatedBy::Integration }
    }

    async fn webhook(&self, id: WebhookId) -> Reply<Webhook> {
        Ok(webhooks::get(&self.app, self.workspace.id, self.created_by(), id).await?.item)
    }
}

async fn list(caller: Integration, Paged(paging): Paged) -> Reply<List<WebhookView>> {
    Ok(List(webhooks::list(&caller.app, caller.workspace.id, caller.created_by(), &paging).await?.map(Webhook::view)))
}

async fn create(caller: Integration, Json(settings): Json<WebhookSettings>) -> Reply<Created<WebhookView>> {
    Ok(Created(webhooks::create(&caller.app, &caller.workspace, caller.created_by(), settings).await?))
}

async fn read(caller: Integration, Id(id): Id<WebhookId>) -> Reply<One<WebhookView>> {
    Ok(One(caller.webhook(id).await?.view()))
}

async fn update(
    caller: Integration,
    Id(id): Id<WebhookId>,
    Merge(patch, _): Merge<WebhookSettings>,
) -> Reply<One<WebhookView>> {
    Ok(One(webhooks::update(&caller.app, caller.workspace.id, caller.created_by(), id, &patch).await?.view()))
}

async fn delete(caller: Integration, Id(id): Id<WebhookId>) -> Reply<NoContent> {
    deletion::delete_webhook(&caller.app, caller.workspace.id, caller.created_by(), id).await?;
    Ok(NoContent)
}

async fn test(caller: Integration, Id(id): Id<WebhookId>) -> Reply<One<Delivery>> {
    Ok(One(deliveries::send_test(&caller.app, &caller.webhook(id).await?).await?))
}

async fn list_deliveries(caller: Integration, Id(id): Id<WebhookId>, Paged(paging): Paged) -> Reply<List<Delivery>> {
    Ok(List(deliveries::list(&caller.app, &caller.webhook(id).await?, &paging).await?))
}

#[derive(Deserialize, JsonSchema)]
struct ByDelivery {
    id: WebhookId,
    delivery_id: DeliveryId,
}

async fn replay(caller: Integration, Path(path): Path<ByDelivery>) -> Reply<One<Delivery>> {
    Ok(One(deliveries::replay(&caller.app, &caller.webhook(path.id).await?, path.delivery_id).await?))
}

#[derive(Deserialize, JsonSchema)]
struct SampleQuery {
    /// Defaults to `submission.accepted`.
    event: Option<WebhookEventType>,
    /// The form whose fields the sample uses.
    form_id: Option<FormId>,
}

async fn samples(caller: Integration, Query(query): Query<SampleQuery>) -> Reply<List<Payload>> {
    let Integration { app, workspace, .. } = &caller;
    if let Some(form) = query.form_id {
        forms::get(app, workspace.id, form).await?;
    }
    let event_type = query.event.unwrap_or(WebhookEventType::SubmissionAccepted);
    Ok(List(Page::only(Some(payload::sample(app, workspace, event_type, query.form_id, app.now()).await?))))
}
