//! A submission's changes of status, and what each does to its contact.

use super::{NotePolicy, Status, Submission, get};
use crate::domain::contacts::{self, Consent, ContactEdit, ContactLookup, Profile};
use crate::domain::forms::Verification;
use crate::domain::forms::extraction::StandardField;
use crate::domain::workspaces::Workspace;
use crate::storage::outbox::{DomainEvent, UnitOfWork};
use crate::storage::table::retry;
use crate::types::clock::DAY;
use crate::types::email_address::EmailAddress;
use crate::types::ids::SubmissionId;
use crate::types::validate;
use crate::{App, Error, Result};

/// Why a submission is accepted, which decides how much of it reaches the contact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AcceptReason {
    /// The address is new, or the owner's own server sent it: profile and consent.
    Unopposed,
    /// Its sender clicked the link: profile and consent, and the address is confirmed.
    Click,
    /// The owner released it: the profile, but consent is not the owner's to give.
    Release,
    /// Anyone could have typed this known address, and the form asks for no proof: only the note.
    Unverified,
}

impl Submission {
    /// Keeps it as spam for 30 days.
    pub fn hold(&mut self, work: &mut UnitOfWork) {
        self.status = Status::Spam;
        self.refusal = None;
        self.progress.expires_at = Some(work.now + 30 * DAY);
    }

    /// Takes it in as genuine: accepted at once, or pending until its sender confirms.
    pub fn admit(&mut self, work: &mut UnitOfWork, workspace: &Workspace, person: Option<ContactLookup>) {
        let warrant = match (self.terms.verification, person.as_ref().map(ContactLookup::is_known)) {
            (_, None) | (Verification::Existing | Verification::Never, Some(false)) => Some(AcceptReason::Unopposed),
            (Verification::Never, Some(true)) if self.terms.from_owner => Some(AcceptReason::Unopposed),
            (Verification::Never, Some(true)) => Some(AcceptReason::Unverified),
            (Verification::Always, Some(_)) | (Verification::Existing, Some(true)) => None,
        };
        self.admit_on(work, workspace, person, warrant);
    }

    /// Without a warrant, the submission waits for its sender's click.
    fn admit_on(
        &mut self,
        work: &mut UnitOfWork,
        workspace: &Workspace,
        person: Option<ContactLookup>,
        warrant: Option<AcceptReason>,
    ) {
        (self.progress.expires_at, self.refusal) = (None, None);
        if !std::mem::replace(&mut self.progress.announced, true) {
            let (submission_id, form_id, contact_id) = (self.id, self.form_id, self.contact_id);
            work.announce(DomainEvent::SubmissionCreated {
                submission_id,
                form_id,
                contact_id,
                pending: warrant.is_none(),
            });
        }
        match warrant {
            _ if self.progress.accepted => self.status = Status::Received,
            Some(warrant) => self.accept(work, workspace, person, warrant),
            None => {
                self.status = Status::Pending;
                self.progress.awaits_click = true;
                work.announce(DomainEvent::ConfirmationWanted { submission_id: self.id });
                self.announce_unlock(work);
            }
        }
    }

    pub(super) fn accept(
        &mut self,
        work: &mut UnitOfWork,
        workspace: &Workspace,
        person: Option<ContactLookup>,
        warrant: AcceptReason,
    ) {
        self.status = Status::Received;
        // A click can follow a release. It then adds only what the release could not.
        let first_time = !std::mem::replace(&mut self.progress.accepted, true);
        if let Some((person, email)) = person.zip(self.email()) {
            let mut edit = person.edit_or_create(&email, &self.terms.source, self.form_id, work.now);
            if edit.is_new() {
                edit.set_source_submission(self.id);
                self.progress.making_contact = true;
            }
            if first_time && warrant != AcceptReason::Unverified {
                edit.fill_from_visitor(workspace, self.profile());
            }
            if matches!(warrant, AcceptReason::Unopposed | AcceptReason::Click) {
                self.give_consent(&mut edit);
            }
            if warrant == AcceptReason::Click {
                edit.confirm_address();
            }
            edit.save(work);
        }
        if first_time {
            work.announce(DomainEvent::SubmissionAccepted {
                submission_id: self.id,
                form_id: self.form_id,
                contact_id: self.contact_id,
            });
            self.announce_unlock(work);
        }
    }

    /// A known address unlocks a post while it is still pending. Webhooks hear of that at once, and rules wait for
    /// the click as they always do.
    fn announce_unlock(&mut self, work: &mut UnitOfWork) {
        let Some(post_id) = self.unlocked_post() else { return };
        work.announce(DomainEvent::PostUnlocked {
            post_id,
            submission_id: self.id,
            form_id: self.form_id,
            contact_id: self.contact_id,
            pending: self.status == Status::Pending,
            told_before: std::mem::replace(&mut self.progress.unlock_announced, true),
        });
    }

    fn profile(&self) -> Profile {
        let (first_name, last_name) = self.roles.names(&self.data);
        let mut custom = self.roles.custom(&self.data);
        if let Some((id, slug)) = self.post_id.zip(self.terms.post_slug.clone()) {
            custom.extend([("post_id".into(), id.to_string().into()), ("post_slug".into(), slug.into())]);
        }
        Profile {
            first_name,
            last_name,
            phone: self.text(StandardField::Phone),
            company: self.text(StandardField::Company),
            custom,
        }
    }

    fn give_consent(&self, edit: &mut ContactEdit) {
        if self.subscribes() {
            let given = self.text(StandardField::OptInSource).map(|source| validate::one_line(&source, 200));
            edit.subscribe(Consent {
                source: given.or(self.form_id.map(|id| id.to_string())).unwrap_or_else(|| self.terms.source.clone()),
                ip: Some(self.ip.clone().unwrap_or_else(|| self.ip_hash.clone())),
                consent_text: self.terms.consent_text.clone(),
            });
        }
    }

    pub(super) async fn person(&self, app: &App) -> Result<Option<ContactLookup>> {
        match self.contact_id {
            Some(id) => ContactLookup::load(app, self.workspace_id, id).await.map(Some),
            None => Ok(None),
        }
    }
}

/// Spam goes through the rest of the pipeline. A pending or refused submission is accepted without its consent.
pub async fn release(app: &App, workspace: &Workspace, id: SubmissionId) -> Result<Submission> {
    release_with_address(app, workspace, id, None).await
}

/// The same, with `email` in place of a refused submission's address.
pub async fn release_with_address(
    app: &App,
    workspace: &Workspace,
    id: SubmissionId,
    email: Option<&EmailAddress>,
) -> Result<Submission> {
    retry(|| async {
        let old = get(app, workspace.id, id).await?;
        let mut submission = old.item.clone();
        if old.progress.was_refused && !old.has_content() {
            return Err(Error::conflict("nothing of this submission could be kept, so there is no lead to accept"));
        }
        if let Some(email) = email.filter(|&email| Some(email) != old.email().as_ref()) {
            if old.status != Status::Refused {
                return Err(Error::invalid("email", "can be corrected only while a submission is refused"));
            }
            submission.contact_id = Some(contacts::id_of(workspace, email));
            submission.corrected_email = Some(email.clone());
        }
        let person = submission.person(app).await?;
        let mut work = UnitOfWork::new(app, workspace.id);
        match old.status {
            Status::Received => return Ok(submission),
            Status::Pending => submission.accept(&mut work, workspace, person, AcceptReason::Release),
            Status::Spam => submission.admit(&mut work, workspace, person),
            Status::Refused => submission.admit_on(&mut work, workspace, person, Some(AcceptReason::Release)),
        }
        submission.save(&mut work, Some(&old));
        work.commit(app).await.map(|()| submission)
    })
    .await
}

/// What it has already done to its contact stays.
pub async fn mark_as_spam(app: &App, workspace: &Workspace, id: SubmissionId) -> Result<Submission> {
    retry(|| async {
        let old = get(app, workspace.id, id).await?;
        let mut submission = old.item.clone();
        let mut work = UnitOfWork::new(app, workspace.id);
        if old.status != Status::Spam {
            submission.hold(&mut work);
            submission.save(&mut work, Some(&old));
        }
        work.commit(app).await.map(|()| submission)
    })
    .await
}

pub async fn delete(app: &App, workspace: &Workspace, id: SubmissionId) -> Result<()> {
    retry(|| async {
        let mut work = UnitOfWork::new(app, workspace.id);
        super::stage_delete(&mut work, &get(app, workspace.id, id).await?, NotePolicy::Remove);
        work.commit(app).await
    })
    .await
}
