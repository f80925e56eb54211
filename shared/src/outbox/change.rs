//! A transaction together with the work that follows from it.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use super::{Fact, Failure, Job, Record, Ticket};
use crate::clock::Time;
use crate::ids::{JobId, WorkspaceId};
use crate::table::{Stored, Transaction};
use crate::{App, Result};

pub struct Change {
    pub workspace_id: WorkspaceId,
    /// The one time that everything in this change is stamped with.
    pub now: Time,
    transaction: Transaction,
    facts: Vec<Fact>,
    jobs: Vec<Job>,
}

impl Change {
    pub fn new(app: &App, workspace_id: WorkspaceId) -> Self {
        Self { workspace_id, now: app.now(), transaction: Transaction::default(), facts: Vec::new(), jobs: Vec::new() }
    }

    /// A change that completes `record`'s job. It commits only if nobody else has completed it.
    pub fn completing(app: &App, record: &Stored<Record>) -> Self {
        let mut change = Self::new(app, record.ticket().workspace_id);
        change.delete(record);
        change
    }

    /// A change that puts `record`'s job off. `counted` says whether that uses up one of its attempts.
    pub fn postponing(app: &App, record: &Stored<Record>, wait: Duration, counted: bool) -> Self {
        let mut change = Self::completing(app, record);
        // The due time is in the key, and a transaction cannot touch one key twice.
        let due_at = (change.now + wait).max(record.ticket().due_at + Duration::from_millis(1));
        let fresh = Record::new(Ticket { due_at, ..record.ticket() }, record.job.clone(), change.now);
        change.put(&Record { postponements: record.postponements + u32::from(counted), ..fresh });
        change
    }

    /// A change that takes `record`'s job off the schedule and puts it before the owner.
    pub fn failing(app: &App, record: &Stored<Record>, cause: String, refused: bool) -> Self {
        let mut change = Self::new(app, record.ticket().workspace_id);
        let failure = Some(Failure { cause, refused, failed_at: change.now });
        let failed = Record { failure, postponements: 0, ..record.item.clone() };
        if record.failure.is_some() {
            change.replace(record, &failed);
        } else {
            change.delete(record);
            change.put(&failed);
        }
        change
    }

    /// All the facts of a change share one outbox item.
    pub fn announce(&mut self, fact: Fact) {
        self.facts.push(fact);
    }

    pub fn queue(&mut self, job: Job) {
        self.jobs.push(job);
    }

    pub fn queue_after(&mut self, wait: Duration, job: Job) {
        let ticket = Ticket { workspace_id: self.workspace_id, job_id: JobId::random(), due_at: self.now + wait };
        self.transaction.put(&Record::new(ticket, job, self.now));
    }

    pub async fn commit(mut self, app: &App) -> Result<()> {
        let (facts, mut jobs) = (std::mem::take(&mut self.facts), std::mem::take(&mut self.jobs));
        if !facts.is_empty() {
            jobs.push(Job::Facts { facts });
        }
        let room = Transaction::MAX_ACTIONS.saturating_sub(self.len()).max(1);
        if jobs.len() > room {
            let rest = jobs.split_off(room - 1);
            jobs.push(Job::Group { jobs: rest });
        }
        jobs.into_iter().for_each(|job| self.queue_after(Duration::ZERO, job));
        app.table.commit(self.transaction).await
    }
}

impl Deref for Change {
    type Target = Transaction;

    fn deref(&self) -> &Transaction {
        &self.transaction
    }
}

impl DerefMut for Change {
    fn deref_mut(&mut self) -> &mut Transaction {
        &mut self.transaction
    }
}
