//! The links in a registration's mail, to cancel and to confirm a subscription. They last as long as it does.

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

/// How a link stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkState {
    /// It waits for its button.
    Open,
    Done,
    /// There was nothing left to do.
    Spent,
    /// The event is over, and who was registered is now a record.
    TooLate,
}

/// Looks at a link and, if its button was `pressed`, does its errand. `None` if it leads to no registration.
pub async fn open(
    app: &App,
    errand: LinkAction,
    token: &str,
    pressed: bool,
) -> Result<Option<(LinkState, RegistrationContext)>> {
    let Some(Token(_, event, contact)) = app.signer.verify(token).filter(|token: &Token| token.0 == errand) else {
        return Ok(None);
    };
    retry(|| async {
        let Some(standing) = RegistrationContext::load(app, event, contact).await? else { return Ok(None) };
        let Some(registration) = &standing.registration else { return Ok(None) };
        let stage = match errand {
            LinkAction::Cancel if !registration.is_active() => LinkState::Spent,
            LinkAction::Cancel if standing.event.has_ended(app.now()) => LinkState::TooLate,
            LinkAction::Subscribe if registration.unconfirmed.is_none() => LinkState::Spent,
            _ if !pressed => LinkState::Open,
            LinkAction::Cancel => standing.cancel(app).await.map(|_| LinkState::Done)?,
            LinkAction::Subscribe => subscribe(app, &standing).await.map(|()| LinkState::Done)?,
        };
        Ok(Some((stage, standing)))
    })
    .await
}

async fn subscribe(app: &App, standing: &RegistrationContext) -> Result<()> {
    let mut work = UnitOfWork::new(app, standing.workspace.id);
    if let Some(old) = &standing.registration
        && let Some(consent) = old.unconfirmed.clone()
        && let Some(mut contact) = standing.person.clone().edit(work.now)
    {
        contact.subscribe(consent);
        contact.confirm_address();
        contact.save(&mut work);
        work.replace_if_unchanged(old, &Registration { unconfirmed: None, ..old.item.clone() });
    }
    work.commit(app).await
}
