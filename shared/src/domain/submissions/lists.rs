//! Lists of submissions: a workspace's, a form's, a post's, and a contact's timeline.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Status, Submission, key};
use crate::domain::contacts::timeline::{self, Activity, Entry, EntryView};
use crate::domain::{contacts, forms};
use crate::storage::table::{Index, IndexKeys, Page, Paging, Stored};
use crate::types::clock::Time;
use crate::types::ids::{ContactId, FormId, PostId, WorkspaceId};
use crate::types::validate;
use crate::{App, Error, Result};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct SubmissionFilter {
    pub form_id: Option<FormId>,
    pub post_id: Option<PostId>,
    /// If omitted, every status except `spam` and `refused` is listed.
    pub status: Option<Status>,
    /// The earliest time. A date means the start of that day in UTC.
    pub from: Option<String>,
    /// The latest time. A date means the end of that day in UTC.
    pub to: Option<String>,
    /// How many submissions to skip, at most 10,000. Ignored with a cursor, which has already skipped them.
    pub offset: Option<usize>,
}

impl SubmissionFilter {
    fn times(&self) -> Result<RangeInclusive<Time>> {
        let bound = |name, text: &Option<String>, of_date: fn(Date) -> Time, otherwise| match text {
            None => Ok(otherwise),
            Some(text) => Time::parse_or_date(text, of_date)
                .map_err(|_| Error::invalid(name, "must be a date or a time with its offset")),
        };
        let from = bound("from", &self.from, Time::start_of, Time::MIN)?;
        let to = bound("to", &self.to, Time::end_of, Time::MAX)?;
        if from > to { Err(Error::invalid("from", "must not be after to")) } else { Ok(from..=to) }
    }
}

/// Each status has its own GSI partitions, so that a flood of spam never slows the inbox.
fn list_name(owner: impl std::fmt::Display, status: Status) -> String {
    format!("{owner}#{}", status.name())
}

pub(super) fn listing(submission: &Submission) -> IndexKeys {
    IndexKeys::new(submission.created_at, submission.id)
        .on(Index::First, list_name(submission.workspace_id, submission.status))
        .on(Index::Second, submission.form_id.map(|form| list_name(form, submission.status)))
        .on(Index::Third, submission.post_id.map(|post| list_name(post, submission.status)))
}

pub async fn list(
    app: &App,
    workspace: WorkspaceId,
    filter: &SubmissionFilter,
    paging: &Paging,
) -> Result<Page<Submission>> {
    let mut offset = filter.offset.unwrap_or(0);
    validate::range("offset", offset, 0..=10_000)?;
    if paging.cursor.is_some() {
        offset = 0;
    }
    let live_forms: HashSet<_> = match filter.form_id {
        Some(form) => [forms::get(app, workspace, form).await?.id].into(),
        None => forms::REPO.all(&app.table, workspace).await?.iter().map(|form| form.id).collect(),
    };
    let (index, owner) = match (filter.post_id, filter.form_id) {
        (Some(post), _) if post.workspace() != workspace => return Err(Error::not_found("post")),
        (Some(post), _) => (Index::Third, post.to_string()),
        (None, Some(form)) => (Index::Second, form.to_string()),
        (None, None) => (Index::First, workspace.to_string()),
    };
    let statuses = filter.status.map_or(vec![Status::Received, Status::Pending], |status| vec![status]);
    let lists: Vec<_> = statuses.into_iter().map(|status| list_name(&owner, status)).collect();
    let mut reader = app.table.lists(index, &lists, filter.times()?, paging)?;
    // A post's list mixes forms. With both filters, the offset can be applied only after the items are loaded.
    if filter.post_id.is_none() || filter.form_id.is_none() {
        reader.skip(std::mem::take(&mut offset)).await?;
    }
    let mut matches = 0;
    let keep = |submission: &Submission| {
        let wanted = submission.form_id.map_or(filter.form_id.is_none(), |form| live_forms.contains(&form));
        matches += usize::from(wanted);
        wanted && matches > offset
    };
    Ok(reader.page(keep).await?.plain())
}

/// A form's submissions of these statuses, whether or not the form still exists.
pub async fn of_form(
    app: &App,
    form: FormId,
    statuses: &[Status],
    paging: &Paging,
) -> Result<Page<Stored<Submission>>> {
    let lists: Vec<_> = statuses.iter().map(|&status| list_name(form, status)).collect();
    app.table.list(Index::Second, &lists, paging).await
}

/// A contact's timeline, with the messages of its submissions as notes.
pub async fn timeline(
    app: &App,
    workspace: WorkspaceId,
    contact: ContactId,
    paging: &Paging,
) -> Result<Page<EntryView>> {
    let source = super::source(app, &contacts::get(app, workspace, contact).await?).await?;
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
