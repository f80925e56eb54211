//! The admin API, under `/api/v1`. Each handler declares its inputs as extractors and calls one core operation.

mod auth;
mod extractors;
mod file_link;
mod openapi;
mod reply;
mod routes;

use std::sync::Arc;

use aide::axum::ApiRouter;
use axum::extract::State;
use axum::routing::get;
use axum::{Extension, Json, Router};
use postern_core::domain::submissions::files::LINK_PATH;
use postern_core::domain::workspaces::api_keys::KeyHash;
use postern_core::http::{self, Request, Response};
use postern_core::{App, Error};

use self::reply::ApiError;

pub struct AdminApi {
    router: Router,
}

fn router() -> ApiRouter<Arc<App>> {
    ApiRouter::new().nest("/api/v1", routes::all())
}

impl AdminApi {
    pub fn new(app: App, root_key: &str) -> Self {
        let router = Router::from(router())
            .route(openapi::PATH, get(async |app: State<Arc<App>>| Json(openapi::document(&app.public_url))))
            .route(&format!("{LINK_PATH}/{{token}}"), get(file_link::follow))
            .fallback(async || ApiError(Error::not_found("route")))
            .method_not_allowed_fallback(async || reply::method_not_allowed())
            .layer(Extension(auth::RootKey(KeyHash::of(root_key))))
            .with_state(Arc::new(app));
        Self { router }
    }

    pub async fn handle(&self, request: Request) -> Response {
        use lambda_http::tower::ServiceExt;
        let Ok(response) = self.router.clone().oneshot(request).await;
        let (head, body) = response.into_parts();
        match axum::body::to_bytes(body, usize::MAX).await {
            Ok(bytes) => Response::from_parts(head, bytes.to_vec().into()),
            Err(error) => http::error(&Error::internal(error)),
        }
    }
}
