//! The unsubscribe link. A GET shows a button. A POST unsubscribes, whether it comes from that button or is a mail
//! client's one-click request (RFC 8058), which must never be redirected.

use ::http::{Method, StatusCode};
use askama::Template;
use postern_core::App;
use postern_core::domain::contacts::{SuppressionReason, unsubscribe};
use postern_core::domain::workspaces::Workspace;
use postern_core::http::{self, Notice, Request, RequestExt, Response};

#[derive(Template)]
#[template(path = "unsubscribe.html")]
struct AskPage<'a> {
    site: &'a str,
    action: &'a str,
    token: &'a str,
}

pub async fn handle(app: &App, request: Request) -> Response {
    let token = request.field("token").unwrap_or_default();
    let outcome = if request.method() == Method::POST {
        unsubscribe::unsubscribe(app, &token, request.source_ip()).await.map(|found| found.as_ref().map(done))
    } else {
        let show = |(workspace, lookup): (Workspace, postern_core::domain::contacts::ContactLookup)| match lookup
            .has(SuppressionReason::Unsubscribe)
        {
            true => done(&workspace),
            false => http::page(
                StatusCode::OK,
                &AskPage { site: workspace.sender_name(), action: unsubscribe::PATH, token: &token },
            ),
        };
        unsubscribe::inspect(app, &token).await.map(|found| found.map(show))
    };
    outcome.map_or_else(|error| Notice::failure(&error), |page| page.unwrap_or_else(Notice::unknown_link))
}

fn done(workspace: &Workspace) -> Response {
    let message = format!("{} will send you no more mailings.", workspace.sender_name());
    Notice::good("You are unsubscribed", &message).reply(StatusCode::OK)
}
