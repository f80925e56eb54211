//! The last steps: repeats, the limits on what is stored, and the one transaction that stores a submission.

use std::sync::Mutex;

use super::caller::Caller;
use super::draft::Draft;
use super::form_lookup::{FormSource, Target};
use super::{SubmitError, attachments};
use crate::domain::contacts::{self, ContactLookup};
use crate::domain::forms::Form;
use crate::domain::forms::quota::QuotaReservation;
use crate::domain::forms::upload_settings::FileError;
use crate::domain::submissions::{self, Submission};
use crate::domain::workspaces::Workspace;
use crate::storage::outbox::{DomainEvent, UnitOfWork};
use crate::storage::table::{BatchResult, Item, RawKey, retry};
use crate::{App, Result};

/// What the table holds that bears on a draft.
pub(super) struct Prefetched {
    person: Option<ContactLookup>,
    copies: Vec<Submission>,
}

enum WriteOutcome {
    New(Submission),
    Repeat(Submission),
}

/// The second round trip. The items under `keys` are read along with it.
pub(super) async fn read_ahead(app: &App, draft: &Draft, mut keys: Vec<RawKey>) -> Result<(Prefetched, BatchResult)> {
    let Submission { workspace_id, contact_id, .. } = draft.submission;
    let candidates: Vec<_> = draft.identity.candidates().map(|id| submissions::key(workspace_id, id)).collect();
    keys.extend(candidates.iter().map(|key| key.raw()));
    keys.extend(contact_id.map(|id| contacts::key(workspace_id, id).raw()));
    let found = app.table.get_many(keys).await?;
    let copies = candidates.iter().filter_map(|key| found.get(key).transpose()).map(|copy| Ok(copy?.item));
    let known = Prefetched {
        person: contact_id.map(|id| ContactLookup::from_batch(&found, workspace_id, id)).transpose()?,
        copies: copies.collect::<Result<_>>()?,
    };
    Ok((known, found))
}

/// Gives the stored submission: this one, or the one it repeats.
pub(super) async fn store(
    app: &App,
    target: &Target,
    caller: &Caller<'_>,
    draft: &Draft,
    known: Prefetched,
) -> Result<Submission, SubmitError> {
    if let Some(original) = draft.identity.original(&known.copies)? {
        return Ok(original.clone());
    }
    let place = match &target.venue {
        FormSource::Form(form) => take_monthly_place(app, form, draft).await?,
        FormSource::Inline(inline) => inline.count(app, caller, &draft.submission).await.map(|()| None)?,
    };
    let outcome = async {
        attachments::store(app, &target.workspace, &draft.attachments).await?;
        write(app, &target.workspace, draft, known).await
    };
    let outcome = outcome.await;
    if let Some(place) = place {
        let unused = match &outcome {
            Ok(WriteOutcome::New(_)) => false,
            // A write can go through and lose its reply.
            Err(SubmitError::Failed(_)) => {
                matches!(app.table.get(&draft.submission.key()).await, Ok(None))
            }
            Ok(WriteOutcome::Repeat(_)) | Err(_) => true,
        };
        if unused {
            place.give_back(app).await;
        }
    }
    outcome.map(|(WriteOutcome::New(submission) | WriteOutcome::Repeat(submission))| submission)
}

async fn take_monthly_place(app: &App, form: &Form, draft: &Draft) -> Result<Option<QuotaReservation>, SubmitError> {
    let Some(limit) = form.settings.monthly_limit.filter(|_| !draft.is_spam) else {
        return Ok(None);
    };
    let now = draft.submission.created_at;
    let place = QuotaReservation::new(form.id, now);
    if place.take(app, limit).await? {
        return Ok(Some(place));
    }
    Err(SubmitError::MonthlyLimit { limit, retry_after_seconds: now.seconds_until(place.month_ends_at) })
}

/// The third round trip. If it loses a race, the second is made again: the address may be known by now, or a copy of
/// this very submission may have got there first.
async fn write(
    app: &App,
    workspace: &Workspace,
    draft: &Draft,
    known: Prefetched,
) -> Result<WriteOutcome, SubmitError> {
    let read_already = Mutex::new(Some(known));
    retry(|| async {
        let known = read_already.lock().ok().and_then(|mut known| known.take());
        let Prefetched { person, copies } =
            if let Some(known) = known { known } else { read_ahead(app, draft, Vec::new()).await?.0 };
        if let Some(repeat) = draft.identity.original(&copies).transpose() {
            return Ok(repeat.map(|original| WriteOutcome::Repeat(original.clone())));
        }
        let mut work = UnitOfWork::new(app, workspace.id);
        let mut submission = draft.submission.clone();
        if let Some(unavailable) = submission.claim_files(app, &mut work).await? {
            // A copy of this request may have claimed the file since the copies were read.
            let copies = read_ahead(app, draft, Vec::new()).await?.0.copies;
            let repeat = draft.identity.original(&copies).map(|original| original.cloned().map(WriteOutcome::Repeat));
            return Ok(
                repeat.and_then(|it| it.ok_or_else(|| attachments::refusal(FileError::NotReceived, unavailable)))
            );
        }
        if draft.is_spam {
            submission.hold(&mut work);
            submission.form_id.into_iter().for_each(|form_id| work.announce(DomainEvent::SpamHeld { form_id }));
        } else {
            submission.admit(&mut work, workspace, person);
        }
        submission.save(&mut work, None);
        if let Some(neighbour) = draft.identity.neighbour.filter(|id| copies.iter().all(|copy| copy.id != *id)) {
            work.require_absent(&submissions::key(workspace.id, neighbour));
        }
        work.commit(app).await.map(|()| Ok(WriteOutcome::New(submission)))
    })
    .await?
}
