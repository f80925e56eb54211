//! API key authentication, and what each key grants.

use std::str::FromStr;

use crate::domain::forms::{self, Form};
use crate::domain::workspaces::api_keys::{self, KeyHash, KeyKind};
use crate::domain::workspaces::slugs::{Resolved, Slugs};
use crate::domain::workspaces::{self, Workspace};
use crate::http::{self, Request, RequestExt};
use crate::storage::table::{BatchResult, Key, RawKey};
use crate::types::ids::{FormId, WorkspaceId};
use crate::{App, Error, Result};

pub enum Grant {
    Workspace(KeyKind, Box<Workspace>),
    Form(FormId),
}

impl Grant {
    pub fn workspace_id(&self) -> WorkspaceId {
        match self {
            Self::Workspace(_, workspace) => workspace.id,
            Self::Form(form) => form.workspace(),
        }
    }

    pub fn key_name(&self) -> &'static str {
        match self {
            Self::Workspace(kind, _) => kind.name(),
            Self::Form(_) => forms::KEY_KIND,
        }
    }
}

/// An API key that has not been verified yet. The items needed to verify it can be read in a batch with other items.
pub struct UnverifiedKey<'a> {
    key: &'a str,
    owner: Option<Owner>,
}

enum Owner {
    Workspace(KeyKind, Key<Workspace>),
    Form(FormId, Key<Form>, Key<Workspace>),
}

impl<'a> UnverifiedKey<'a> {
    pub fn new(key: &'a str) -> Self {
        let owner = api_keys::claim(key).and_then(|(kind, owner)| {
            if kind == forms::KEY_KIND {
                let id: FormId = owner.parse().ok()?;
                return Some(Owner::Form(id, forms::key(id).any_copy(), workspaces::key(id.workspace()).any_copy()));
            }
            let kind = KeyKind::ALL.into_iter().find(|known| known.name() == kind)?;
            Some(Owner::Workspace(kind, workspaces::key(owner.parse().ok()?).any_copy()))
        });
        Self { key, owner }
    }

    /// The form that this key claims to belong to.
    pub fn claimed_form(&self) -> Option<FormId> {
        if let Some(Owner::Form(id, ..)) = self.owner { Some(id) } else { None }
    }

    pub fn batch_keys(&self) -> Vec<RawKey> {
        match &self.owner {
            Some(Owner::Workspace(_, workspace)) => vec![workspace.raw()],
            Some(Owner::Form(_, form, workspace)) => vec![form.raw(), workspace.raw()],
            None => Vec::new(),
        }
    }

    /// `None` for a key that is unknown.
    pub fn verify(&self, found: &BatchResult) -> Result<Option<Grant>> {
        Ok(match &self.owner {
            Some(Owner::Workspace(kind, workspace)) => (found.get(workspace)?)
                .filter(|workspace| workspace.accepts(*kind, self.key))
                .map(|workspace| Grant::Workspace(*kind, Box::new(workspace.item))),
            Some(Owner::Form(id, form, workspace)) => {
                let accepted = found.get(form)?.is_some_and(|form| form.accepts(self.key));
                (accepted && found.get(workspace)?.is_some()).then_some(Grant::Form(*id))
            }
            None => None,
        })
    }
}

/// `None` for a key that is unknown.
pub async fn authenticate(app: &App, key: &str) -> Result<Option<Grant>> {
    let presented = UnverifiedKey::new(key);
    presented.verify(&app.table.get_many(presented.batch_keys()).await?)
}

pub fn unknown_key() -> Error {
    Error::unauthorized("the key is not known; it may have been rotated")
}

/// The key that a request to a public route carries, in either header.
pub fn presented_key(request: &Request) -> Option<&str> {
    request.header("x-api-key").or(request.bearer())
}

/// Resolves an id or a slug in a public route's path. An API key, if present, selects the workspace for a slug.
pub async fn resolve<Id: FromStr>(app: &App, slugs: Slugs, name: &str, request: &Request) -> Result<Resolved<Id>> {
    if let Ok(id) = name.parse() {
        return Ok(Resolved::Found(id));
    }
    let of_key = match presented_key(request) {
        Some(key) => authenticate(app, key).await?.as_ref().map(Grant::workspace_id),
        None => None,
    };
    slugs.resolve(app, name, of_key, request).await
}

/// The caller of a route under `/api/v1`. An unknown key gets a 401, and a valid key outside its scope gets a 403.
pub enum Principal {
    Root,
    Other(Grant),
}

impl Principal {
    pub async fn of(app: &App, headers: &::http::HeaderMap, root_key: Option<&KeyHash>) -> Result<Self> {
        let key = http::bearer(headers).ok_or_else(|| Error::unauthorized("send a key as Authorization: Bearer"))?;
        if root_key.is_some_and(|root| root.matches(key)) {
            return Ok(Self::Root);
        }
        authenticate(app, key).await?.map(Self::Other).ok_or_else(unknown_key)
    }

    /// The workspace whose admin key this is.
    pub fn admin(self) -> Result<Workspace> {
        match self {
            Self::Other(Grant::Workspace(KeyKind::Admin, workspace)) => Ok(*workspace),
            other => Err(other.refuse("admin")),
        }
    }

    pub fn refuse(&self, needed: &str) -> Error {
        let given = if let Self::Other(grant) = self { grant.key_name() } else { "root" };
        Error::forbidden(format!("this route needs the {needed} key, not the {given} key"))
    }
}
