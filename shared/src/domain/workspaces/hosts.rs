//! Host names, each of which belongs to one workspace.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Item, Key};
use crate::types::ids::WorkspaceId;
use crate::{App, Error, Result};

/// The most hosts per workspace. Replacing all of a workspace's hosts must fit in one transaction.
pub(super) const MAX: usize = 10;

/// A host name in lower-case ASCII, without a port.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
pub struct Host(String);

impl Host {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Takes a bare host, one with a port, or a URL.
    pub fn parse(text: &str) -> Option<Self> {
        let bare = text.trim().split_once("://").map_or(text.trim(), |(_, rest)| rest);
        let url = url::Url::parse(&format!("https://{bare}")).ok()?;
        let host = url.host_str()?.trim_end_matches('.');
        ((1..=253).contains(&host.len()) && !host.contains('*')).then(|| Self(host.to_owned()))
    }
}

impl TryFrom<String> for Host {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("must be a host name such as example.com")
    }
}

#[derive(Serialize, Deserialize)]
struct Claim {
    host: Host,
    workspace_id: WorkspaceId,
}

impl Item for Claim {
    const COPIES: u8 = 4;

    fn key(&self) -> Key<Self> {
        key(&self.host)
    }
}

fn key(host: &Host) -> Key<Claim> {
    Key::alone(format!("host#{}", host.0))
}

pub(super) async fn owner(app: &App, host: &Host) -> Result<Option<WorkspaceId>> {
    Ok(app.table.get(&key(host).any_copy()).await?.map(|claim| claim.workspace_id))
}

pub(super) async fn reassign(app: &App, work: &mut UnitOfWork, old: &[Host], new: &[Host]) -> Result<()> {
    let (old, new): (BTreeSet<_>, BTreeSet<_>) = (old.iter().collect(), new.iter().collect());
    old.difference(&new).for_each(|host| work.delete_unchecked(&key(host)));
    for &host in new.difference(&old) {
        if owner(app, host).await?.is_some() {
            return Err(Error::conflict(format!("the host {} belongs to another workspace", host.0)));
        }
        let claim = Claim { host: host.clone(), workspace_id: work.workspace_id };
        work.create(&claim);
    }
    Ok(())
}
