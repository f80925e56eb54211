//! A typed collection in one workspace, such as its rules. Each collection is one partition, sorted by id and therefore
//! by creation time.

use std::fmt::Display;
use std::marker::PhantomData;

use super::{Item, Key, KeyRange, Page, Paging, Stored, Table};
use crate::types::ids::WorkspaceId;
use crate::{Error, Result};

pub struct Repository<T, Id> {
    /// The singular noun, for error messages. The partition key uses the plural.
    noun: &'static str,
    types: PhantomData<fn(Id) -> T>,
}

impl<T: Item, Id: Display + Copy> Repository<T, Id> {
    pub const fn new(noun: &'static str) -> Self {
        Self { noun, types: PhantomData }
    }

    fn partition(&self, workspace: WorkspaceId) -> String {
        format!("{workspace}#{}s", self.noun)
    }

    pub fn key(&self, workspace: WorkspaceId, id: Id) -> Key<T> {
        Key::new(self.partition(workspace), id)
    }

    /// Reads any copy of the item, so the result cannot be the basis of a conditional write.
    pub async fn find(&self, table: &Table, workspace: WorkspaceId, id: Id) -> Result<Option<T>> {
        Ok(table.get(&self.key(workspace, id).any_copy()).await?.map(|stored| stored.item))
    }

    /// The item, or a 404.
    pub async fn get(&self, table: &Table, workspace: WorkspaceId, id: Id) -> Result<Stored<T>> {
        table.get(&self.key(workspace, id)).await?.ok_or_else(|| Error::not_found(self.noun))
    }

    /// Oldest first.
    pub async fn all(&self, table: &Table, workspace: WorkspaceId) -> Result<Vec<T>> {
        let range = KeyRange::whole(self.partition(workspace)).any_copy::<T>().ascending();
        Ok(table.all(&range).await?.into_iter().map(|stored| stored.item).collect())
    }

    /// Newest first.
    pub async fn page(
        &self,
        table: &Table,
        workspace: WorkspaceId,
        paging: &Paging,
        keep: impl FnMut(&T) -> bool,
    ) -> Result<Page<T>> {
        Ok(table.page(&KeyRange::whole(self.partition(workspace)), paging, keep).await?.plain())
    }

    /// Returns a 409 if the workspace already has `max` items.
    pub async fn check_room(&self, table: &Table, workspace: WorkspaceId, max: usize) -> Result<()> {
        if self.all(table, workspace).await?.len() >= max {
            return Err(Error::conflict(format!("a workspace can have at most {max} {}s", self.noun)));
        }
        Ok(())
    }
}
