//! The mail for each change of a registration. Whoever typed the address may be a stranger to its owner, so no mail
//! carries the names that they typed.

use super::email_links::LinkAction;
use super::registrations::{self, Status};
use super::{ConsentMode, calendar};
use crate::domain::contacts::{ContactLookup, SuppressionReason, unsubscribe};
use crate::domain::email::{Block, Email};
use crate::domain::workspaces::Workspace;
use crate::storage::outbox::RegistrationEmailJob;
use crate::{App, Result};

/// `None` after a complaint, or if the status has changed again, which has a mail of its own.
pub async fn compose_email(app: &App, workspace: &Workspace, mail: &RegistrationEmailJob) -> Result<Option<Email>> {
    let (found, person) = tokio::try_join!(
        registrations::find(app, mail.event_id, mail.contact_id),
        ContactLookup::load(app, workspace.id, mail.contact_id)
    )?;
    let Some((event, registration)) = found else { return Ok(None) };
    let outdated = registration.changes != mail.changes || event.has_ended(app.now());
    if outdated || !registration.belongs_to(&person) || person.has(SuppressionReason::Complaint) {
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
        // A stranger may have subscribed this address, so the way out comes with the first mail.
        if event.settings.consent == ConsentMode::Implied && person.contact().is_some_and(|to| to.is_subscribed) {
            let url = unsubscribe::link(app, workspace.id, person.id);
            blocks.push(Block::Link { label: format!("Unsubscribe from {site}"), url });
        }
    }
    let subject = format!("{heading}: {}", event.title());
    let mut letter = Email::to_contact(person.id, registration.guest.email.clone(), &subject, blocks);
    letter.attachments.extend(calendar::attachment(app, workspace, &event, &registration));
    // Strangers cannot repeat a promotion or a cancellation, and must not be able to crowd one out.
    Ok(Some(if mail.promoted || !registration.is_active() { letter } else { letter.capped() }))
}
