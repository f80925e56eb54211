//! Exchanging the admin key for a session.

use askama::Template;
use axum::http::{Method, StatusCode};
use postern_core::domain::workspaces::api_keys::KeyKind;
use postern_core::http::{self, Request, Response};
use postern_core::services::auth::{self, Grant};
use postern_core::{App, Result};

use crate::ROOT;
use crate::params::Params;
use crate::session::Session;

pub const PATH: &str = "/sign-in";

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn {
    fault: Option<String>,
}

/// Redirects a request without a session to the sign-in page. After sign-in, a GET returns to the page it asked for.
pub fn detour(request: &Request) -> Response {
    let wanted = request.uri().path_and_query().map(|it| it.as_str()).filter(|&it| it != ROOT);
    let next = wanted.filter(|_| request.method() == Method::GET).unwrap_or_default();
    http::redirect(StatusCode::SEE_OTHER, &Params::default().with("next", next).on(&at!("{PATH}")))
}

pub async fn answer(app: &App, query: &Params, posted: Option<&Params>) -> Result<Response> {
    let Some(posted) = posted else { return Ok(http::page(StatusCode::OK, &SignIn { fault: None })) };
    let key = posted.get("key").trim();
    let fault = match auth::authenticate(app, key).await? {
        Some(Grant::Workspace(KeyKind::Admin, workspace)) => {
            let next = Some(query.get("next")).filter(|next| is_own_page(next));
            let mut response = http::redirect(StatusCode::SEE_OTHER, next.unwrap_or(ROOT));
            Session::begin(app, &workspace, key).store(app, &mut response);
            return Ok(response);
        }
        Some(other) => format!("That is the {} key. Use the one that starts with admin_.", other.key_name()),
        None => "That is not a workspace’s admin key. It may have been rotated.".to_owned(),
    };
    Ok(http::page(StatusCode::FORBIDDEN, &SignIn { fault: Some(fault) }))
}

fn is_own_page(path: &str) -> bool {
    path.strip_prefix(ROOT).is_some_and(|rest| rest.starts_with(['/', '?']))
        && path.bytes().all(|byte| byte.is_ascii_graphic())
}
