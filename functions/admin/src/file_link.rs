//! `GET /files/{token}`: the download link in emails and webhooks. The token authorises the request, so no API key is
//! needed.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use postern_core::App;
use postern_core::domain::submissions::files;
use postern_core::http::{self, Notice, Response};

pub async fn follow(State(app): State<Arc<App>>, Path(token): Path<String>) -> Response {
    match files::follow_link(&app, &token).await {
        Ok(Some(url)) => http::redirect(StatusCode::FOUND, &url),
        Ok(None) => {
            let message =
                "A link to a file works for 7 days. The dashboard has the file for as long as its submission.";
            let dashboard = app.link("/dashboard");
            let notice = Notice::bad("This link no longer works", message).linking("Open the dashboard", &dashboard);
            notice.reply(StatusCode::NOT_FOUND)
        }
        Err(error) => Notice::failure(&error),
    }
}
