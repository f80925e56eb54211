//! Unsubscribe links, which never expire.

use serde::{Deserialize, Serialize};

use super::{Consent, ContactLookup, SuppressionReason};
use crate::domain::workspaces::{self, Workspace};
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::retry;
use crate::types::ids::{ContactId, WorkspaceId};
use crate::types::token::Claims;
use crate::{App, Result};

pub const PATH: &str = "/unsubscribe";

#[derive(Serialize, Deserialize)]
struct Token(WorkspaceId, ContactId);

impl Claims for Token {
    const PURPOSE: &'static str = "unsubscribe";
}

pub fn link(app: &App, workspace: WorkspaceId, contact: ContactId) -> String {
    app.link(format_args!("{PATH}?token={}", app.signer.sign(&Token(workspace, contact))))
}

/// Verifies the token and loads its workspace and contact, without changing anything.
pub async fn inspect(app: &App, token: &str) -> Result<Option<(Workspace, ContactLookup)>> {
    let Some(Token(workspace, contact)) = app.signer.verify(token) else { return Ok(None) };
    let (workspace, lookup) =
        tokio::try_join!(workspaces::find(app, workspace), ContactLookup::load(app, workspace, contact))?;
    Ok(workspace.map(|workspace| (workspace, lookup)))
}

/// Unsubscribes the link's contact and returns the workspace. Returns `None` if the token is invalid or the workspace
/// is gone.
pub async fn unsubscribe(app: &App, token: &str, ip: std::net::IpAddr) -> Result<Option<Workspace>> {
    retry(|| async {
        let Some((workspace, lookup)) = inspect(app, token).await? else { return Ok(None) };
        // No form setting applies here, so store the raw IP only if the contact's opt-in record has a raw IP.
        let keeps_raw =
            lookup.contact().and_then(|contact| contact.opt_in_ip.as_ref()?.parse::<std::net::IpAddr>().ok());
        let ip = Some(if keeps_raw.is_some() { ip.to_string() } else { workspace.ip_hash(ip) });
        let mut work = UnitOfWork::new(app, workspace.id);
        lookup.suppress(
            &mut work,
            SuppressionReason::Unsubscribe,
            Consent { ip, ..Consent::from_source("unsubscribe_link") },
        );
        work.commit(app).await.map(|()| Some(workspace))
    })
    .await
}
