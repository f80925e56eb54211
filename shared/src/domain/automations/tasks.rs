//! Tasks: things for the owner to do, made by a rule or by hand.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::domain::contacts::timeline::Activity;
use crate::domain::contacts::{ContactEdit, ContactLookup};
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Index, IndexKeys, Item, Key, Page, Paging, Stored, retry};
use crate::types::clock::Time;
use crate::types::ids::{ContactId, TaskId, WorkspaceId};
use crate::types::patch::{self, Patch};
use crate::types::validate;
use crate::{App, Error, Result};

pub(super) const MAX_TITLE: usize = 300;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Task {
    pub id: TaskId,
    pub workspace_id: WorkspaceId,
    pub contact_id: Option<ContactId>,
    pub title: String,
    pub due_at: Option<Time>,
    pub completed_at: Option<Time>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TaskSettings {
    /// The contact that the task is about. It cannot be changed after the task is created.
    pub contact_id: Option<ContactId>,
    pub title: String,
    pub due_at: Option<Time>,
    pub completed_at: Option<Time>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
pub struct TaskFilter {
    pub contact_id: Option<ContactId>,
    pub completed: Option<bool>,
}

impl Item for Task {
    fn key(&self) -> Key<Self> {
        key(self.workspace_id, self.id)
    }

    fn listing(&self) -> Option<IndexKeys> {
        let list = |contact| list_name(self.workspace_id, contact, self.completed_at.is_some());
        let listing = IndexKeys::new(self.created_at, self.id).on(Index::First, list(None));
        Some(listing.on(Index::Second, self.contact_id.map(|id| list(Some(id)))))
    }
}

pub fn key(workspace: WorkspaceId, id: TaskId) -> Key<Task> {
    Key::alone(format!("{workspace}#task#{id}"))
}

fn list_name(workspace: WorkspaceId, contact: Option<ContactId>, completed: bool) -> String {
    let contact = contact.map(|id| id.to_string()).unwrap_or_default();
    format!("{workspace}#tasks#{contact}#{}", if completed { "completed" } else { "open" })
}

/// Adds a task to `work` and, if a contact is given, records the task on that contact's timeline.
pub(super) fn add(work: &mut UnitOfWork, contact: Option<&mut ContactEdit>, settings: TaskSettings) -> Task {
    let TaskSettings { contact_id, title, due_at, completed_at } = settings;
    let (id, workspace_id, created_at) = (TaskId::random(), work.workspace_id, work.now);
    let task = Task { id, workspace_id, contact_id, title, due_at, completed_at, created_at };
    work.put_unchecked(&task);
    if let Some(contact) = contact {
        contact.record(Activity::Task { task_id: id, title: task.title.clone() });
    }
    task
}

pub async fn get(app: &App, workspace: WorkspaceId, id: TaskId) -> Result<Stored<Task>> {
    app.table.get(&key(workspace, id)).await?.ok_or_else(|| Error::not_found("task"))
}

pub async fn list(app: &App, workspace: WorkspaceId, filter: &TaskFilter, paging: &Paging) -> Result<Page<Task>> {
    let states = filter.completed.map_or(vec![false, true], |state| vec![state]);
    let lists: Vec<_> = states.into_iter().map(|state| list_name(workspace, filter.contact_id, state)).collect();
    let index = if filter.contact_id.is_some() { Index::Second } else { Index::First };
    Ok(app.table.list(index, &lists, paging).await?.plain())
}

pub async fn create(app: &App, workspace: WorkspaceId, settings: TaskSettings) -> Result<Task> {
    validate::line("title", &settings.title, MAX_TITLE)?;
    retry(|| async {
        let mut work = UnitOfWork::new(app, workspace);
        let mut contact = None;
        if let Some(id) = settings.contact_id {
            let edit = ContactLookup::load(app, workspace, id).await?.edit(work.now);
            contact = Some(edit.ok_or_else(|| Error::invalid("contact_id", "names no contact"))?);
        }
        let task = add(&mut work, contact.as_mut(), settings.clone());
        contact.map(|edit| edit.save(&mut work));
        work.commit(app).await.map(|()| task)
    })
    .await
}

pub async fn update(app: &App, workspace: WorkspaceId, id: TaskId, patch: &Patch) -> Result<Task> {
    modify(app, workspace, id, |task| {
        let Task { contact_id, title, due_at, completed_at, .. } = task.clone();
        let new = patch::apply(&TaskSettings { contact_id, title, due_at, completed_at }, patch)?;
        validate::line("title", &new.title, MAX_TITLE)?;
        if new.contact_id != contact_id {
            return Err(Error::invalid("contact_id", "cannot be changed"));
        }
        Ok(Task { title: new.title, due_at: new.due_at, completed_at: new.completed_at, ..task })
    })
    .await
}

pub async fn complete(app: &App, workspace: WorkspaceId, id: TaskId) -> Result<Task> {
    modify(app, workspace, id, |task| Ok(Task { completed_at: task.completed_at.or(Some(app.now())), ..task })).await
}

async fn modify(app: &App, workspace: WorkspaceId, id: TaskId, edit: impl Fn(Task) -> Result<Task>) -> Result<Task> {
    retry(|| async {
        let old = get(app, workspace, id).await?;
        let task = edit(old.item.clone())?;
        let mut work = UnitOfWork::new(app, workspace);
        work.replace_if_unchanged(&old, &task);
        work.commit(app).await.map(|()| task)
    })
    .await
}

pub async fn delete(app: &App, workspace: WorkspaceId, id: TaskId) -> Result<()> {
    retry(|| async {
        let mut work = UnitOfWork::new(app, workspace);
        work.delete_if_unchanged(&get(app, workspace, id).await?);
        work.commit(app).await
    })
    .await
}
