//! The owner's dashboard, under `/dashboard`.
//!
//! [`Dashboard::handle`] checks the session before routing, and for a POST also the origin and the CSRF token. A page
//! handler calls the core and describes a screen. Only the templates write HTML, and they escape every value.

/// A path under the dashboard, from the arguments of `format!`.
macro_rules! at {
    ($($path:tt)*) => { format!("{}{}", $crate::ROOT, format_args!($($path)*)) };
}

mod assets;
mod context;
mod editor;
mod pages;
mod params;
mod reply;
mod session;
mod sign_in;
mod ui;

use std::sync::Arc;

use axum::Router;
use axum::http::Method;
use lambda_http::tower::ServiceExt;
use postern_core::http::{Request, Response, ResponseExt};
use postern_core::{App, Error, Result};

use self::context::PageContext;
use self::params::Params;
use self::reply::Outcome;
use self::session::Session;

const ROOT: &str = "/dashboard";

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";

pub struct Dashboard {
    app: Arc<App>,
    router: Router,
}

impl Dashboard {
    pub fn new(app: App) -> Self {
        Self { app: Arc::new(app), router: pages::router() }
    }

    pub async fn handle(&self, request: Request) -> Response {
        let response = self.answer(request).await.unwrap_or_else(|error| reply::failure(&error, None));
        // Under `no-referrer`, browsers would send our own forms with `Origin: null`.
        response.with("content-security-policy", POLICY).with("referrer-policy", "same-origin")
    }

    async fn answer(&self, request: Request) -> Result<Response> {
        let app = &self.app;
        let path = request.uri().path().strip_prefix(ROOT).unwrap_or_default().trim_end_matches('/').to_owned();
        let query = Params::parse(request.uri().query().unwrap_or_default().as_bytes());
        if let Some(name) = path.strip_prefix("/assets/") {
            return assets::serve(name, &query);
        }
        let posted = match *request.method() {
            Method::GET | Method::HEAD => None,
            _ => {
                session::check_origin(app, &request)?;
                Some(Params::from_body(request.body())?)
            }
        };
        if path == sign_in::PATH {
            return sign_in::answer(app, &query, posted.as_ref()).await;
        }
        let Some((session, workspace)) = Session::resume(app, &request).await? else {
            return Ok(sign_in::detour(&request));
        };
        if let Some(posted) = &posted {
            session.check_token(app, posted.get("csrf"))?;
        }
        let flash = session.flash(app, &request);
        let context = Arc::new(PageContext { app: app.clone(), workspace, session, flash, path, query, posted });
        Ok(match self.route(request.method(), &context).await {
            Ok(outcome) => outcome.respond(&context),
            Err(error) => reply::failure(&error, Some(&context)),
        })
    }

    async fn route(&self, method: &Method, context: &Arc<PageContext>) -> Result<Outcome> {
        let path = if context.path.is_empty() { "/" } else { &context.path };
        let request = axum::http::Request::builder().method(method).uri(path).extension(context.clone());
        let request = request.body(axum::body::Body::empty()).map_err(|_| Error::not_found("page"))?;
        let Ok(mut response) = self.router.clone().oneshot(request).await;
        // A response without an `Outcome` comes from the router itself, for a path, method or id that no page accepts.
        response
            .extensions_mut()
            .remove::<Arc<Outcome>>()
            .and_then(Arc::into_inner)
            .ok_or_else(|| Error::not_found("page"))
    }
}
