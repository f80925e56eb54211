//! Subscribing and suppressing a contact. Each change is also a timeline entry, which is the owner's proof of consent.

use super::timeline::Activity;
use super::{Consent, ContactEdit, ContactLookup, Suppression, SuppressionReason};
use crate::storage::outbox::{DomainEvent, UnitOfWork};

impl ContactEdit {
    /// Records new consent and lifts every suppression except a complaint, which is permanent.
    pub fn subscribe(&mut self, consent: Consent) {
        let contact = &mut self.contact;
        if !std::mem::replace(&mut contact.is_subscribed, true) {
            self.facts.push(DomainEvent::ContactSubscribed { contact_id: contact.id });
        }
        contact.opt_in_timestamp = Some(self.now);
        contact.opt_in_source = Some(consent.source.clone());
        contact.opt_in_ip.clone_from(&consent.ip);
        contact.unsubscribed_at = None;
        contact.suppressions.retain(|suppression| suppression.reason == SuppressionReason::Complaint);
        self.record(Activity::Subscribed(consent));
    }

    /// An unsubscribe or a complaint also ends the subscription.
    pub fn suppress(&mut self, reason: SuppressionReason, circumstances: Consent) {
        if self.contact.suppressions.iter().all(|suppression| suppression.reason != reason) {
            self.contact.suppressions.push(Suppression { reason, created_at: self.now });
            if reason != SuppressionReason::Unsubscribe {
                self.record(Activity::Suppressed { reason });
            }
        } else if !self.contact.is_subscribed {
            return;
        }
        let leaves = reason.outlives_erasure() && std::mem::take(&mut self.contact.is_subscribed);
        if leaves {
            self.facts.push(DomainEvent::ContactUnsubscribed { contact_id: self.contact.id });
        }
        if leaves || reason == SuppressionReason::Unsubscribe {
            self.contact.unsubscribed_at = Some(self.now);
            self.record(Activity::Unsubscribed(circumstances));
        }
    }
}

impl ContactLookup {
    /// Suppresses the contact. If there is no contact, stores a complaint or an unsubscribe in a tombstone.
    pub fn suppress(self, work: &mut UnitOfWork, reason: SuppressionReason, circumstances: Consent) {
        if let Some(mut edit) = self.clone().edit(work.now) {
            edit.suppress(reason, circumstances);
            edit.save(work);
        } else if reason.outlives_erasure() && !self.has(reason) {
            let added = Suppression { reason, created_at: work.now };
            self.remember(work, self.suppressions().iter().cloned().chain([added]).collect());
        }
    }
}
