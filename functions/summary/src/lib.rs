//! `GET /api/v1/submissions/summary`. This route has its own Lambda function, with read-only access.

use ::http::StatusCode;
use postern_core::domain::workspaces::api_keys::KeyHash;
use postern_core::http::{self, Data, Request, RequestExt, Response};
use postern_core::services::auth::Principal;
use postern_core::services::reports::summary::{Summary, SummaryFilter, summary};
use postern_core::{App, Error, Result};

pub struct SummaryApi {
    app: App,
    root_key: KeyHash,
}

impl SummaryApi {
    pub fn new(app: App, root_key: &str) -> Self {
        Self { app, root_key: KeyHash::of(root_key) }
    }

    pub async fn handle(&self, request: Request) -> Response {
        match self.summarise(&request).await {
            Ok(data) => http::json(StatusCode::OK, &Data { data }),
            Err(error) => http::error(&error),
        }
    }

    async fn summarise(&self, request: &Request) -> Result<Summary> {
        let workspace = Principal::of(&self.app, request.headers(), Some(&self.root_key)).await?.admin()?;
        let given = |name| request.query(name).filter(|value| !value.is_empty());
        let form_id =
            given("form_id").map(|id| id.parse()).transpose().map_err(|why| Error::invalid("form_id", why))?;
        summary(&self.app, workspace.id, &SummaryFilter { from: given("from"), to: given("to"), form_id }).await
    }
}
