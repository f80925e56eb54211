//! A change to one contact: the new record, its timeline entries and its facts, saved together.

use serde_json::Value;

use super::timeline::{Activity, Entry};
use super::{Contact, ContactItem, ContactLookup, SuppressionReason, Tag, tags};
use crate::domain::workspaces::Workspace;
use crate::http::body::Fields;
use crate::storage::outbox::{DomainEvent, UnitOfWork};
use crate::types::clock::Time;
use crate::types::email_address::EmailAddress;
use crate::types::ids::{CompanyId, FormId, SubmissionId};
use crate::types::validate;

pub(super) const MAX_TEXT: usize = 200;

/// A contact gathers custom fields over many submissions and is one item. What does not fit stays on its submission.
pub(super) const MAX_CUSTOM_KB: usize = 32;

pub struct ContactEdit {
    person: ContactLookup,
    pub(super) contact: Contact,
    pub(super) now: Time,
    happenings: Vec<Activity>,
    pub(super) facts: Vec<DomainEvent>,
}

/// Details to add to a contact. What is absent or blank changes nothing.
#[derive(Debug, Default)]
pub struct Profile {
    pub first_name: Option<String>,
    pub last_name: Option<String>,
    pub phone: Option<String>,
    pub company: Option<String>,
    pub custom: Fields,
}

impl ContactLookup {
    /// `None` if there is no contact.
    pub fn edit(self, now: Time) -> Option<ContactEdit> {
        let contact = self.contact()?.clone();
        Some(ContactEdit { person: self, contact, now, happenings: Vec::new(), facts: Vec::new() })
    }

    /// Edits the contact, making it first if need be. A new one inherits what was remembered of its address.
    pub fn edit_or_create(self, email: &EmailAddress, source: &str, form: Option<FormId>, now: Time) -> ContactEdit {
        let facts =
            if self.contact().is_none() { vec![DomainEvent::ContactCreated { contact_id: self.id }] } else { vec![] };
        let contact = self.contact().cloned().unwrap_or_else(|| Contact {
            id: self.id,
            workspace_id: self.workspace_id,
            email: email.clone(),
            mailable: email.deliverable().is_some(),
            first_name: None,
            last_name: None,
            phone: None,
            company: None,
            company_id: None,
            source: source.to_owned(),
            source_form_id: form,
            source_submission_id: None,
            custom: Fields::new(),
            tags: Vec::new(),
            is_subscribed: false,
            opt_in_timestamp: None,
            opt_in_source: None,
            opt_in_ip: None,
            unsubscribed_at: self
                .suppressions()
                .iter()
                .find(|s| s.reason == SuppressionReason::Unsubscribe)
                .map(|s| s.created_at),
            suppressions: self.suppressions().to_vec(),
            confirmed_at: None,
            typed_by_visitor: false,
            created_at: now,
            updated_at: now,
        });
        ContactEdit { person: self, contact, now, happenings: Vec::new(), facts }
    }
}

impl ContactEdit {
    pub fn contact(&self) -> &Contact {
        &self.contact
    }

    pub fn is_new(&self) -> bool {
        self.person.contact().is_none()
    }

    pub fn is_changed(&self) -> bool {
        self.person.contact() != Some(&self.contact)
    }

    /// Adds details from the owner.
    pub fn fill(&mut self, workspace: &Workspace, profile: Profile) {
        let contact = &mut self.contact;
        let fields = [&mut contact.first_name, &mut contact.last_name, &mut contact.phone, &mut contact.company];
        let values = [profile.first_name, profile.last_name, profile.phone, profile.company];
        for (field, value) in fields.into_iter().zip(values) {
            let value = value.map(|value| validate::one_line(&value, MAX_TEXT)).filter(|value| !value.is_empty());
            *field = value.or(field.take());
        }
        contact.company_id = contact.company.as_deref().map(|name| company_id(workspace, name));
        merge_custom(&mut contact.custom, profile.custom);
    }

    /// Adds details that somebody typed into a form.
    pub fn fill_from_visitor(&mut self, workspace: &Workspace, profile: Profile) {
        let before = self.contact.clone();
        self.fill(workspace, profile);
        self.contact.typed_by_visitor |= self.contact != before;
    }

    pub fn set_source_submission(&mut self, id: SubmissionId) {
        self.contact.source_submission_id = Some(id);
    }

    pub fn confirm_address(&mut self) {
        self.contact.confirmed_at.get_or_insert(self.now);
    }

    pub fn record(&mut self, happening: Activity) {
        self.happenings.push(happening);
    }

    /// Keeps what has been done so far from firing rules and webhooks.
    pub fn silence(&mut self) {
        self.facts.clear();
    }

    pub fn save(mut self, work: &mut UnitOfWork) -> Contact {
        if self.is_changed() {
            self.contact.updated_at = self.now;
            let old_tags = self.person.contact().map_or(&[][..], |old| &old.tags);
            tags::reindex(work, &self.contact, old_tags, &self.contact.tags);
            work.put_if_unchanged(self.person.stored.as_ref(), &ContactItem::Contact(Box::new(self.contact.clone())));
        } else if let Some(stored) = self.person.stored.as_ref().filter(|_| !self.happenings.is_empty()) {
            // Or the entries could outlive an erasure that is under way.
            work.require_unchanged(stored);
        }
        for (position, happening) in self.happenings.into_iter().enumerate() {
            work.put_unchecked(&Entry::new(&self.contact, self.now, position, happening));
        }
        self.facts.into_iter().for_each(|fact| work.announce(fact));
        self.contact
    }
}

/// A company is its name, so finding or creating one is a hash and cannot race.
fn company_id(workspace: &Workspace, name: &str) -> CompanyId {
    // Upper-casing first folds ß with SS.
    CompanyId::from_hash(workspace.hash("company", &name.to_uppercase().to_lowercase()))
}

fn merge_custom(custom: &mut Fields, new: Fields) {
    let size = |name: &str, value: &Value| Value::from(name).to_string().len() + value.to_string().len() + 2;
    let mut total: usize = 1 + custom.iter().map(|(name, value)| size(name, value)).sum::<usize>();
    for (name, value) in new {
        let blank = value.is_null() || crate::http::body::text(&value).trim().is_empty();
        let grown = total + size(&name, &value) - custom.get(&name).map_or(0, |old| size(&name, old));
        if !blank && grown <= MAX_CUSTOM_KB * 1024 {
            custom.insert(name, value);
            total = grown;
        }
    }
}

impl ContactEdit {
    /// `depth` counts the rules that led here. False if the contact has the tag, or has no room for it.
    pub fn add_tag(&mut self, tag: &Tag, depth: u8) -> bool {
        let adds = !self.contact.tags.contains(tag) && self.contact.tags.len() < tags::MAX;
        if adds {
            self.contact.tags.push(tag.clone());
            self.facts.push(DomainEvent::TagAdded { contact_id: self.contact.id, tag: tag.as_str().to_owned(), depth });
        }
        adds
    }

    /// False if the contact does not have the tag.
    pub fn remove_tag(&mut self, tag: &Tag) -> bool {
        let before = self.contact.tags.len();
        self.contact.tags.retain(|held| held != tag);
        self.contact.tags.len() < before
    }
}
