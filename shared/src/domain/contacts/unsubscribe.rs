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

/// Whose link this is. Nothing changes.
pub async fn inspect(app: &App, token: &str) -> Result<Option<(Workspace, ContactLookup)>> {
    let Some(Token(workspace, contact)) = app.signer.verify(token) else { return Ok(None) };
    let (workspace, person) =
        tokio::try_join!(workspaces::find(app, workspace), ContactLookup::load(app, workspace, contact))?;
    Ok(workspace.map(|workspace| (workspace, person)))
}

/// Unsubscribes the link's contact, and gives its workspace. `None` for a link that is not ours.
pub async fn unsubscribe(app: &App, token: &str, ip: std::net::IpAddr) -> Result<Option<Workspace>> {
    retry(|| async {
        let Some((workspace, person)) = inspect(app, token).await? else { return Ok(None) };
        // No form is involved to say whether raw IPs may be kept, so it follows what the consent record did.
        let keeps_raw =
            person.contact().and_then(|contact| contact.opt_in_ip.as_ref()?.parse::<std::net::IpAddr>().ok());
        let ip = Some(if keeps_raw.is_some() { ip.to_string() } else { workspace.ip_hash(ip) });
        let mut work = UnitOfWork::new(app, workspace.id);
        person.suppress(
            &mut work,
            SuppressionReason::Unsubscribe,
            Consent { ip, ..Consent::from_source("unsubscribe_link") },
        );
        work.commit(app).await.map(|()| Some(workspace))
    })
    .await
}
