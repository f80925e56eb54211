//! `/attention`.

use aide::axum::routing::get;
use postern_core::services::reports::alerts::{self, Alert};
use postern_core::storage::table::Page;

use super::Routes;
use crate::auth::Admin;
use crate::reply::{List, Reply};

pub fn routes() -> Routes {
    Routes::new().api_route("/attention", get(list))
}

async fn list(admin: Admin) -> Reply<List<Alert>> {
    Ok(List(Page::only(alerts::list(&admin.app, &admin.workspace).await?)))
}
