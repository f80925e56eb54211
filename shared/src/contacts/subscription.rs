//! Subscribing and suppressing a contact. Each change is also a timeline entry, which is the owner's proof of consent.

use super::timeline::Happening;
use super::{Consent, Edit, Person, Reason, Suppression};
use crate::outbox::{Change, Fact};

impl Edit {
    /// Records fresh consent and lifts every suppression but a complaint, which nothing lifts.
    pub fn subscribe(&mut self, consent: Consent) {
        let contact = &mut self.contact;
        if !std::mem::replace(&mut contact.is_subscribed, true) {
            self.facts.push(Fact::ContactSubscribed { contact_id: contact.id });
        }
        contact.opt_in_timestamp = Some(self.now);
        contact.opt_in_source = Some(consent.source.clone());
        contact.opt_in_ip.clone_from(&consent.ip);
        contact.unsubscribed_at = None;
        contact.suppressions.retain(|suppression| suppression.reason == Reason::Complaint);
        self.record(Happening::Subscribed(consent));
    }

    /// An unsubscribe or a complaint also ends the subscription.
    pub fn suppress(&mut self, reason: Reason, circumstances: Consent) {
        if self.contact.suppressions.iter().all(|suppression| suppression.reason != reason) {
            self.contact.suppressions.push(Suppression { reason, created_at: self.now });
            if reason != Reason::Unsubscribe {
                self.record(Happening::Suppressed { reason });
            }
        } else if !self.contact.is_subscribed {
            return;
        }
        let leaves = reason.outlives_erasure() && std::mem::take(&mut self.contact.is_subscribed);
        if leaves {
            self.facts.push(Fact::ContactUnsubscribed { contact_id: self.contact.id });
        }
        if leaves || reason == Reason::Unsubscribe {
            self.contact.unsubscribed_at = Some(self.now);
            self.record(Happening::Unsubscribed(circumstances));
        }
    }
}

impl Person {
    /// Suppresses the contact or, if there is none, remembers a complaint or an unsubscribe.
    pub fn suppress(self, change: &mut Change, reason: Reason, circumstances: Consent) {
        if let Some(mut edit) = self.clone().edit(change.now) {
            edit.suppress(reason, circumstances);
            edit.save(change);
        } else if reason.outlives_erasure() && !self.has(reason) {
            let added = Suppression { reason, created_at: change.now };
            self.remember(change, self.suppressions().iter().cloned().chain([added]).collect());
        }
    }
}
