//! A DynamoDB transaction together with the jobs that it queues.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use super::{DomainEvent, Failure, Job, JobRecord, JobRef};
use crate::storage::table::{Stored, Transaction};
use crate::types::clock::Time;
use crate::types::ids::{JobId, WorkspaceId};
use crate::{App, Error, Result};

/// A group is one item, which holds 400 KB, and one transaction of at most 100 actions queues its jobs.
const GROUP_BYTES: usize = 300_000;
const GROUP_JOBS: usize = 90;

pub struct UnitOfWork {
    pub workspace_id: WorkspaceId,
    /// The timestamp for everything written in this unit of work.
    pub now: Time,
    transaction: Transaction,
    events: Vec<DomainEvent>,
    jobs: Vec<Job>,
}

impl UnitOfWork {
    pub fn new(app: &App, workspace_id: WorkspaceId) -> Self {
        Self { workspace_id, now: app.now(), transaction: Transaction::default(), events: Vec::new(), jobs: Vec::new() }
    }

    /// Starts a unit of work that completes `record`'s job. The commit fails if another worker has completed the job.
    pub fn completing(app: &App, record: &Stored<JobRecord>) -> Self {
        let mut work = Self::new(app, record.job_ref().workspace_id);
        work.delete_if_unchanged(record);
        work
    }

    /// Starts a unit of work that postpones `record`'s job. `counted` says whether this uses up one of the job's
    /// attempts.
    pub fn postponing(app: &App, record: &Stored<JobRecord>, wait: Duration, counted: bool) -> Self {
        let mut work = Self::completing(app, record);
        // The due time is part of the key and must change, because a transaction cannot touch one key twice.
        let due_at = (work.now + wait).max(record.job_ref().due_at + Duration::from_millis(1));
        let fresh = JobRecord::new(JobRef { due_at, ..record.job_ref() }, record.job.clone(), work.now);
        work.put_unchecked(&JobRecord { postponements: record.postponements + u32::from(counted), ..fresh });
        work
    }

    /// Starts a unit of work that moves `record`'s job from the outbox to the owner's list of failed jobs.
    pub fn failing(app: &App, record: &Stored<JobRecord>, cause: String, refused: bool) -> Self {
        let mut work = Self::new(app, record.job_ref().workspace_id);
        let failure = Some(Failure { cause, refused, failed_at: work.now });
        let failed = JobRecord { failure, postponements: 0, ..record.item.clone() };
        if record.failure.is_some() {
            work.replace_if_unchanged(record, &failed);
        } else {
            work.delete_if_unchanged(record);
            work.put_unchecked(&failed);
        }
        work
    }

    /// Records a domain event. All the events of one unit of work share one outbox item.
    pub fn announce(&mut self, event: DomainEvent) {
        self.events.push(event);
    }

    pub fn queue(&mut self, job: Job) {
        self.jobs.push(job);
    }

    pub fn queue_after(&mut self, wait: Duration, job: Job) {
        let job_ref = JobRef { workspace_id: self.workspace_id, job_id: JobId::random(), due_at: self.now + wait };
        self.transaction.put_unchecked(&JobRecord::new(job_ref, job, self.now));
    }

    pub async fn commit(mut self, app: &App) -> Result<()> {
        let (events, mut jobs) = (std::mem::take(&mut self.events), std::mem::take(&mut self.jobs));
        if !events.is_empty() {
            jobs.push(Job::Facts { facts: events });
        }
        let room = Transaction::MAX_ACTIONS.saturating_sub(self.len()).max(1);
        while jobs.len() > room {
            let before = jobs.len();
            jobs = into_groups(jobs)?;
            if jobs.len() == before {
                return Err(Error::internal("the jobs do not fit one transaction"));
            }
        }
        jobs.into_iter().for_each(|job| self.queue_after(Duration::ZERO, job));
        app.table.commit(self.transaction).await
    }
}

fn into_groups(jobs: Vec<Job>) -> Result<Vec<Job>> {
    let (mut groups, mut bytes) = (Vec::<Vec<Job>>::new(), 0);
    for job in jobs {
        let size = serde_json::to_vec(&job)?.len();
        bytes += size;
        match groups.last_mut().filter(|group| group.len() < GROUP_JOBS && bytes <= GROUP_BYTES) {
            Some(group) => group.push(job),
            None => {
                groups.push(vec![job]);
                bytes = size;
            }
        }
    }
    Ok(groups.into_iter().map(|jobs| Job::Group { jobs }).collect())
}

impl Deref for UnitOfWork {
    type Target = Transaction;

    fn deref(&self) -> &Transaction {
        &self.transaction
    }
}

impl DerefMut for UnitOfWork {
    fn deref_mut(&mut self) -> &mut Transaction {
        &mut self.transaction
    }
}
