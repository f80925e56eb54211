//! Registrations whose honeypot was filled. Autofill does that to real people, so they are kept for the owner.
//!
//! One has its own key, and touches no seat, contact or real registration until it is released.

use super::registrations::{Guest, Registration, RegistrationContext, RegistrationView, Status, spam_key};
use super::signup::{self, SignupError};
use super::{Event, REPO};
use crate::domain::contacts::timeline::Entry;
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Item, retry};
use crate::types::ids::{ContactId, EventId, WorkspaceId};
use crate::{App, Error, Result};

pub async fn hold(app: &App, event: &Event, contact_id: ContactId, guest: &Guest) -> Result<()> {
    retry(|| async {
        let mut work = UnitOfWork::new(app, event.id.workspace());
        let held = Registration::new(event.id, contact_id, guest.clone(), Status::Spam, work.now);
        work.put_unchecked(&held);
        // For erasure to find it by.
        work.put_unchecked(&Entry {
            workspace_id: event.id.workspace(),
            contact_id,
            id: event.id.to_string(),
            created_at: held.created_at,
            happening: held.happening(event),
            hidden_until: held.expires_at(),
        });
        work.commit(app).await
    })
    .await
}

pub async fn discard(app: &App, event: EventId, contact: ContactId) -> Result<()> {
    let mut work = UnitOfWork::new(app, event.workspace());
    work.delete_unchecked(&spam_key(event, contact));
    work.commit(app).await
}

/// Registers the person after all, but does not subscribe them: consent is not the owner's to give.
pub async fn release(
    app: &App,
    workspace: WorkspaceId,
    event: EventId,
    contact: ContactId,
) -> Result<RegistrationView> {
    REPO.get(&app.table, workspace, event).await?;
    retry(|| async {
        let held =
            app.table.get(&spam_key(event, contact)).await?.ok_or_else(|| Error::not_found("held registration"))?;
        let standing =
            RegistrationContext::load(app, event, contact).await?.ok_or_else(|| Error::not_found("event"))?;
        let mut work = UnitOfWork::new(app, workspace);
        if standing.event.has_ended(work.now) {
            return Err(Error::conflict("the event has ended"));
        }
        let registration = signup::admit(&mut work, &standing, &held.guest, None, None).map_err(|declined| {
            Error::conflict(match declined {
                SignupError::Full => "the event is full; raise its capacity or give it a waitlist",
                _ => "this person has registered already",
            })
        })?;
        work.delete_if_unchanged(&held);
        work.commit(app).await.map(|()| registration.view())
    })
    .await
}
