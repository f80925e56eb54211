//! The last steps: repeats, the limits on what is stored, and the one transaction that stores a submission.

use std::sync::Mutex;

use super::caller::Caller;
use super::draft::Draft;
use super::lookup::{Target, Venue};
use super::{Refusal, attachments};
use crate::contacts::{self, Person};
use crate::forms::Form;
use crate::forms::quota::Place;
use crate::forms::uploads::FileError;
use crate::outbox::{Change, Fact};
use crate::submissions::{self, Submission};
use crate::table::{Found, Item, RawKey, retry};
use crate::workspaces::Workspace;
use crate::{App, Result};

/// What the table holds that bears on a draft.
pub(super) struct Known {
    person: Option<Person>,
    copies: Vec<Submission>,
}

enum Stored {
    New(Submission),
    Repeat(Submission),
}

/// The second round trip. The items under `keys` are read along with it.
pub(super) async fn read_ahead(app: &App, draft: &Draft, mut keys: Vec<RawKey>) -> Result<(Known, Found)> {
    let Submission { workspace_id, contact_id, .. } = draft.submission;
    let candidates: Vec<_> = draft.identity.candidates().map(|id| submissions::key(workspace_id, id)).collect();
    keys.extend(candidates.iter().map(|key| key.raw()));
    keys.extend(contact_id.map(|id| contacts::key(workspace_id, id).raw()));
    let found = app.table.get_many(keys).await?;
    let copies = candidates.iter().filter_map(|key| found.get(key).transpose()).map(|copy| Ok(copy?.item));
    let known = Known {
        person: contact_id.map(|id| Person::among(&found, workspace_id, id)).transpose()?,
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
    known: Known,
) -> Result<Submission, Refusal> {
    if let Some(original) = draft.identity.original(&known.copies)? {
        return Ok(original.clone());
    }
    let place = match &target.venue {
        Venue::Form(form) => take_monthly_place(app, form, draft).await?,
        Venue::Inline(inline) => inline.count(app, caller, &draft.submission).await.map(|()| None)?,
    };
    let outcome = async {
        attachments::store(app, &target.workspace, &draft.attachments).await?;
        write(app, &target.workspace, draft, known).await
    };
    let outcome = outcome.await;
    if let Some(place) = place {
        let unused = match &outcome {
            Ok(Stored::New(_)) => false,
            // A write can go through and lose its reply.
            Err(Refusal::Failed(_)) => {
                matches!(app.table.get(&draft.submission.key()).await, Ok(None))
            }
            Ok(Stored::Repeat(_)) | Err(_) => true,
        };
        if unused {
            place.give_back(app).await;
        }
    }
    outcome.map(|(Stored::New(submission) | Stored::Repeat(submission))| submission)
}

async fn take_monthly_place(app: &App, form: &Form, draft: &Draft) -> Result<Option<Place>, Refusal> {
    let Some(limit) = form.settings.monthly_limit.filter(|_| !draft.is_spam) else {
        return Ok(None);
    };
    let now = draft.submission.created_at;
    let place = Place::new(form.id, now);
    if place.take(app, limit).await? {
        return Ok(Some(place));
    }
    Err(Refusal::MonthlyLimit { limit, retry_after_seconds: now.seconds_until(place.month_ends_at) })
}

/// The third round trip. If it loses a race, the second is made again: the address may be known by now, or a copy of
/// this very submission may have got there first.
async fn write(app: &App, workspace: &Workspace, draft: &Draft, known: Known) -> Result<Stored, Refusal> {
    let read_already = Mutex::new(Some(known));
    retry(|| async {
        let known = read_already.lock().ok().and_then(|mut known| known.take());
        let Known { person, copies } =
            if let Some(known) = known { known } else { read_ahead(app, draft, Vec::new()).await?.0 };
        if let Some(repeat) = draft.identity.original(&copies).transpose() {
            return Ok(repeat.map(|original| Stored::Repeat(original.clone())));
        }
        let mut change = Change::new(app, workspace.id);
        let mut submission = draft.submission.clone();
        if let Some(unavailable) = submission.claim_files(app, &mut change).await? {
            // A copy of this request may have claimed the file since the copies were read.
            let copies = read_ahead(app, draft, Vec::new()).await?.0.copies;
            let repeat = draft.identity.original(&copies).map(|original| original.cloned().map(Stored::Repeat));
            return Ok(
                repeat.and_then(|it| it.ok_or_else(|| attachments::refusal(FileError::NotReceived, unavailable)))
            );
        }
        if draft.is_spam {
            submission.hold(&mut change);
            submission.form_id.into_iter().for_each(|form_id| change.announce(Fact::SpamHeld { form_id }));
        } else {
            submission.admit(&mut change, workspace, person);
        }
        submission.save(&mut change, None);
        if let Some(neighbour) = draft.identity.neighbour.filter(|id| copies.iter().all(|copy| copy.id != *id)) {
            change.require_absent(&submissions::key(workspace.id, neighbour));
        }
        change.commit(app).await.map(|()| Ok(Stored::New(submission)))
    })
    .await?
}
