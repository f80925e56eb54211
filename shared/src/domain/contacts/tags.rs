//! Tags, and the GSI entries that list contacts by tag.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Contact;
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Index, IndexKeys, Item, Key};
use crate::types::clock::Time;
use crate::types::ids::{ContactId, WorkspaceId};

/// The most tags per contact. Replacing all of a contact's tags must fit in one transaction.
pub(super) const MAX: usize = 40;

/// A label of up to 60 characters. Case is preserved, but comparison is case-insensitive.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
pub struct Tag(String);

impl Tag {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is(&self, name: &str) -> bool {
        self.folded() == name.to_lowercase()
    }

    fn folded(&self) -> String {
        self.0.to_lowercase()
    }
}

impl TryFrom<String> for Tag {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let text = text.trim();
        let fits = (1..=60).contains(&text.chars().count()) && !text.contains(char::is_control);
        fits.then(|| Self(text.to_owned())).ok_or("a tag must be one line of 1 to 60 characters")
    }
}

impl PartialEq for Tag {
    fn eq(&self, other: &Self) -> bool {
        self.is(&other.0)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Tagged {
    workspace_id: WorkspaceId,
    pub contact_id: ContactId,
    tag: Tag,
    contact_created_at: Time,
}

impl Item for Tagged {
    fn key(&self) -> Key<Self> {
        Key::new(super::partition(self.workspace_id, self.contact_id), format_args!("tag#{}", self.tag.folded()))
    }

    fn listing(&self) -> Option<IndexKeys> {
        Some(
            IndexKeys::new(self.contact_created_at, self.contact_id)
                .on(Index::First, list(self.workspace_id, &self.tag)),
        )
    }
}

pub(super) fn list(workspace: WorkspaceId, tag: &Tag) -> String {
    format!("{workspace}#tagged#{}", tag.folded())
}

pub(super) fn reindex(work: &mut UnitOfWork, contact: &Contact, old: &[Tag], new: &[Tag]) {
    let tagged = |tag: &Tag| Tagged {
        workspace_id: contact.workspace_id,
        contact_id: contact.id,
        tag: tag.clone(),
        contact_created_at: contact.created_at,
    };
    old.iter().filter(|tag| !new.contains(tag)).for_each(|tag| work.delete_unchecked(&tagged(tag).key()));
    new.iter().filter(|tag| !old.contains(tag)).for_each(|tag| work.put_unchecked(&tagged(tag)));
}
