//! Bounces and complaints, as suppressions.

use crate::address::Address;
use crate::contacts::{self, Consent, Person, Reason};
use crate::ids::WorkspaceId;
use crate::outbox::Change;
use crate::table::{Paging, retry};
use crate::workspaces::{self, Workspace};
use crate::{App, Result};

/// Suppresses `address` in the workspace that sent the mail or, if the event does not say, in each that knows it.
pub async fn suppress(app: &App, sender: Option<WorkspaceId>, address: &Address, reason: Reason) -> Result<()> {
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
    address: &Address,
    reason: Reason,
    is_sender: bool,
) -> Result<()> {
    retry(|| async {
        let person = Person::load(app, workspace.id, contacts::id_of(workspace, address)).await?;
        let mut change = Change::new(app, workspace.id);
        if is_sender || person.is_known() {
            person.suppress(&mut change, reason, Consent::from_source("complaint"));
        }
        change.commit(app).await
    })
    .await
}
