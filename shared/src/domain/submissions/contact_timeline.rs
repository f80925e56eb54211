//! A contact's timeline as the owner reads it, with the submissions that its entries point to.

use super::key;
use crate::domain::contacts::ContactLookup;
use crate::domain::contacts::timeline::{self, Activity, Entry, EntryView};
use crate::storage::table::{Page, Paging};
use crate::types::clock::Time;
use crate::types::ids::{ContactId, WorkspaceId};
use crate::{App, Error, Result};

/// A contact's timeline, with the messages of its submissions as notes. For a sender who has no contact, it lists only
/// the owner's replies to them.
pub async fn timeline(
    app: &App,
    workspace: WorkspaceId,
    contact: ContactId,
    paging: &Paging,
) -> Result<Page<EntryView>> {
    let Some(profile) = ContactLookup::load(app, workspace, contact).await?.into_contact() else {
        return replies_without_contact(app, workspace, contact, paging).await;
    };
    let source = super::source(app, &profile).await?;
    let shown = |entry: &Entry| entry.hidden_until.is_none();
    let mut entries = timeline::entries(app, workspace, contact, Time::MAX, paging, shown).await?.plain();
    if let Some(entry) = source.and_then(|source| source.entry()).filter(shown) {
        entries.include(paging, entry);
    }
    let pointee = |entry: &Entry| match entry.happening {
        Activity::Submission { submission_id, .. } => Some(key(workspace, submission_id)),
        _ => None,
    };
    let keys: Vec<_> = entries.items().filter_map(pointee).map(|key| key.raw()).collect();
    let submissions = app.table.get_many(keys).await?;
    entries.try_filter_map(|entry| {
        let note = submissions.get_if(pointee(&entry).as_ref())?.and_then(|submission| submission.note());
        Ok(Some(EntryView { happening: note.unwrap_or(entry.happening), created_at: entry.created_at }))
    })
}

/// The owner can answer a pending submission, whose sender has no contact yet. With no such reply, the id is not found.
async fn replies_without_contact(
    app: &App,
    workspace: WorkspaceId,
    sender: ContactId,
    paging: &Paging,
) -> Result<Page<EntryView>> {
    let is_reply = |entry: &Entry| matches!(entry.happening, Activity::Reply { .. });
    let page = timeline::entries(app, workspace, sender, Time::MAX, paging, is_reply).await?;
    if page.entries.is_empty() && page.next.is_none() && paging.cursor.is_none() {
        return Err(Error::not_found("contact"));
    }
    Ok(page.plain().map(Entry::view))
}
