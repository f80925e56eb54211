//! The links in a registration's mail, to cancel and to confirm a subscription. They last as long as it does.

use serde::{Deserialize, Serialize};

use super::registrations::{Registration, Standing};
use crate::ids::{ContactId, EventId};
use crate::outbox::Change;
use crate::table::retry;
use crate::token::Claims;
use crate::{App, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Errand {
    Cancel,
    Subscribe,
}

#[derive(Serialize, Deserialize)]
struct Token(Errand, EventId, ContactId);

impl Claims for Token {
    const PURPOSE: &'static str = "registration";
}

impl Errand {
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
pub enum Stage {
    /// It waits for its button.
    Open,
    Done,
    /// There was nothing left to do.
    Spent,
    /// The event is over, and who was registered is now a record.
    TooLate,
}

/// Looks at a link and, if its button was `pressed`, does its errand. `None` if it leads to no registration.
pub async fn follow(app: &App, errand: Errand, token: &str, pressed: bool) -> Result<Option<(Stage, Standing)>> {
    let Some(Token(_, event, contact)) = app.signer.verify(token).filter(|token: &Token| token.0 == errand) else {
        return Ok(None);
    };
    retry(|| async {
        let Some(standing) = Standing::load(app, event, contact).await? else { return Ok(None) };
        let Some(registration) = &standing.registration else { return Ok(None) };
        let stage = match errand {
            Errand::Cancel if !registration.is_active() => Stage::Spent,
            Errand::Cancel if standing.event.has_ended(app.now()) => Stage::TooLate,
            Errand::Subscribe if registration.unconfirmed.is_none() => Stage::Spent,
            _ if !pressed => Stage::Open,
            Errand::Cancel => standing.cancel(app).await.map(|_| Stage::Done)?,
            Errand::Subscribe => subscribe(app, &standing).await.map(|()| Stage::Done)?,
        };
        Ok(Some((stage, standing)))
    })
    .await
}

async fn subscribe(app: &App, standing: &Standing) -> Result<()> {
    let mut change = Change::new(app, standing.workspace.id);
    if let Some(old) = &standing.registration
        && let Some(consent) = old.unconfirmed.clone()
        && let Some(mut contact) = standing.person.clone().edit(change.now)
    {
        contact.subscribe(consent);
        contact.confirm_address();
        contact.save(&mut change);
        change.replace(old, &Registration { unconfirmed: None, ..old.item.clone() });
    }
    change.commit(app).await
}
