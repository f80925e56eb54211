//! Registering: the seat, the contact and its consent, in one transaction.

use std::net::IpAddr;

use super::registrations::{Guest, Registration, Standing, Status};
use super::{Closed, ConsentMode};
use crate::contacts::{Consent, Profile};
use crate::ids::{ContactId, EventId, random};
use crate::outbox::Change;
use crate::table::retry;
use crate::{App, Result};

/// What a visitor sent.
pub struct Signup {
    pub guest: Guest,
    /// Whether `is_subscribed` was ticked.
    pub subscribes: bool,
    pub ip: IpAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declined {
    Closed(Closed),
    AlreadyRegistered,
    AlreadyWaiting,
    Full,
}

pub async fn register(
    app: &App,
    event: EventId,
    contact: ContactId,
    signup: &Signup,
) -> Result<Result<Status, Declined>> {
    let nonce = hex::encode(random::<8>());
    retry(|| async {
        let Some(standing) = Standing::load(app, event, contact).await? else {
            return Ok(Err(Declined::Closed(Closed::NotFound)));
        };
        // A write can land unseen: its reply is lost, and the resend is throttled. That is no repeat registration.
        if let Some(own) =
            standing.registration.as_ref().filter(|it| it.is_active() && it.nonce.as_ref() == Some(&nonce))
        {
            return Ok(Ok(own.status));
        }
        let mut change = Change::new(app, event.workspace());
        let outcome = decide(&mut change, &standing, signup, &nonce);
        change.commit(app).await.map(|()| outcome)
    })
    .await
}

fn decide(change: &mut Change, standing: &Standing, signup: &Signup, nonce: &str) -> Result<Status, Declined> {
    let Standing { workspace, event, seats, registration, .. } = standing;
    event.check_open(change.now).map_err(Declined::Closed)?;
    let consent = (event.settings.consent == ConsentMode::Implied || signup.subscribes).then(|| Consent {
        source: format!("event_{}", event.id),
        ip: Some(signup.ip.to_string()),
        consent_text: Some(event.settings.consent_text(workspace.sender_name())),
    });
    match registration.as_ref().filter(|old| old.is_active() && event.settings.consent == ConsentMode::Confirmed) {
        // The reply is a newcomer's, so that it does not show who is coming. The mail says how things stand.
        Some(old) => {
            let unconfirmed = consent.or_else(|| old.unconfirmed.clone());
            change.replace(old, &Registration { unconfirmed, ..old.item.clone() });
            change.queue(old.mail(false));
            seats.offer(event).ok_or(Declined::Full)
        }
        None => admit(change, standing, &signup.guest, consent, Some(nonce)).map(|registration| registration.status),
    }
}

/// Gives somebody who has neither a seat nor a place in line whichever there is.
pub(super) fn admit(
    change: &mut Change,
    standing: &Standing,
    guest: &Guest,
    consent: Option<Consent>,
    nonce: Option<&str>,
) -> Result<Registration, Declined> {
    let Standing { workspace, event, seats, person, registration: old } = standing;
    let status = match old.as_ref().map(|old| old.status) {
        Some(Status::Registered) => return Err(Declined::AlreadyRegistered),
        Some(Status::Waitlisted) => return Err(Declined::AlreadyWaiting),
        _ => seats.offer(event).ok_or(Declined::Full)?,
    };
    let mut contact = person.clone().edit_or_create(&guest.email, "event", None, change.now);
    // Anyone can type a known address, so the names beside it stay on the registration.
    if contact.is_new() {
        let (first_name, last_name) = (Some(guest.first_name.clone()), Some(guest.last_name.clone()));
        contact.fill_from_visitor(workspace, Profile { first_name, last_name, ..Profile::default() });
    }
    let mut registration = Registration::new(event.id, person.id, guest.clone(), status, change.now);
    registration.contact_since = Some(contact.contact().created_at);
    registration.nonce = nonce.map(str::to_owned);
    if let Some(old) = old {
        (registration.created_at, registration.changes) = (old.created_at, old.changes + 1);
    }
    match (consent, event.settings.consent) {
        (Some(consent), ConsentMode::Implied) => contact.subscribe(consent),
        (consent, _) => registration.unconfirmed = consent,
    }
    seats.admit(change, event, person.id, status);
    registration.save(change, old.as_ref(), event, contact);
    Ok(registration)
}

impl Declined {
    /// Worded for the visitor.
    pub fn message(self) -> &'static str {
        match self {
            Self::Closed(Closed::NotFound) => "Event not found",
            Self::Closed(Closed::Ended) => "This event has ended.",
            Self::Closed(Closed::OnEventbrite) => "This event takes registrations on Eventbrite.",
            Self::AlreadyRegistered => "You are already registered for this event.",
            Self::AlreadyWaiting => "You are already on the waiting list for this event.",
            Self::Full => "This event is full.",
        }
    }
}
