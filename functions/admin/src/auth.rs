//! Extractors that authorise a request before its handler runs. An unknown key gets a 401, and a valid key used outside
//! its scope gets a 403.

use std::sync::Arc;

use aide::OperationInput;
use aide::generate::GenContext;
use aide::openapi::Operation;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use postern_core::domain::workspaces::Workspace;
use postern_core::domain::workspaces::api_keys::{KeyHash, KeyKind};
use postern_core::services::auth::{Grant, Principal};
use postern_core::{App, Error};

use crate::reply::ApiError;

#[derive(Clone)]
pub struct RootKey(pub KeyHash);

/// The root key.
pub struct Root(pub Arc<App>);

/// A workspace's admin key.
pub struct Admin {
    pub app: Arc<App>,
    pub workspace: Workspace,
}

/// A workspace's integration key, or its admin key.
pub struct Integration {
    pub app: Arc<App>,
    pub workspace: Workspace,
    pub is_admin: bool,
}

async fn principal(parts: &Parts, app: &App) -> Result<Principal, Error> {
    Principal::of(app, &parts.headers, parts.extensions.get::<RootKey>().map(|root| &root.0)).await
}

impl FromRequestParts<Arc<App>> for Root {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ApiError> {
        match principal(parts, app).await? {
            Principal::Root => Ok(Self(app.clone())),
            other => Err(other.refuse("root").into()),
        }
    }
}

impl FromRequestParts<Arc<App>> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ApiError> {
        Ok(Self { app: app.clone(), workspace: principal(parts, app).await?.admin()? })
    }
}

impl FromRequestParts<Arc<App>> for Integration {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ApiError> {
        match principal(parts, app).await? {
            Principal::Other(Grant::Workspace(kind @ (KeyKind::Admin | KeyKind::Integration), workspace)) => {
                Ok(Self { app: app.clone(), workspace: *workspace, is_admin: kind == KeyKind::Admin })
            }
            other => Err(other.refuse("admin or integration").into()),
        }
    }
}

macro_rules! documented_as {
    ($($extractor:ident: $keys:expr),*) => {$(
        impl OperationInput for $extractor {
            fn operation_input(_: &mut GenContext, operation: &mut Operation) {
                operation.security = $keys.map(|key: &str| [(key.to_owned(), Vec::new())].into()).into();
            }
        }
    )*};
}

documented_as!(Root: ["root"], Admin: ["admin"], Integration: ["admin", "integration"]);
