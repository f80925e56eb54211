//! Turns email bounces and complaints into suppressions.

use crate::domain::contacts::{self, Consent, ContactLookup, SuppressionReason};
use crate::domain::workspaces::{self, Workspace};
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Paging, retry};
use crate::types::email_address::EmailAddress;
use crate::types::ids::WorkspaceId;
use crate::{App, Result};

/// Suppresses `address` in the workspace that sent the email. If the sender is unknown, suppresses it in every
/// workspace that knows the address.
pub async fn suppress(
    app: &App,
    sender: Option<WorkspaceId>,
    address: &EmailAddress,
    reason: SuppressionReason,
) -> Result<()> {
    if let Some(id) = sender {
        let Some(workspace) = workspaces::find(app, id).await? else { return Ok(()) };
        return suppress_in(app, &workspace, address, reason, true).await;
    }
    let mut paging = Paging::first(100);
    loop {
        let page = workspaces::list(app, &paging).await?;
        for workspace in page.items() {
            suppress_in(app, workspace, address, reason, false).await?;
        }
        let Some(next) = page.next else { return Ok(()) };
        paging.cursor = Some(next);
    }
}

async fn suppress_in(
    app: &App,
    workspace: &Workspace,
    address: &EmailAddress,
    reason: SuppressionReason,
    is_sender: bool,
) -> Result<()> {
    retry(|| async {
        let lookup = ContactLookup::load(app, workspace.id, contacts::id_of(workspace, address)).await?;
        let mut work = UnitOfWork::new(app, workspace.id);
        if is_sender || lookup.is_known() {
            lookup.suppress(&mut work, reason, Consent::from_source("complaint"));
        }
        work.commit(app).await
    })
    .await
}
