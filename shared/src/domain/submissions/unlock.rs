//! Which posts a submission unlocks, and the two ways to look that up: by token, and by the sender's email address or
//! IP hash.
//!
//! Both lookups read items written in the submission's own transaction, so an unlock works on the very next request and
//! ends when the submission is removed.

use serde::{Deserialize, Serialize};

use super::{Status, Submission, key, source};
use crate::domain::contacts::ContactLookup;
use crate::domain::contacts::timeline::{self, Activity, Entry};
use crate::domain::forms::Verification;
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Item, Key, KeyRange, Paging};
use crate::types::clock::{DAY, Time};
use crate::types::ids::{ContactId, FormId, PostId, SubmissionId, WorkspaceId};
use crate::types::token::Claims;
use crate::{App, Result};

/// How many submissions one unlock check may read.
const MAX_CANDIDATES: usize = 20;

/// How far back a contact's timeline is searched for a submission from before its form was a gate.
const TIMELINE_DEPTH: usize = 50;

/// An unlock token. The submission's settings snapshot says which posts it unlocks, so the token identifies only the
/// submission and the sender.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Token {
    Bound(SubmissionId, String),
    /// Issued before sender tags existed. Valid only for a submission that also predates sender tags.
    Unbound(SubmissionId),
}

impl Token {
    fn submission_id(&self) -> SubmissionId {
        let (Self::Bound(id, _) | Self::Unbound(id)) = self;
        *id
    }

    fn is_for(&self, submission: &Submission) -> bool {
        match self {
            Self::Bound(id, tag) => *id == submission.id && *tag == submission.sender_tag(),
            Self::Unbound(id) => *id == submission.id && !submission.terms.bound_tokens,
        }
    }
}

impl Claims for Token {
    const PURPOSE: &'static str = "unlock post";
}

/// Index entry from a contact id or IP hash to a submission that unlocked the gate. The entry exists for as long as the
/// submission unlocks the gate.
#[derive(Serialize, Deserialize)]
struct UnlockIndexEntry {
    form_id: FormId,
    /// A contact's id or an IP hash.
    holder: String,
    submission_id: SubmissionId,
}

impl Item for UnlockIndexEntry {
    fn key(&self) -> Key<Self> {
        Key::new(partition(self.form_id, &self.holder), self.submission_id)
    }
}

fn partition(form: FormId, holder: &str) -> String {
    format!("{}#pass#{form}#{holder}", form.workspace())
}

impl Submission {
    /// Whether the submission's status allows it to unlock posts.
    fn is_valid_key(&self) -> bool {
        self.status == Status::Received || (self.status == Status::Pending && !self.needs_proof())
    }

    fn needs_proof(&self) -> bool {
        self.terms.verification == Verification::Always
    }

    fn is_for_unlocking(&self) -> bool {
        self.terms.gate || self.terms.unlocks.is_some()
    }

    /// The post for which this submission counts as an unlock.
    pub(super) fn unlocked_post(&self) -> Option<PostId> {
        self.post_id.filter(|_| self.is_for_unlocking() && self.is_valid_key())
    }

    /// The unlock token for the submit response. Spam gets one too, so that a bot learns nothing from the response.
    pub fn token_on_reply(&self, app: &App) -> Option<String> {
        (self.is_for_unlocking() && !self.needs_proof())
            .then(|| app.signer.sign(&Token::Bound(self.id, self.sender_tag())))
    }

    /// The unlock token for a form that issues it only after the sender confirms.
    pub(super) fn token_on_click(&self, app: &App) -> Option<String> {
        (self.is_for_unlocking() && self.needs_proof())
            .then(|| app.signer.sign(&Token::Bound(self.id, self.sender_tag())))
    }

    fn token_opens(&self, post: PostId, gate: FormId, now: Time) -> bool {
        let issued_at = self.progress.confirmed_at.filter(|_| self.needs_proof()).unwrap_or(self.created_at);
        let named = self.terms.unlocks == Some(post) && now < issued_at + DAY;
        self.is_valid_key() && (named || (self.terms.gate && self.form_id == Some(gate)))
    }

    fn unlock_index_entries(&self) -> Vec<UnlockIndexEntry> {
        let Some(form_id) = self.form_id.filter(|_| self.terms.gate && self.is_valid_key()) else { return Vec::new() };
        let holders = self.contact_id.map(|id| id.to_string()).into_iter().chain([self.ip_hash.clone()]);
        holders.map(|holder| UnlockIndexEntry { form_id, holder, submission_id: self.id }).collect()
    }
}

/// Updates the unlock index when a submission is written or deleted.
pub(super) fn update_index(work: &mut UnitOfWork, old: Option<&Submission>, new: Option<&Submission>) {
    let [old, new] = [old, new].map(|submission| submission.map(Submission::unlock_index_entries).unwrap_or_default());
    if old.is_empty() {
        new.iter().for_each(|entry| work.put_unchecked(entry));
    } else if new.is_empty() {
        old.iter().for_each(|entry| work.delete_unchecked(&entry.key()));
    }
}

/// Whether any of the comma-separated `tokens` opens `post`, which is behind `gate`.
pub async fn by_token(app: &App, post: PostId, gate: FormId, tokens: &str) -> Result<bool> {
    let tokens: Vec<Token> = tokens.split(',').take(MAX_CANDIDATES).filter_map(|it| app.signer.verify(it)).collect();
    let opens = |submission: &Submission| {
        tokens.iter().any(|token| token.is_for(submission)) && submission.token_opens(post, gate, app.now())
    };
    any_of(app, post.workspace(), tokens.iter().map(Token::submission_id).collect(), opens).await
}

pub async fn by_ip_hash(app: &App, gate: FormId, ip_hash: &str) -> Result<bool> {
    let well_formed = ip_hash.len() == 32 && ip_hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    Ok(well_formed && has_index_entry(app, gate, &ip_hash.to_ascii_lowercase()).await?)
}

pub async fn by_contact(app: &App, gate: FormId, contact: ContactId) -> Result<bool> {
    if has_index_entry(app, gate, &contact.to_string()).await? {
        return Ok(true);
    }
    let (workspace, recent) = (gate.workspace(), Paging::first(TIMELINE_DEPTH));
    if let Some(contact) = ContactLookup::load(app, workspace, contact).await?.contact()
        && source(app, contact).await?.is_some_and(|source| source.form_id == Some(gate) && source.is_valid_key())
    {
        return Ok(true);
    }
    let entries = timeline::entries(app, workspace, contact, Time::MAX, &recent, |_| true).await?.plain();
    let to_gate = |entry: &Entry| match entry.happening {
        Activity::Submission { submission_id, form_id, .. } if form_id == Some(gate) => Some(submission_id),
        _ => None,
    };
    let ids = entries.items().filter_map(to_gate).take(MAX_CANDIDATES).collect();
    any_of(app, workspace, ids, Submission::is_valid_key).await
}

async fn has_index_entry(app: &App, gate: FormId, holder: &str) -> Result<bool> {
    let page = app
        .table
        .page(&KeyRange::whole(partition(gate, holder)), &Paging::first(1), |_: &UnlockIndexEntry| true)
        .await?;
    Ok(!page.entries.is_empty())
}

async fn any_of(
    app: &App,
    workspace: WorkspaceId,
    ids: Vec<SubmissionId>,
    opens: impl Fn(&Submission) -> bool,
) -> Result<bool> {
    let keys: Vec<_> = ids.into_iter().map(|id| key(workspace, id)).collect();
    let found = app.table.get_many(keys.iter().map(Key::raw).collect::<Vec<_>>()).await?;
    for key in &keys {
        if found.get(key)?.is_some_and(|submission| opens(&submission)) {
            return Ok(true);
        }
    }
    Ok(false)
}
