//! The cancel and confirm-subscription links in registration emails. A link is valid while its registration exists.

use serde::{Deserialize, Serialize};

use super::registrations::{Registration, RegistrationContext};
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::retry;
use crate::types::ids::{ContactId, EventId};
use crate::types::token::Claims;
use crate::{App, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LinkAction {
    Cancel,
    Subscribe,
}

#[derive(Serialize, Deserialize)]
struct Token(LinkAction, EventId, ContactId);

impl Claims for Token {
    const PURPOSE: &'static str = "registration";
}

impl LinkAction {
    pub fn path(self, event: EventId) -> String {
        format!("/rsvp/{event}/{}", if self == Self::Cancel { "cancel" } else { "subscribe" })
    }

    pub(super) fn link(self, app: &App, registration: &Registration) -> String {
        let token = app.signer.sign(&Token(self, registration.event_id, registration.contact_id));
        app.link(format_args!("{}?token={token}", self.path(registration.event_id)))
    }
}

/// The state of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkState {
    /// The action is available, and the guest has not pressed the button yet.
    Open,
    Done,
    /// The registration is already cancelled, or has no subscription to confirm.
    Spent,
    /// The event has ended, so its registrations can no longer be cancelled by link.
    TooLate,
}

/// Returns the link's state, first performing the action if the button was `pressed`. Returns `None` if the token is
/// invalid or the registration does not exist.
pub async fn open(
    app: &App,
    action: LinkAction,
    token: &str,
    pressed: bool,
) -> Result<Option<(LinkState, RegistrationContext)>> {
    let Some(Token(_, event, contact)) = app.signer.verify(token).filter(|token: &Token| token.0 == action) else {
        return Ok(None);
    };
    retry(|| async {
        let Some(context) = RegistrationContext::load(app, event, contact).await? else { return Ok(None) };
        let Some(registration) = &context.registration else { return Ok(None) };
        let state = match action {
            LinkAction::Cancel if !registration.is_active() => LinkState::Spent,
            LinkAction::Cancel if context.event.has_ended(app.now()) => LinkState::TooLate,
            LinkAction::Subscribe if registration.unconfirmed.is_none() => LinkState::Spent,
            _ if !pressed => LinkState::Open,
            LinkAction::Cancel => context.cancel(app).await.map(|_| LinkState::Done)?,
            LinkAction::Subscribe => subscribe(app, &context).await.map(|()| LinkState::Done)?,
        };
        Ok(Some((state, context)))
    })
    .await
}

async fn subscribe(app: &App, context: &RegistrationContext) -> Result<()> {
    let mut work = UnitOfWork::new(app, context.workspace.id);
    if let Some(old) = &context.registration
        && let Some(consent) = old.unconfirmed.clone()
        && let Some(mut contact) = context.person.clone().edit(work.now)
    {
        contact.subscribe(consent);
        contact.confirm_address();
        contact.save(&mut work);
        work.replace_if_unchanged(old, &Registration { unconfirmed: None, ..old.item.clone() });
    }
    work.commit(app).await
}
