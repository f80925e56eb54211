//! The email sent for each change to a registration. Anyone can register with someone else's address, so these emails
//! never include the names that were typed.

use super::email_links::LinkAction;
use super::registrations::{self, Status};
use super::{ConsentMode, calendar};
use crate::domain::contacts::{ContactLookup, SuppressionReason, unsubscribe};
use crate::domain::email::{Block, Email};
use crate::domain::workspaces::Workspace;
use crate::storage::outbox::RegistrationEmailJob;
use crate::{App, Result};

/// Returns `None` if the contact has complained, or if the status has changed again since the job was queued. The later
/// change sends its own email.
pub async fn compose_email(app: &App, workspace: &Workspace, mail: &RegistrationEmailJob) -> Result<Option<Email>> {
    let (found, lookup) = tokio::try_join!(
        registrations::find(app, mail.event_id, mail.contact_id),
        ContactLookup::load(app, workspace.id, mail.contact_id)
    )?;
    let Some((event, registration)) = found else { return Ok(None) };
    let outdated = registration.changes != mail.changes || event.has_ended(app.now());
    if outdated || !registration.belongs_to(&lookup) || lookup.has(SuppressionReason::Complaint) {
        return Ok(None);
    }
    let (heading, text) = match registration.status {
        Status::Registered if mail.promoted => {
            ("A seat is yours", "A seat has come free, so you have moved up from the waiting list and are registered.")
        }
        Status::Registered => ("You are registered", "Your seat is saved. The attached file adds it to your calendar."),
        Status::Waitlisted => {
            ("You are on the waiting list", "The event is full. If a seat comes free for you, we will write at once.")
        }
        Status::Cancelled | Status::Spam => {
            ("Your registration is cancelled", "We no longer expect you at this event.")
        }
    };
    let details = [
        ("Event", Some(event.title().to_owned())),
        ("When", Some(event.settings.display_date())),
        ("Where", event.settings.location.clone()),
    ];
    let details = details.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect();
    let mut blocks =
        vec![Block::Heading(heading.to_owned()), Block::Paragraph(text.to_owned()), Block::Fields(details)];

    let site = workspace.sender_name();
    if registration.is_active() {
        if registration.unconfirmed.is_some() {
            blocks.push(Block::Paragraph(format!("You also asked for news from {site}. That takes one more step.")));
            let url = LinkAction::Subscribe.link(app, &registration);
            blocks.push(Block::Button { label: "Confirm my subscription".to_owned(), url });
        }
        let label =
            if registration.status == Status::Waitlisted { "Leave the waiting list" } else { "Cancel my registration" };
        blocks.push(Block::Link { label: label.to_owned(), url: LinkAction::Cancel.link(app, &registration) });
        // Someone else may have subscribed this address, so the first email includes an unsubscribe link.
        if event.settings.consent == ConsentMode::Implied && lookup.contact().is_some_and(|to| to.is_subscribed) {
            let url = unsubscribe::link(app, workspace.id, lookup.id);
            blocks.push(Block::Link { label: format!("Unsubscribe from {site}"), url });
        }
    }
    let subject = format!("{heading}: {}", event.title());
    let mut email = Email::to_contact(lookup.id, registration.guest.email.clone(), &subject, blocks);
    email.attachments.extend(calendar::attachment(app, workspace, &event, &registration));
    // Promotions and cancellations are exempt from the recipient limit: a stranger cannot repeat them, and must not be
    // able to block them by using up the limit.
    Ok(Some(if mail.promoted || !registration.is_active() { email } else { email.capped() }))
}
