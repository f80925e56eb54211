//! `/attention`.

use aide::axum::routing::get;
use postern_core::reports::attention::{self, Concern};
use postern_core::table::Page;

use super::Routes;
use crate::auth::Admin;
use crate::reply::{List, Reply};

pub fn routes() -> Routes {
    Routes::new().api_route("/attention", get(list))
}

async fn list(admin: Admin) -> Reply<List<Concern>> {
    Ok(List(Page::only(attention::list(&admin.app, &admin.workspace).await?)))
}
